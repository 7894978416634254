"""Private. How the parameters depend on each other, and what the constraints remove."""
