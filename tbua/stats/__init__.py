"""Private. Arrays in, indices out. Knows nothing of models."""
