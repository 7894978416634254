"""Private. Shares of the variance from given rows alone, by regression on subsets of the inputs."""
