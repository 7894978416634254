"""What holds at each moment of a run, and what happens when. Every simulator takes its times from here.

An `Agenda` is a model under a scenario, on a study's clock. It gives a simulator the model's expressions as functions
of t, and `Conditions` gives the numbers that they read in a batch of runs. Nothing here solves anything.
"""
