"""Private. Analyses that see several entries. They read stored results, and run no model."""
