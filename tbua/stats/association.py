"""How closely each pair of inputs is tied, along a line or along a curve."""

import numpy as np
from scipy.special import betaincinv

_BINS = 20
_ROWS_PER_BIN = 10
_NEGLIGIBLE, _ROUNDING = 0.01, 1e-7


def associations(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Spearman's correlations of `inputs[input, row]`, and strengths from 0 to 1 that see a curve too.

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
    """Return ranks scaled to lie between 0 and 1, with ties at their mean."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[which]


def dependent_inputs(inputs: np.ndarray, effective: float, level: float) -> np.ndarray:
    """Mark the inputs whose ranks, or their distance from the median, the other inputs' ranks help to predict.

    `level` is the chance that an independent input passes the test. Under 1% of its variance does not count.
    """
    k, n = inputs.shape
    predictors = 2 * (k - 1)
    if k < 2 or effective < predictors + 2:
        return np.full(k, k > 1 and level >= 0.5)
    ranks = np.array([relative_ranks(values) for values in inputs]) - 0.5
    columns = np.stack([ranks, ranks**2], axis=1).reshape(2 * k, n)
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.maximum(columns.std(axis=1, keepdims=True), _ROUNDING)
    products = np.einsum("in,jn->ij", columns, columns) / n
    precision = np.linalg.inv(products + _ROUNDING * np.eye(2 * k)).reshape(k, 2, k, 2)
    left = np.linalg.inv(precision[np.arange(k), :, np.arange(k)]).diagonal(axis1=1, axis2=2)
    explained = (products.diagonal().reshape(k, 2) - left).max(axis=1)
    chance = betaincinv(predictors / 2, (effective - predictors - 1) / 2, 1 - level)
    return explained > max(chance, predictors / effective + _NEGLIGIBLE)
