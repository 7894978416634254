"""A quick stand-in for a costly likelihood: each residual as a quadratic function of the position.

It only makes proposals. The model itself accepts or rejects each one, so a poor emulator costs time and no accuracy.
It is not `stats.regression`, which selects and validates terms for one output: this one is refitted to hundreds of
outputs before every sweep, in one solve, and is evaluated forty times a sweep.
"""

from dataclasses import dataclass

import numpy as np

from tbua.calibration.mixture import squared_length

_RUNS_PER_TERM = 3
_MOST_TERMS = 600
_RIDGE = 1e-3
_SOFT_EDGE = 0.05  # of a `within` target, in widths of its interval


@dataclass(frozen=True)
class QuadraticEmulator:
    centre: np.ndarray
    scale: np.ndarray
    has_products: bool
    coefficients: np.ndarray  # [term, output]: the log likelihood's remainder, the residuals, then the excesses
    residuals: int

    @classmethod
    def fitted(
        cls, positions: np.ndarray, log_likelihood: np.ndarray, residuals: np.ndarray, excesses: np.ndarray
    ) -> "QuadraticEmulator | None":
        """Fit the emulator to arrays of [run, ...] by ridge regression; None if there are too few runs."""
        count, dimensions = positions.shape
        if count < _RUNS_PER_TERM * (2 * dimensions + 1):
            return None
        has_products = (dimensions + 1) * (dimensions + 2) / 2 <= min(_MOST_TERMS, count / _RUNS_PER_TERM)
        centre, scale = positions.mean(axis=0), positions.std(axis=0) + 1e-12
        terms = _terms((positions - centre) / scale, has_products)
        outputs = np.column_stack([log_likelihood + squared_length(residuals) / 2, residuals, excesses])
        means = outputs.mean(axis=0)
        coefficients = np.linalg.solve(terms @ terms.T + _RIDGE * np.eye(len(terms)), terms @ (outputs - means))
        coefficients[0] += means
        if not np.isfinite(coefficients).all():
            return None
        return cls(centre, scale, has_products, coefficients, residuals.shape[1])

    def log_weight(self, positions: np.ndarray, power: float, tolerance: float) -> np.ndarray:
        """Return the tempered log likelihood, with a soft edge where a `within` target is missed by `tolerance`."""
        outputs = self.coefficients.T @ _terms((positions - self.centre) / self.scale, self.has_products)
        remainder, residuals, excesses = outputs[0], outputs[1 : 1 + self.residuals], outputs[1 + self.residuals :]
        tempered = power * (remainder - squared_length(residuals.T) / 2)
        if not len(excesses):
            return tempered
        outside = np.maximum(excesses - tolerance, 0.0) / (_SOFT_EDGE * (1 + tolerance))
        return tempered - squared_length(outside.T) / 2


def _terms(points: np.ndarray, has_products: bool) -> np.ndarray:
    """Return the regressors as [term, point]: 1 and each coordinate, then their squares or all their products."""
    count, dimensions = points.shape
    terms = np.empty(((dimensions + 1) * (dimensions + 2) // 2 if has_products else 2 * dimensions + 1, count))
    end = dimensions + 1
    terms[0], terms[1:end] = 1.0, points.T
    rows = terms[1:end]
    if not has_products:
        np.square(rows, out=terms[end:])
        return terms
    for first, row in enumerate(rows):
        start, end = end, end + dimensions - first
        np.multiply(row, rows[first:], out=terms[start:end])
    return terms
