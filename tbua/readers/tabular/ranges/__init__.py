"""Private. The parts of a table of parameters: its header, its cells, and SALib's form of it."""
