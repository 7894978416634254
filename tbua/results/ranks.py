"""The one rule by which indices are ranked."""

import numpy as np

# Exact indices that differ by less than this share of their size differ by rounding.
_SAME = 1e-9


def shared_ranks(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Rank intervals by absolute size, as in 1, 1, 3. Those that overlap, directly or through others, share a rank."""
    largest = np.maximum(abs(low), abs(high))
    smallest = np.where(np.sign(low) == np.sign(high), np.minimum(abs(low), abs(high)), 0.0)
    ranks = np.empty(len(low))
    rank, reach = 0, np.inf
    for place, i in enumerate(np.argsort(-largest, kind="stable"), start=1):
        if largest[i] * (1 + _SAME) < reach:
            rank = place
        ranks[i], reach = rank, min(reach, smallest[i])
    return ranks
