"""A quick stand-in for a costly likelihood: the residuals as polynomials in the position.

It only makes proposals. The model itself accepts or rejects each one, so a poor emulator costs time and no accuracy.
It is not `stats.regression`, which selects and validates terms for one output: this one is refitted to many outputs
before every sweep, in one solve, and gives its gradient dozens of times a sweep.
"""

from dataclasses import dataclass

import numpy as np

from tbua.calibration.mixture import by_dimension, squared_length

_RUNS_PER_TERM = 3
_MOST_TERMS = 630
_RIDGE = 1e-3
_SOFT_EDGE = 0.05  # of a `within` target, in widths of its interval
_MOST_RESIDUALS = 12  # principal components; the others vary little, and their squares go to the remainder


@dataclass(frozen=True)
class Emulator:
    """The outputs are the log likelihood's remainder, the residuals' principal components, then the excesses."""

    centre: np.ndarray
    scale: np.ndarray
    constants: np.ndarray  # [output, 1]
    powers: np.ndarray  # [output, term]: of the coordinates, their squares and their cubes
    products: np.ndarray | None  # [output, dimension, dimension], symmetric: of each two different coordinates
    residuals: int

    def log_weight(self, positions: np.ndarray, power: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the tempered log likelihood and its gradient, at positions given as [dimension, point].

        It has a soft edge where a `within` target is missed by `tolerance`.
        """
        points = ((positions - self.centre) / self.scale).astype(np.float32)
        outputs = self.constants + self.powers @ _powers(points)
        if self.products is not None:
            bends = (self.products.reshape(-1, len(points)) @ points).reshape(len(outputs), *points.shape)
            outputs += np.einsum("odp,dp->op", bends, points) / 2
        residuals, excesses = outputs[1 : 1 + self.residuals], outputs[1 + self.residuals :]
        value = power * (outputs[0] - squared_length(residuals.T) / 2)
        pulls = -power * outputs  # the value's derivative by each output
        pulls[0] = power
        if len(excesses):
            edge = _SOFT_EDGE * (1 + tolerance)
            outside = np.maximum(excesses - tolerance, 0.0) / edge
            value -= squared_length(outside.T) / 2
            pulls[1 + self.residuals :] = -outside / edge
        first, second, third = (self.powers.T @ pulls).reshape(3, *points.shape)
        gradients = first + points * (2 * second + 3 * points * third)
        if self.products is not None:
            gradients += np.einsum("odp,op->dp", bends, pulls)
        return value, gradients / self.scale


@np.errstate(all="ignore")
def emulators_without(
    groups: np.ndarray, positions: np.ndarray, log_likelihood: np.ndarray, residuals: np.ndarray, excesses: np.ndarray
) -> dict[int, Emulator]:
    """Fit for each group an emulator to the other groups' runs, by ridge regression. Arrays are [run, ...].

    There are none if the runs are too few.
    """
    labels, counts = np.unique(groups, return_counts=True)
    fewest, dimensions = len(groups) - counts.max(initial=0), positions.shape[1]
    if fewest < _RUNS_PER_TERM * (3 * dimensions + 1) or not abs(residuals).max(initial=0.0) < 1e15:
        return {}
    has_products = 1 + dimensions * (dimensions + 5) / 2 <= min(_MOST_TERMS, fewest / _RUNS_PER_TERM)
    centre, scale = positions.mean(axis=0), positions.std(axis=0) + 1e-12
    residuals = _principal(residuals)
    remainders = log_likelihood + squared_length(residuals) / 2
    outputs = np.column_stack([remainders - remainders.mean(), residuals, excesses])
    means, sums = outputs.mean(axis=0), []
    for label in labels:
        terms = _terms((positions[groups == label] - centre) / scale, has_products)
        sums.append(np.hstack([terms @ terms.T, terms @ (outputs[groups == label] - means)]))
    total, found = np.sum(sums, axis=0), {}
    for label, own in zip(labels.tolist(), sums, strict=True):
        squares, moments = np.hsplit(total - own, [len(own)])
        coefficients = np.linalg.solve(squares + _RIDGE * np.eye(len(own)), moments).T
        coefficients[:, 0] += means
        constants, powers, rest = np.hsplit(coefficients.astype(np.float32, order="C"), [1, 3 * dimensions + 1])
        products = _symmetric(rest, dimensions) if has_products else None
        found[label] = Emulator(centre[:, None], scale[:, None], constants, powers, products, residuals.shape[1])
    return found


def _principal(residuals: np.ndarray) -> np.ndarray:
    """Return the residuals along the axes on which they vary most, as [run, axis]."""
    if residuals.shape[1] <= _MOST_RESIDUALS:
        return residuals
    # A few runs and a few steps of subspace iteration show the axes well enough, however many the observations are.
    some = residuals[:: -(-len(residuals) // 256)]
    some = some - some.mean(axis=0)
    axes = some[:: max(1, len(some) // _MOST_RESIDUALS)][:_MOST_RESIDUALS].T
    for _ in range(3):
        axes = np.linalg.qr(some.T @ (some @ axes)).Q
    return residuals @ axes


def _symmetric(products: np.ndarray, dimensions: int) -> np.ndarray:
    """Return each output's matrix of second derivatives, from the products' coefficients in the order of `_terms`."""
    upper = np.zeros((len(products), dimensions, dimensions), dtype=products.dtype)
    upper[:, *np.triu_indices(dimensions, 1)] = products
    return upper + upper.mT


def _powers(points: np.ndarray) -> np.ndarray:
    """Return the points, their squares and their cubes. A cube follows a parameter as it nears its prior's bound."""
    squares = points * points
    return np.concatenate([points, squares, squares * points])


def _terms(positions: np.ndarray, has_products: bool) -> np.ndarray:
    """Return the polynomial's terms as [term, point]."""
    points = by_dimension(positions)
    products = [row * points[index + 1 :] for index, row in enumerate(points)] if has_products else []
    return np.concatenate([np.ones_like(points[:1]), _powers(points), *products])
