"""How closely each pair of inputs is tied, along a line or along a curve."""

import numpy as np

_BINS = 20
_ROWS_PER_BIN = 10


def associations(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spearman's correlations of `inputs[input, row]`, and strengths from 0 to 1 that see a curve too.

    A strength is the larger of |Spearman| and the two correlation ratios of the ranks: the root of the share of one's
    variance that bins of the other explain, less what chance would.
    """
    n = inputs.shape[1]
    ranks = np.array([relative_ranks(values) for values in inputs])
    bins = min(_BINS, max(n // _ROWS_PER_BIN, 1))
    explained = np.zeros((len(inputs), len(inputs)))
    with np.errstate(all="ignore"):
        scaled = (ranks - 0.5) / ranks.std(axis=1, keepdims=True)
        spearman = np.einsum("in,jn->ij", scaled, scaled) / n
        for i, labels in enumerate((ranks * bins).astype(int)):
            counts = np.maximum(np.bincount(labels, minlength=bins), 1)
            explained[i] = [(np.bincount(labels, other, bins) ** 2 / counts).sum() / n for other in scaled]
        ratios = np.sqrt(np.clip(1 - (1 - explained) * (n - 1) / (n - bins), 0, 1))
    return spearman, np.maximum(abs(spearman), np.maximum(ratios, ratios.T))


def relative_ranks(values: np.ndarray) -> np.ndarray:
    """Between 0 and 1, with ties at their mean."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[which]
