"""Private. The formats of stored results, and safe writing."""
