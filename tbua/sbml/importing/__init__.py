"""Private. An SBML file, translated into the text of a model file."""
