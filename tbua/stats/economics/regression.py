"""Least-squares estimates of E[y | some parameters], on orthonormal columns that all have mean 0.

The columns run from the simplest to the most flexible, so choosing a model is choosing where to cut them off.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

_KNOTS = np.array([8, 4, 12, 2, 6, 10, 14, 1, 15, 3, 5, 7, 9, 11, 13]) / 16  # each round halves the spacing
_ROWS_PER_COLUMN = 20
_MOST_LEVERAGE = 0.05
_INTERACTING = 6  # the strongest members of a group, whose products are tried
_SWEEPS = 4


@dataclass(frozen=True)
class Fit:
    values: np.ndarray  # [response, draw], with mean 0
    leverage: np.ndarray  # [draw]


def orthonormal(columns: Iterable[np.ndarray], n: int) -> np.ndarray:
    """[column, draw], by Gram-Schmidt. A column that adds nothing new is left out."""
    most = max(1, n // _ROWS_PER_COLUMN)
    basis = np.empty((0, n))
    count = 0
    for column in columns:
        if count == most:
            break
        rest = column - column.mean()
        size = np.linalg.norm(rest)
        for _ in range(2):
            rest = rest - (basis[:count] @ rest) @ basis[:count]
        if np.linalg.norm(rest) > 1e-7 * size:
            if count == len(basis):
                basis = np.vstack([basis, np.empty((max(20, count), n))])
            basis[count] = rest / np.linalg.norm(rest)
            count += 1
    return basis[:count]


def spline_basis(x: np.ndarray) -> np.ndarray:
    """The parameter itself, then a cubic spline in its rank, which no heavy tail can upset."""
    rank = (rankdata(x) - 0.5) / len(x)
    squares = (x - x.mean()) ** 2
    is_tame = squares.max() <= max(_MOST_LEVERAGE, _ROWS_PER_COLUMN / len(x)) * squares.sum()
    cubic = [(rank - 0.5) ** 2, rank, (rank - 0.5) ** 3, ndtri(rank)]
    tail = [x, *cubic, squares] if is_tame else cubic[::-1]
    return orthonormal([*tail, *(np.maximum(rank - knot, 0) ** 3 for knot in _KNOTS)], len(x))


def coefficients(basis: np.ndarray, y: np.ndarray, penalty: float, least: int = 0) -> np.ndarray:
    """[response, column], with 0 beyond the cut-off that minimises each response's information criterion."""
    n, found = y.shape[1], y @ basis.T
    total = ((y - y.mean(axis=1, keepdims=True)) ** 2).sum(axis=1, keepdims=True)
    unexplained = total - np.cumsum(np.pad(found**2, ((0, 0), (1, 0))), axis=1)
    criterion = n * np.log(np.maximum(unexplained, 1e-12 * total + 1e-300)) + penalty * np.arange(len(basis) + 1)
    kept = np.maximum(criterion.argmin(axis=1), least)
    return np.where(np.arange(len(basis)) < kept[:, None], found, 0.0)


def additive_fit(bases: Sequence[np.ndarray], y: np.ndarray, penalty: float) -> list[np.ndarray]:
    """The coefficients of a sum of one curve for each parameter, by backfitting."""
    fits = [np.zeros((len(y), len(basis))) for basis in bases]
    rest = y - y.mean(axis=1, keepdims=True)
    for _ in range(_SWEEPS):
        for index, basis in enumerate(bases):
            rest = rest + fits[index] @ basis
            fits[index] = coefficients(basis, rest, penalty)
            rest = rest - fits[index] @ basis
    return fits


def regress(bases: Sequence[np.ndarray], y: np.ndarray, inflation: float) -> Fit:
    """On one parameter, or on several with their interactions. A draw counts for 1/`inflation` independent ones."""
    if len(bases) == 1:
        basis = bases[0]
        found = coefficients(basis, y, 2 * inflation, least=2)
    else:
        basis = orthonormal(_joint_columns(bases, y, inflation), y.shape[1])
        found = y @ basis.T
        noise = (y - found @ basis).var(axis=1, keepdims=True) * inflation
        # Most products are absent, so each column must earn its place.
        found[found**2 < 2 * np.log(max(len(basis), 2)) * noise] = 0.0
    used = found.any(axis=0)
    return Fit(found @ basis, (basis[used] ** 2).sum(axis=0))


def _joint_columns(bases: Sequence[np.ndarray], y: np.ndarray, inflation: float) -> Iterator[np.ndarray]:
    fits = additive_fit(bases, y, np.log(y.shape[1]) * inflation)
    strongest = sorted((i for i in range(len(bases)) if len(bases[i])), key=lambda i: -(fits[i] ** 2).sum())
    yield from (bases[i][0] for i in strongest)
    for i in strongest:
        yield from bases[i][1 : np.count_nonzero(fits[i].any(axis=0))]
    # Powers of the additive fit stand for the many small products of a multiplicative model.
    additive = sum((fit @ basis for fit, basis in zip(fits, bases, strict=True)), np.zeros_like(y))
    for index in additive[:_INTERACTING]:
        if index.any():
            yield from ((index / index.std()) ** power for power in (2, 3))
    leading = [bases[i] for i in strongest[:_INTERACTING]]
    yield from (a[0] * b[0] for a, b in combinations([bases[i] for i in strongest[: 2 * _INTERACTING]], 2))
    yield from (a[0] * b[0] * c[0] for a, b, c in combinations(leading, 3))
    depth = 6 if len(leading) <= 3 else 3
    for order in range(1, 2 * depth - 1):
        for a, b in combinations(leading, 2):
            pairs = ((i, order - i) for i in range(min(depth, len(a))))
            yield from (a[i] * b[j] for i, j in pairs if 0 <= j < min(depth, len(b)))
