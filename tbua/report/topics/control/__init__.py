"""Private. How likely control is, and how far a lever must move."""
