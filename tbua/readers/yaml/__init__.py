"""Private. YAML as plain data, with the line of every entry."""
