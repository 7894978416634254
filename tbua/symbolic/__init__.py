"""Private. What follows from a model's equations by algebra: R0, equilibria, series, checks."""
