"""A check of a fit that assumes no form: where it has missed an effect, neighbouring rows have like residuals."""

import numpy as np
from scipy.spatial import KDTree

from tbua.sampling.designs import random_stream
from tbua.stats.rows import canonical_order

MOST_INPUTS = 5  # in more dimensions, a row's nearest neighbour is not near


class Neighbours:
    """Pairs each row of one half of the sample with the nearest of the other half. `ranks` is [input, row].

    The halves are independent, so that a row's neighbour is not its copy, or the next step of its chain.
    """

    def __init__(self, ranks: np.ndarray, half: np.ndarray) -> None:
        # Tied rows would all have the same neighbour.
        jitter = np.empty(ranks.shape)
        jitter[:, canonical_order(ranks)] = random_stream(0, "resampling", 5).random(ranks.shape) / ranks.shape[1]
        self._points, self._half = (ranks + jitter).T, half
        self._nearest: dict[bytes, np.ndarray] = {}

    def explained(self, subset: np.ndarray, residuals: np.ndarray) -> tuple[float, float]:
        """Estimate the variance of the residuals' expectation given a subset of the inputs, with its standard error."""
        key = subset.tobytes()
        if key not in self._nearest:
            points = self._points[:, subset]
            self._nearest[key] = KDTree(points[self._half]).query(points[~self._half])[1]
        others = residuals[~self._half]
        products = residuals[self._half] * np.bincount(self._nearest[key], others, self._half.sum()) / len(others)
        return float(products.sum()), float(np.linalg.norm(products))

    def bound(self, subset: np.ndarray, residuals: np.ndarray) -> float:
        """Return a likely upper bound on that variance. Neighbours do not coincide, so the estimate counts twice."""
        estimate, error = self.explained(subset, residuals)
        return 2 * (max(estimate, 0.0) + error)
