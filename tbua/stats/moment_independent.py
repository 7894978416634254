"""The delta and PAWN indices, which compare an outcome's distribution with and without knowing an input.

The estimators are SALib's, and are tested against it. Its own calls take minutes for one model's outcomes.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from tbua.results import notes
from tbua.sampling.designs import random_stream
from tbua.stats.indices import Indices, t_interval

FEWEST_ROWS = 200
WIDEST = 0.1
_PARTS = 10
_DUMMIES = 20
_PAWN_SLICES = 10
_GRID_POINTS = 100
_KERNELS_AT_ONCE = 256

# Takes the outcome's values in the order of one input.
Estimator = Callable[[np.ndarray], float]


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
    ranks = np.empty(len(values), dtype=int)
    ranks[np.argsort(values, kind="stable")] = np.arange(len(values))
    return ranks


def _delta(y: np.ndarray) -> float:
    """Half the mean area between the density of all runs and that of each class of neighbours."""
    n = len(y)
    scores, grid, overall = _normal_scores(n)
    classes = min(int(np.ceil(n ** (2 / (7 + np.tanh((1500 - n) / 500))))), 48)
    parts = np.split(scores[_ranks(y)], np.linspace(0, n, classes + 1).astype(int)[1:-1])
    gaps = np.array([len(part) * abs(_density(part, grid) - overall) for part in parts])
    return float(np.trapezoid(gaps, grid).sum() / (2 * n))


@lru_cache(maxsize=4)
def _normal_scores(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The score of each rank, a grid over them, and their density on it."""
    scores = ndtri((np.arange(n) + 0.5) / n)
    grid = np.linspace(scores[0], scores[-1], _GRID_POINTS)
    return scores, grid, _density(scores, grid)


def _density(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """With Gaussian kernels of Silverman's width."""
    width = values.std(ddof=1) * (0.75 * len(values)) ** -0.2
    sums = np.zeros(len(grid))
    for start in range(0, len(values), _KERNELS_AT_ONCE):
        distances = np.subtract.outer(grid / width, values[start : start + _KERNELS_AT_ONCE] / width)
        sums += np.exp(-0.5 * distances**2).sum(axis=1)
    return sums / (len(values) * width * np.sqrt(2 * np.pi))


def _pawn(y: np.ndarray) -> float:
    codes, counts = np.unique(y, return_inverse=True, return_counts=True)[1:]
    overall = np.cumsum(counts) / len(y)
    edges = np.ceil(np.arange(_PAWN_SLICES + 1) * (len(y) - 1) / _PAWN_SLICES).astype(int)
    slices = (codes[start:stop] for start, stop in pairwise(edges))
    distances = [abs(np.bincount(part, minlength=len(counts)).cumsum() / len(part) - overall).max() for part in slices]
    return float(np.median(distances))


def _indices(
    method: str, estimator: Estimator, inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray
) -> Indices:
    """`skip` marks the inputs whose index is not needed."""
    k, n = inputs.shape
    if n < FEWEST_ROWS:
        return Indices.refused(method, k, n, notes.TOO_FEW_ROWS(needed=f"{method} needs at least {FEWEST_ROWS}"))
    # Shuffled, so that neither the parts nor the order within an input's ties follow the order of a file.
    order = random_stream(seed, "resampling").permutation(n)
    inputs, output = inputs[:, order], output[order]
    constant = np.ptp(inputs, axis=1) == 0
    estimate, error = np.zeros(k), np.zeros(k)
    for i in np.flatnonzero(~skip & ~constant):
        by_input = np.argsort(inputs[i], kind="stable")
        estimate[i] = estimator(output[by_input])
        parts = [estimator(output[by_input[by_input % _PARTS == part]]) for part in range(_PARTS)]
        error[i] = np.std(parts, ddof=1) / np.sqrt(_PARTS)
    indices = Indices(method, estimate, *t_interval(estimate, error, _PARTS), n)
    floor = _noise_floor(estimator, np.unique(output, return_counts=True)[1].tobytes())
    indices.unrank(estimate <= floor, notes.NOT_SIGNIFICANT(floor=floor))
    indices.judge_intervals(WIDEST)
    indices.note(indices.available, notes.BIASED)
    indices.overrule(constant, np.nan, notes.CONSTANT_INPUT)
    return indices


@lru_cache(maxsize=16)
def _noise_floor(estimator: Estimator, tie_counts: bytes) -> float:
    """Both estimators read ranks alone and are above 0 for an unrelated input, by an amount that depends on the ties.

    `tie_counts` has the number of runs at each of the outcome's values, in order.
    """
    counts = np.frombuffer(tie_counts, dtype=np.intp)
    ranks = np.repeat(np.arange(len(counts)), counts)
    rng = random_stream(0, "resampling", 2)
    dummies = [estimator(ranks[_ranks(rng.random(len(ranks)))]) for _ in range(_DUMMIES)]
    return float(np.mean(dummies) + 3 * np.std(dummies, ddof=1))
