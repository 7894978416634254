"""A quick stand-in for a costly likelihood: each residual as a quadratic function of the position.

It only makes proposals. The model itself accepts or rejects each one, so a poor emulator costs time and no accuracy.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tbua.calibration.smc.mixture import squared_length

_RUNS_PER_TERM = 3
_MOST_TERMS = 600
_RIDGE = 1e-3
_SOFT_EDGE = 0.05  # of a `within` target, in widths of its interval


@dataclass(frozen=True)
class Emulator:
    centre: np.ndarray
    scale: np.ndarray
    has_products: bool
    coefficients: np.ndarray  # [term, output]: the log likelihood's remainder, the residuals, then the excesses
    residuals: int

    @classmethod
    def fitted(
        cls, positions: np.ndarray, log_likelihood: np.ndarray, residuals: np.ndarray, excesses: np.ndarray
    ) -> "Emulator | None":
        """None if there are too few runs. Arrays are [run, ...]."""
        count, dimensions = positions.shape
        if count < _RUNS_PER_TERM * (2 * dimensions + 1):
            return None
        has_products = (dimensions + 1) * (dimensions + 2) / 2 <= min(_MOST_TERMS, count / _RUNS_PER_TERM)
        centre, scale = positions.mean(axis=0), positions.std(axis=0) + 1e-12
        terms = _terms((positions - centre) / scale, has_products)
        outputs = np.column_stack([log_likelihood + squared_length(residuals) / 2, residuals, excesses])
        means = outputs.mean(axis=0)
        coefficients = np.linalg.solve(terms.T @ terms + _RIDGE * np.eye(terms.shape[1]), terms.T @ (outputs - means))
        coefficients[0] += means
        if not np.isfinite(coefficients).all():
            return None
        return cls(centre, scale, has_products, coefficients, residuals.shape[1])

    def log_weight(self, positions: np.ndarray, power: float, tolerance: float) -> np.ndarray:
        """The tempered log likelihood, with a soft edge where a `within` target is missed by over `tolerance`."""
        outputs = _terms((positions - self.centre) / self.scale, self.has_products) @ self.coefficients
        remainder, residuals, excesses = np.split(outputs, [1, 1 + self.residuals], axis=1)
        outside = np.maximum(excesses - tolerance, 0.0) / (_SOFT_EDGE * (1 + tolerance))
        return power * (remainder[:, 0] - squared_length(residuals) / 2) - squared_length(outside) / 2


def _terms(points: np.ndarray, has_products: bool) -> np.ndarray:
    rows = np.vstack([np.ones(len(points)), points.T])
    if not has_products:
        return np.vstack([rows, rows[1:] ** 2]).T
    first, second = _pairs(len(rows))
    return (rows[first] * rows[second]).T


@cache
def _pairs(count: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(count)
