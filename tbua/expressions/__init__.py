"""Private. The expression language: its tokens, names, parser and functions."""
