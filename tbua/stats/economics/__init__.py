"""Private. Cost-effectiveness and the value of information, from arrays of paired draws."""
