"""Private. The search for the modes of a posterior, and for the maximum of its likelihood."""
