"""The name of chance among the inputs of a stochastic model. No file can give a parameter this name."""

CHANCE = "(chance)"
