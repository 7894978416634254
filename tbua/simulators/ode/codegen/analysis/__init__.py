"""What a model's expressions hold, read once and in linear time."""
