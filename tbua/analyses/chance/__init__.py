"""Private. What a stochastic model adds: the probability of an outbreak, sample paths, and its cost."""
