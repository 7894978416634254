"""How far the answers rest on the ranges, or on the priors."""
