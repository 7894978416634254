"""Private. Model files."""
