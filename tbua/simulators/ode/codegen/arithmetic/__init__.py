"""Arithmetic on vectors of lanes, as a graph. It knows nothing of models."""
