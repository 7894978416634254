"""Private. What follows from a model before anything is run."""
