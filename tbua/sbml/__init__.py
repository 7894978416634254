"""Private. SBML in and out. Both directions go through `terms`, a plain tree of operations."""
