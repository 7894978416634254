"""Private. Tempered sequential Monte Carlo on the unit cube. It knows nothing of models."""
