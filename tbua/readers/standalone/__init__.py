"""Private. A study as files that stand alone: the numbers that it uses, without the tables that they came from."""
