"""Private. Scenarios against the baseline and each other."""
