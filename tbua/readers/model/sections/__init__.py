"""The sections of a model file that hold expressions or data, one to a module."""
