"""Private. R0 and the disease-free state."""
