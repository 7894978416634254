"""Private. Steady states, their stability and their bifurcations."""
