"""Private. Each strain's R0 and invasion number."""
