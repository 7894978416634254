"""Private. General algebra and numerics on SymPy expressions."""
