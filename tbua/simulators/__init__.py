"""Private. Draws in, outcomes and trajectories out."""
