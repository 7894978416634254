"""Private. What all figures share: layout, style, scales and files."""
