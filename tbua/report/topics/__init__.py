"""Private. The figures, tables and findings of each topic."""
