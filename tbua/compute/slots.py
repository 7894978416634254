"""The slots of a workspace that the back end reserves. Whoever runs the code puts these addresses there."""

TABLES = 9  # the time tables' data
PLAYER = 10  # the function that plays tapes
FIRST_FREE = 11
