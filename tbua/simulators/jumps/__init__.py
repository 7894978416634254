"""A model as a Markov jump process: exact where counts are small, and in leaps where they are large."""
