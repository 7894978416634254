"""Private. What each job does."""
