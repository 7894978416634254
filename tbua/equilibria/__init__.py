"""Private. R0 as a number, steady states and their continuation."""
