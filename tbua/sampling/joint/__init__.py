"""Private. Parameters that depend on each other: copulas, shares, tables of draws and constraints."""
