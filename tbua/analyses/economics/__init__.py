"""Private. Which option to choose, how sure that is, and what is worth measuring."""
