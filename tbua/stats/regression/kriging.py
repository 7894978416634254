"""The emulator's terms all weighed at once, as a Gaussian process: selecting them needs about ten runs for each.

Its kernel is a product, over the inputs, of one plus a weighted sum of orthonormal polynomials (Durrande et al. 2013).
A further factor is a Matérn kernel along a few slanting directions, since a model often bends along one sum of its
inputs, such as that of R0. The runs choose the weights, the directions and the outcome's scale, by their likelihood.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from tbua.sampling.designs import random_stream
from tbua.stats.regression.forms import Form, run_groups
from tbua.stats.regression.scale import LEAST_SHIFT, MOST_SHIFT, Scale

MOST_RUNS = 2_000  # it keeps matrices of runs by runs
_MOST_TRAINING = 512  # runs that choose the weights
_ITERATIONS, _FURTHER_ITERATIONS = 70, 30
_DIRECTIONS = 3
_FREEDOM = 2.0  # the standard deviation of a polynomial's log weight, about its input's trend
_LEAST_NOISE = 1e-9
_NUDGE = 1e-6
# The search moves the noise, the scale's power and shift, the directions' weight, the directions, and the weights.
_NOISE, _POWER, _SHIFT, _SLANT, _FIRST_DIRECTION = range(5)
_POWER_STEP, _DIRECTION_STEP = 0.2, 0.1


class _Kernel(NamedTuple):
    weights: np.ndarray  # [input, degree]
    directions: np.ndarray  # [input, direction]
    slant: float  # their weight
    noise: float  # as a share of the diagonal

    def places(self, features: np.ndarray) -> np.ndarray:
        """Return where points lie along the directions, as [point, direction]."""
        return features[:, :, 0].T @ self.directions

    def slanting(self, places: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the directions' factor between two sets of places, and its fall with half their squared distance."""
        distances = cdist(places, others)
        fall = self.slant * np.exp(-distances)
        return 1 + (1 + distances) * fall, fall

    def inverse(self, features: np.ndarray) -> np.ndarray:
        matrix = self.slanting(*[self.places(features)] * 2)[0]
        for own, weights in zip(features, self.weights, strict=True):
            matrix *= 1 + (own * weights) @ own.T
        return _inverse(matrix, self.noise)[0]


class Kriging(Form):
    """A fit to `features[input, run, degree]`, which learns its own `scale` unless that `is_fixed`."""

    def __init__(self, features: np.ndarray, seen: np.ndarray, scale: Scale, *, is_fixed: bool) -> None:
        self.degrees, seen = features.shape[2], seen & (np.cumsum(seen) <= _MOST_TRAINING)
        search = _Search(features, scale, is_fixed)
        kernel, self.scale = search.improved(seen, _ITERATIONS)
        inverse = kernel.inverse(features)
        self.missed = self._measure(self.scale.values - inverse @ self.scale.values / inverse.diagonal(), seen)
        if len(seen) <= _MOST_TRAINING:  # the unseen runs have done their job, and there are few enough to miss them
            kernel, self.scale = search.improved(np.ones_like(seen), _FURTHER_ITERATIONS)
            inverse = kernel.inverse(features)
        whole, groups = inverse @ self.scale.values, run_groups(len(seen))
        without = [whole - inverse[:, g] @ np.linalg.solve(inverse[np.ix_(g, g)], whole[g]) for g in groups]
        self._kernel, self._coefficients = kernel, np.array([whole, *without]).T
        self._weighted = (features * kernel.weights[:, None]).transpose(0, 2, 1).copy()
        self._places = kernel.places(features)

    def _mixed(self, a: np.ndarray, b: np.ndarray, runs: np.ndarray, replicates: slice) -> Iterator[np.ndarray]:
        factors = 1 + a @ self._weighted
        at_a, ratios = factors.prod(axis=0), (1 + b @ self._weighted) / factors
        for moved in runs:
            places = self._kernel.places(np.where(moved[..., None], b[..., :1], a[..., :1]))
            matrix = self._kernel.slanting(places, self._places)[0] * at_a
            for i in np.flatnonzero(moved.any(axis=1)):
                matrix *= ratios[i] if moved[i].all() else np.where(moved[i, :, None], ratios[i], 1.0)
            yield matrix @ self._coefficients[:, replicates]


