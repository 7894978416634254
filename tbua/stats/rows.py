"""An order for a table's rows that follows from their values alone."""

import numpy as np

from tbua.sampling.designs import random_stream


def canonical_order(columns: np.ndarray, seed: int = 0) -> np.ndarray:
    """Return a random order of the rows of `columns[column, row]`, the same however the rows were sorted."""
    return np.lexsort(columns)[random_stream(seed, "resampling").permutation(columns.shape[1])]
