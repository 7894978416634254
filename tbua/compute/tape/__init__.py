"""Private. Arithmetic that is recorded once, simplified by its zeros, and then run on many draws."""
