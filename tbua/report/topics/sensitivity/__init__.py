"""Private. Which parameters drive each outcome."""
