"""A Gaussian process that predicts an outcome anywhere in the unit cube, from a few hundred runs.

Its kernel is a product, over the inputs, of one plus a weighted sum of orthonormal polynomials (Durrande et al. 2013).
So it holds every product of those polynomials, and learns from the runs which inputs and degrees count. Selecting
terms, as the emulator of given draws does, needs about ten rows for each; with few runs it is better to weigh all.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from tbua.stats.regression.basis import polynomials_of

GRID = (np.arange(4_096) + 0.5) / 4_096  # the probabilities at which an input's quantiles are wanted
MOST_RUNS, MOST_INPUTS = 2_000, 40  # it keeps a matrix of runs by runs for each input
_DEGREES = 32
_MOST_TRAINING = 512  # runs that choose the weights
_UNSEEN_EVERY = 5
_GROUPS = 10
_ITERATIONS = 60
_FREEDOM = 2.0  # the standard deviation of a polynomial's log weight, about its input's trend
_LEAST_NOISE = 1e-9
_WIDE_RANGE = 2.0  # the ratio of the largest value to the smallest, from which a log scale is tried


class Polynomials:
    """Each input's orthonormal polynomials, as functions of its probability. `quantiles` has its values at GRID."""

    def __init__(self, quantiles: Sequence[np.ndarray]) -> None:
        self._tables = np.zeros((len(quantiles), len(GRID), _DEGREES))
        for table, values in zip(self._tables, quantiles, strict=True):
            found = polynomials_of(values, _DEGREES)
            table[:, : len(found)] = found.T

    def at(self, unit: np.ndarray) -> np.ndarray:
        """Return their values at `unit[input, point]`, as [input, point, degree]."""
        places = unit * len(GRID) - 0.5
        below, inputs = places.astype(int).clip(0, len(GRID) - 2), np.arange(len(unit))[:, None]
        low, high = self._tables[inputs, below], self._tables[inputs, below + 1]
        return low + (places - below)[..., None] * (high - low)


class Kriging:
    """An outcome as a function of `features[input, run, degree]`, fitted on its own scale or on the log.

    Each prediction is made from all runs, and then from all but each group of them.
    """

    def __init__(self, features: np.ndarray, output: np.ndarray, *, is_log: bool) -> None:
        n, self.is_log = len(output), is_log
        is_seen = np.arange(n) % _UNSEEN_EVERY != _UNSEEN_EVERY - 1
        is_seen &= np.cumsum(is_seen) <= _MOST_TRAINING
        self._sign = np.sign(output[0])
        scaled = np.log(abs(output)) if self.is_log else output
        self._centre, self._scale = scaled.mean(), scaled.std()
        scaled = (scaled - self._centre) / self._scale
        self._limits = scaled.min() - np.ptp(scaled) / 2, scaled.max() + np.ptp(scaled) / 2
        weights, noise = _learned(features[:, is_seen], scaled[is_seen])
        self._weighted = (features * weights[:, None]).transpose(0, 2, 1).copy()
        kernel = np.ones((n, n))
        for own, weighted in zip(features, self._weighted, strict=True):
            kernel *= 1 + own @ weighted
        inverse = _inverse(kernel, noise)[0]
        whole, groups = inverse @ scaled, (np.arange(n) // _UNSEEN_EVERY % _GROUPS == g for g in range(_GROUPS))
        without = [whole - inverse[:, g] @ np.linalg.solve(inverse[np.ix_(g, g)], whole[g]) for g in groups]
        self._coefficients = np.array([whole, *without]).T
        errors = ((output - self._restored(scaled - whole / inverse.diagonal())) / output.std()) ** 2
        # The share of the variance that it misses in a run left out; more so in those that did not choose the weights.
        self.missed = float(min(max(errors.mean(), errors[~is_seen].mean()), 1.0))

    def mixed(self, a: np.ndarray, b: np.ndarray, from_b: np.ndarray) -> np.ndarray:
        """Predict runs that mix the features of points `a` and `b`, as [replicate, point, run].

        `from_b[input, point, run]` marks the inputs that a run takes from `b`.
        """
        factors = 1 + a @ self._weighted
        at_a, ratios = factors.prod(axis=0), (1 + b @ self._weighted) / factors
        predictions = []
        for moved in np.moveaxis(from_b, 2, 0):
            kernel = at_a
            for i in np.flatnonzero(moved.any(axis=1)):
                kernel = kernel * (ratios[i] if moved[i].all() else np.where(moved[i, :, None], ratios[i], 1.0))
            predictions.append(kernel @ self._coefficients)
        return self._restored(np.transpose(predictions))

    def _restored(self, scaled: np.ndarray) -> np.ndarray:
        values = self._centre + self._scale * scaled.clip(*self._limits)
        return self._sign * np.exp(values) if self.is_log else values


def best_kriging(features: np.ndarray, output: np.ndarray) -> Kriging:
    """Fit an outcome on its own scale and, if it keeps its sign over a wide range, on the log; return the better."""
    sizes = output * np.sign(output[0])
    scales = (False, True) if sizes.max() > _WIDE_RANGE * sizes.min() > 0 else (False,)
    return min((Kriging(features, output, is_log=is_log) for is_log in scales), key=lambda fit: fit.missed)


def _learned(features: np.ndarray, scaled: np.ndarray) -> tuple[np.ndarray, float]:
    """Find the likeliest weights, as [input, degree], and noise. Log weights fall with the degree, along a trend."""
    k, n, count = features.shape
    degrees = np.arange(count)
    trends = np.array([np.ones(count), -np.log1p(degrees), -degrees / 2])

    def unpacked(x: np.ndarray) -> tuple[np.ndarray, float]:
        own = x[1:].reshape(k, -1)
        return np.exp((own[:, :3] @ trends + _FREEDOM * own[:, 3:]).clip(-40, 5)), float(np.exp(x[0]))

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        (weights, noise), away = unpacked(x), (x - start) / spreads
        factors = 1 + (features * weights[:, None]) @ features.transpose(0, 2, 1)
        kernel = factors.prod(axis=0)
        inverse, half_log_determinant = _inverse(kernel, noise)
        coefficients = inverse @ scaled
        size = scaled @ coefficients / n + _LEAST_NOISE**2
        # Of minus the log likelihood, by each entry of the kernel.
        slopes = (inverse - np.outer(coefficients / size, coefficients)) / 2
        by_noise = slopes.diagonal() @ kernel.diagonal()
        slopes *= kernel
        slopes.flat[:: n + 1] *= 1 + noise
        by_weight = weights * np.einsum("ind,ind->id", np.divide(slopes, factors, out=factors) @ features, features)
        gradient = np.append(noise * by_noise, np.hstack([by_weight @ trends.T, _FREEDOM * by_weight]))
        return n / 2 * np.log(size) + half_log_determinant + away @ away / 2, gradient + away / spreads

    start = np.append(np.log(1e-4), np.tile([-np.log(k) - 1, 2, 1, *np.zeros(count)], k))
    spreads = np.append(10.0, np.tile([5, 2, 2, *np.ones(count)], k))
    bounds = [(np.log(_LEAST_NOISE), 2), *[(None, None)] * (len(start) - 1)]
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _ITERATIONS})
    return unpacked(found.x)


def _inverse(kernel: np.ndarray, noise: float) -> tuple[np.ndarray, float]:
    """Return the inverse of the kernel with this share added to its diagonal, and half the log of its determinant."""
    matrix = kernel.copy()
    matrix.flat[:: len(kernel) + 1] *= 1 + noise
    factor = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]
    half_log_determinant = float(np.log(factor.diagonal()).sum())
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T, half_log_determinant
