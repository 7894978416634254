"""SALib's delta and PAWN indices, which compare an outcome's distribution with and without knowing an input."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from tbua.stats.designs import random_stream, salib_problem
from tbua.stats.indices import Indices, t_interval
from tbua.storage import notes

FEWEST_ROWS = 200
WIDEST = 0.1
_PARTS = 10
_DUMMIES = 20
_PAWN_SLICES = 10

Estimator = Callable[[np.ndarray, np.ndarray], float]


def delta(inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray) -> Indices:
    """Borgonovo's index. No monotonic transform changes it, and on normal scores a grid of 100 points fits any tail."""
    # A density needs distinct values. Spreading each tie at random leaves the distance between densities as it is.
    order = random_stream(seed, "resampling", 1).permutation(len(output))
    return _indices("delta", _delta, inputs[:, order], _ranks(output[order]), seed, skip)


def pawn(inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray) -> Indices:
    """The median, over ten slices of the input, of the Kolmogorov-Smirnov distance."""
    return _indices("pawn", _pawn, inputs, output, seed, skip)


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0, with ties in the order of the rows."""
    return np.argsort(np.argsort(values, kind="stable")).astype(float)


def _delta(x: np.ndarray, y: np.ndarray) -> float:
    from SALib.analyze.delta import calc_delta

    n = len(y)
    scores = ndtri((_ranks(y) + 0.5) / n)
    # The number of classes and the grid are those of SALib's `analyze`, whose bootstrap takes minutes for an outcome.
    classes = min(int(np.ceil(n ** (2 / (7 + np.tanh((1500 - n) / 500))))), 48)
    return calc_delta(scores, np.linspace(scores.min(), scores.max(), 100), x, np.linspace(0, n, classes + 1))


def _pawn(x: np.ndarray, y: np.ndarray) -> float:
    from SALib.analyze import pawn

    # SciPy warns about p-values that SALib does not use.
    with warnings.catch_warnings(action="ignore"):
        return pawn.analyze(salib_problem(1), _ranks(x)[:, None], y, S=_PAWN_SLICES)["median"][0]


def _indices(
    method: str, estimator: Estimator, inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray
) -> Indices:
    """`skip` marks the inputs whose index is not needed."""
    k, n = inputs.shape
    if n < FEWEST_ROWS:
        return Indices.refused(method, k, n, f"{notes.TOO_FEW_ROWS}: {method} needs at least {FEWEST_ROWS}")
    # Shuffled, so that neither the parts nor the order within an input's ties follow the order of a file.
    order = random_stream(seed, "resampling").permutation(n)
    inputs, output = inputs[:, order], output[order]
    constant = np.ptp(inputs, axis=1) == 0
    estimate, error = np.zeros(k), np.zeros(k)
    for i in np.flatnonzero(~skip & ~constant):
        estimate[i] = estimator(inputs[i], output)
        parts = [estimator(inputs[i, part::_PARTS], output[part::_PARTS]) for part in range(_PARTS)]
        error[i] = np.std(parts, ddof=1) / np.sqrt(_PARTS)
    indices = Indices(method, estimate, *t_interval(estimate, error, _PARTS), n)
    floor = _noise_floor(estimator, n)
    indices.unrank(estimate <= floor, f"{notes.NOT_SIGNIFICANT}: an input with no effect reaches {floor:.2g}")
    indices.judge_intervals(WIDEST)
    indices.overrule(constant, np.nan, notes.CONSTANT_INPUT)
    return indices


@lru_cache(maxsize=16)
def _noise_floor(estimator: Estimator, n: int) -> float:
    """Both estimators read ranks alone and are above 0 for an unrelated input, by an amount that depends on n."""
    rng = random_stream(0, "resampling", 2)
    dummies = [estimator(rng.random(n), rng.random(n)) for _ in range(_DUMMIES)]
    return float(np.mean(dummies) + 3 * np.std(dummies, ddof=1))
