"""Private. Claims files."""
