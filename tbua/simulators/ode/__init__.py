"""Private. The simulator of differential equations."""
