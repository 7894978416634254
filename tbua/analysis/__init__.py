"""Private. A model and its settings in, result tables out."""
