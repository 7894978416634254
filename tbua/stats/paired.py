"""Comparisons of alternatives that were run on the same draws.

`noise` is the relative error of the values. Two values that differ by no more than that are tied.
"""

from statistics import NormalDist

import numpy as np
from scipy.special import kolmogorov

_Z = NormalDist().inv_cdf(0.975)


def direction(before: np.ndarray, after: np.ndarray, noise: float) -> np.ndarray:
    """Return -1 where `after` is lower, 1 where it is higher, and 0 for a tie."""
    change = after - before
    return np.sign(change) * (np.abs(change) > noise * np.maximum(np.abs(before), np.abs(after)))


def percent_change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the change in percent of |before|, which keeps its sign. From 0 it is NaN, unless there is none."""
    with np.errstate(all="ignore"):
        percent = 100 * ((after - before) / np.abs(before))
    return np.where(after == before, 0.0, np.where(np.isfinite(percent), percent, np.nan))


def mean_interval(changes: np.ndarray, n: float, level: float = 0.95) -> tuple[float, float]:
    """Return an interval for the mean of changes that are worth `n` independent draws."""
    half = NormalDist().inv_cdf((1 + level) / 2) * changes.std() / np.sqrt(n - 1) if n > 1 else np.inf
    return float(changes.mean() - half), float(changes.mean() + half)


def share_lowest(values: np.ndarray, noise: float, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the share of draws in which each row of `values[alternative, draw]` is lowest. Ties split a draw."""
    lowest = direction(values.min(axis=0), values, noise) == 0
    return np.average(lowest / lowest.sum(axis=0), axis=1, weights=weights)


def share_interval(share: float, n: float) -> tuple[float, float]:
    """Return Wilson's 95% interval for a share of `n` draws. Unlike the usual one, it has a width at 0 and 1."""
    spread = _Z**2 / n
    centre = (share + spread / 2) / (1 + spread)
    half = float(np.sqrt(spread * share * (1 - share) + spread**2 / 4)) / (1 + spread)
    return (0.0 if share == 0 else centre - half), (1.0 if share == 1 else centre + half)


def separation(ordered: np.ndarray, met: np.ndarray, efficiency: float = 1.0) -> tuple[float, float]:
    """Return the Kolmogorov-Smirnov distance, and its p-value, between sorted values where `met` holds and the rest.

    Each value counts for `efficiency` independent ones.
    """
    hits, misses = np.cumsum(met), np.cumsum(~met)
    last_of_tie = np.append(ordered[1:] > ordered[:-1], True)
    distance = float(np.abs(hits / hits[-1] - misses / misses[-1])[last_of_tie].max())
    size = efficiency * float(hits[-1]) * float(misses[-1]) / len(met)
    return distance, float(kolmogorov(distance * np.sqrt(size)))
