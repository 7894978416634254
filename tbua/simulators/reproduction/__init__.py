"""A model's reproduction numbers as outcomes: at a moment of the run, and over a cycle."""
