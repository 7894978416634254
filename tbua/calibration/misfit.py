"""Whether the fitted model could have given the data."""

from functools import cache

import numpy as np
from scipy import special

from tbua.calibration.likelihood import Errors

_UNLIKELY = 0.005  # for each of the two checks of a target
_STREAK_LEVEL = 0.01
_SHORTEST_STREAK = 5
_FEWEST_FOR_A_SIDE, _ONE_SIDE, _LARGE_OFFSET = 4, 0.9, 0.1
_SURPRISE_LEVEL = 0.01  # for all of a target's observations together
_MEDIAN_DEVIATION, _MEDIAN_EFFICIENCY = 0.6745, 0.37  # of the absolute values of a standard normal
_LEAST_SCATTER = 0.4  # against a fitted error's own


def is_out_of_reach(errors: Errors) -> bool:
    """Return whether a posterior predictive check fails, for all the residuals together or for the worst one."""
    count = len(errors.data)
    if errors.model == "within" or not count:
        return False
    together = special.chdtrc(count, (errors.innovations() ** 2).sum(axis=0)).mean()
    worst = min(tail.mean(axis=1).min() for tail in errors.tails())
    return bool(min(together, 2 * count * worst) < _UNLIKELY)


def streak_correlation(errors: Errors) -> float | None:
    """Return the correlation of each residual with the next, if it is more than chance gives to independent errors."""
    if errors.model == "within" or np.isnan(errors.data.time).any():
        return None
    times, which = np.unique(errors.data.time, return_inverse=True)
    if len(times) < _SHORTEST_STREAK:
        return None
    residuals = np.bincount(which, np.median(errors.innovations(), axis=1)) / np.sqrt(np.bincount(which))
    found = float(_lag_correlation(residuals))
    return found if found > _chance_correlation(len(times)) else None


@np.errstate(all="ignore")
def median_offset(expected: np.ndarray, observed: np.ndarray) -> float:
    """Return the median of model over observed, less 1; NaN if there is none."""
    ratios = np.where(expected == observed, 1.0, expected / observed)
    found = np.median(ratios[~np.isnan(ratios)]) - 1 if not np.isnan(ratios).all() else np.nan
    return float(found) if np.isfinite(found) else np.nan


def is_to_one_side(low: np.ndarray, median: np.ndarray, high: np.ndarray, observed: np.ndarray) -> bool:
    """Return whether the model lies well above or below nearly all the data, and its own range misses most of them.

    Wide or correlated errors can make that likely, and yet every outcome then has the same offset.
    """
    is_large = abs(median_offset(median, observed)) >= _LARGE_OFFSET and (observed >= 0).all()
    if len(observed) < _FEWEST_FOR_A_SIDE or not is_large:
        return False
    sides = (median < observed, high < observed), (median > observed, low > observed)
    return any(beside.mean() >= _ONE_SIDE and missed.mean() > 0.5 for beside, missed in sides)


def surprising_rows(errors: Errors) -> np.ndarray:
    """Return the observations that the model misses by far more than its others: a blip, or a step in a series.

    The scatter is judged by the median residual, since a fitted error grows to take such an observation in.
    """
    if errors.model == "within" or np.isnan(errors.data.time).any() or len(errors.data) < _SHORTEST_STREAK:
        return np.empty(0, dtype=int)
    steps, blips = (abs(np.median(x, axis=1)) for x in (errors.innovations(), errors.leave_one_out_residuals()))
    scatter, tail = np.median(steps) / _MEDIAN_DEVIATION, _SURPRISE_LEVEL / (2 * len(steps))
    if errors.spread is not None and np.ptp(errors.spread) > 0:
        limit = -special.stdtrit(_MEDIAN_EFFICIENCY * len(steps), tail) * max(scatter, _LEAST_SCATTER)
    else:
        limit = -special.ndtri(tail) * max(scatter, 1.0)
    sizes = np.maximum(steps, blips)
    # Under correlated errors, one wrong value also makes its neighbours surprising.
    neighbours = np.maximum(np.append(sizes[1:], 0), np.append(0, sizes[:-1])) * (errors.correlation is not None)
    return np.flatnonzero((sizes > limit) & (sizes >= neighbours))


def _lag_correlation(series: np.ndarray) -> np.ndarray:
    """Return the correlation at lag 1. It is not centred, so that residuals on one side count as a streak."""
    return (series[1:] * series[:-1]).sum(axis=0) / np.maximum((series**2).sum(axis=0), 1e-300)


@cache
def _chance_correlation(count: int) -> float:
    if count > 100:
        return float(special.ndtri(1 - _STREAK_LEVEL) / np.sqrt(count))
    independent = np.random.default_rng(0).standard_normal((count, 20_000))
    return float(np.quantile(_lag_correlation(independent), 1 - _STREAK_LEVEL))
