"""Private. An experiment in, result tables out. A folder for each topic."""
