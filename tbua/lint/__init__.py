"""Private. Warnings about likely slips in a valid model."""
