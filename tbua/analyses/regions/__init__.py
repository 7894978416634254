"""Private. The values of a few parameters at which a goal is met, or the chosen option loses."""
