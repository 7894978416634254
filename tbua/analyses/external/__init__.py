"""Private. Designs for a program that tbua cannot call, and the analysis of the runs that come back."""
