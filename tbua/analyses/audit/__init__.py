"""Private. A paper's printed claims beside recomputed values."""