class _Search:
    """Climbs to the likeliest kernel and scale. Log weights fall with the degree, along a trend for each input."""

    def __init__(self, features: np.ndarray, scale: Scale, is_fixed: bool) -> None:
        (k, _, count), self._features, self._scale, self._is_fixed = features.shape, features, scale, is_fixed
        degrees = np.arange(count)
        self._trends = np.array([np.ones(count), -np.log1p(degrees), -degrees / 2])
        self._directions = slice(_FIRST_DIRECTION, _FIRST_DIRECTION + k * _DIRECTIONS)

        def laid_out(first: list[float], directions: float, trend: list[float], free: float) -> np.ndarray:
            return np.concatenate([first, [directions] * (k * _DIRECTIONS), np.tile(trend + [free] * count, k)])

        self._usual = laid_out([np.log(1e-4), 0.5, np.log(scale.shift), -1], 0, [-np.log(k) - 1, 2, 1], 0)
        self._spreads = laid_out([10, 1, 2, 3], 1, [5, 2, 2], 1)
        self._steps = laid_out([1, _POWER_STEP, 1, 1], _DIRECTION_STEP, [1, 1, 1], 1)
        linear = features[:, :, 0].T - features[:, :, 0].mean(axis=1)
        slopes = np.linalg.lstsq(linear, scale.values, rcond=None)[0]
        directions = 0.05 * random_stream(0, "resampling", 6).normal(size=(k, _DIRECTIONS))
        directions[:, 0] = 0.4 * slopes / (np.linalg.norm(slopes) or 1.0)
        self._point = self._usual.copy()
        self._point[self._directions] = directions.ravel()

    def improved(self, rows: np.ndarray, iterations: int) -> tuple[_Kernel, Scale]:
        """Climb further on these runs, and return where the search then stands."""
        features = self._features[:, rows]

        def objective(steps: np.ndarray) -> tuple[float, np.ndarray]:
            point = steps * self._steps
            (loss, gradient), away = self._loss(point, features, rows), (point - self._usual) / self._spreads
            return loss + away @ away / 2, (gradient + away / self._spreads) * self._steps

        bounds = np.tile([-np.inf, np.inf], (len(self._point), 1))
        bounds[:_SLANT] = (np.log(_LEAST_NOISE), 2), (-1, 1), np.log([LEAST_SHIFT, MOST_SHIFT])
        bounds[_SLANT] = -20, 20
        start, bounds = self._point / self._steps, bounds / self._steps[:, None]
        found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": iterations})
        self._point = found.x * self._steps
        return self._kernel(self._point), self._scale_at(self._point)

    def _kernel(self, point: np.ndarray) -> _Kernel:
        own = point[self._directions.stop :].reshape(len(self._features), -1)
        weights = np.exp((own[:, :3] @ self._trends + _FREEDOM * own[:, 3:]).clip(-40, 5))
        return _Kernel(weights, point[self._directions].reshape(-1, _DIRECTIONS), *np.exp(point[[_SLANT, _NOISE]]))

    def _scale_at(self, point: np.ndarray) -> Scale:
        return self._scale if self._is_fixed else self._scale.to(point[_POWER], np.exp(point[_SHIFT]))

    def _loss(self, point: np.ndarray, features: np.ndarray, rows: np.ndarray) -> tuple[float, np.ndarray]:
        """Return minus the log likelihood of these runs, and its gradient."""
        kernel, scale, n = self._kernel(point), self._scale_at(point), features.shape[1]
        values, stretch, places = scale.values[rows], scale.log_jacobian(rows), kernel.places(features)
        factors = 1 + (features * kernel.weights[:, None]) @ features.transpose(0, 2, 1)
        upright, (slanting, fall) = factors.prod(axis=0), kernel.slanting(places, places)
        matrix = upright * slanting
        inverse, half_log_determinant = _inverse(matrix, kernel.noise)
        coefficients = inverse @ values
        size, gradient = values @ coefficients / n + _LEAST_NOISE**2, np.zeros(len(point))
        slopes = (inverse - np.outer(coefficients / size, coefficients)) / 2  # by each entry of the matrix
        gradient[_NOISE] = kernel.noise * slopes.diagonal() @ matrix.diagonal()
        slopes.flat[:: n + 1] *= 1 + kernel.noise
        upright *= slopes
        gradient[_SLANT] = np.vdot(upright, slanting) - upright.sum()
        pulls = upright * fall
        gradient[self._directions] = (
            2 * features[:, :, 0] @ (pulls @ places - pulls.sum(axis=1)[:, None] * places)
        ).ravel()
        by_factor = np.divide(slopes * matrix, factors, out=factors)
        by_weight = kernel.weights * np.einsum("ind,ind->id", by_factor @ features, features)
        gradient[self._directions.stop :] = np.hstack([by_weight @ self._trends.T, _FREEDOM * by_weight]).ravel()
        for place in (_POWER, _SHIFT):
            near = self._scale_at(point + _NUDGE * (np.arange(len(point)) == place))
            change = coefficients @ (near.values[rows] - values) / size - (near.log_jacobian(rows) - stretch)
            gradient[place] = change / _NUDGE
        return n / 2 * np.log(size) + half_log_determinant - stretch, gradient


def _inverse(kernel: np.ndarray, noise: float) -> tuple[np.ndarray, float]:
    """Return the inverse of the kernel with this share added to its diagonal, and half the log of its determinant."""
    matrix = kernel.copy()
    matrix.flat[:: len(kernel) + 1] *= 1 + noise
    factor = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]
    half_log_determinant = float(np.log(factor.diagonal()).sum())
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T, half_log_determinant
