"""Private. The best values of levers, and the best paths of controls."""
