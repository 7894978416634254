"""Private. A study's `calibrate` section: its targets, and their data."""
