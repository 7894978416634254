"""Private. What the results would be if one parameter were known to lie in a part of its range."""
