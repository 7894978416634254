"""Whether the fitted model could have given the data."""

from functools import cache

import numpy as np
from scipy import special

from tbua.calibration.likelihood import Errors

_UNLIKELY = 0.005  # for each of the two checks of a target
_STREAK_LEVEL = 0.01
_SHORTEST_STREAK = 5


def is_out_of_reach(errors: Errors) -> bool:
    """Posterior predictive checks: of all the residuals together, and of the worst one."""
    count = len(errors.data)
    if errors.model == "within" or not count:
        return False
    together = special.chdtrc(count, (errors.innovations() ** 2).sum(axis=0)).mean()
    worst = min(tail.mean(axis=1).min() for tail in errors.tails())
    return bool(min(together, 2 * count * worst) < _UNLIKELY)


def streak_correlation(errors: Errors) -> float | None:
    """The correlation of each residual with the next, if it is more than chance gives to independent errors."""
    if errors.model == "within" or np.isnan(errors.data.time).any():
        return None
    times, which = np.unique(errors.data.time, return_inverse=True)
    if len(times) < _SHORTEST_STREAK:
        return None
    residuals = np.bincount(which, np.median(errors.innovations(), axis=1)) / np.sqrt(np.bincount(which))
    found = float(_lag_correlation(residuals))
    return found if found > _chance_correlation(len(times)) else None


def _lag_correlation(series: np.ndarray) -> np.ndarray:
    """Not centred, so that residuals which all lie on one side count as a streak."""
    return (series[1:] * series[:-1]).sum(axis=0) / np.maximum((series**2).sum(axis=0), 1e-300)


@cache
def _chance_correlation(count: int) -> float:
    if count > 100:
        return float(special.ndtri(1 - _STREAK_LEVEL) / np.sqrt(count))
    independent = np.random.default_rng(0).standard_normal((count, 20_000))
    return float(np.quantile(_lag_correlation(independent), 1 - _STREAK_LEVEL))
