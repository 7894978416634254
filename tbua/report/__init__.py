"""Private. Stored results in, figures, manuscript tables and HTML out."""
