"""Private. Fitting an experiment to its targets, and the tables that describe the fit."""
