"""Private. Equilibria, bifurcations, series and single runs."""
