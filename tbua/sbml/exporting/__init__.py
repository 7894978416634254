"""Private. A model, written as SBML Level 3."""
