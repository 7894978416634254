"""Private. How outcomes and trajectories are spread over the draws."""
