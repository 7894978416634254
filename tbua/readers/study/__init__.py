"""Private. Study files."""
