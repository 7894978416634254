"""Private. R0 of a small model, from its written-out equations, with a formula where that is short."""
