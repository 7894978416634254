"""Which input has the largest total index, as the inputs' spreads change.

Total indices share their denominator, so the leader has the largest mean of Jansen's squared differences. Each base row
of a design has its own set of spreads, and one regression for each input gives that mean for any set.
"""

from collections.abc import Callable

import numpy as np

_RIDGE = 10.0  # worth about 60 rows; it holds the slopes of an input that matters in few rows
_NEGLIGIBLE = 1e-4  # of the largest mean
_MISFIT = 0.1  # how far the regression's form may miss a log variance
_ROUGH, _CLEAR = 0.1, 0.9  # a share then has a standard error of about 0.04, unless it is above the second
_MOST_STEPS, _MOST_HALVINGS = 40, 30
LEAST_FACTOR = 0.001
_MOST_TRIALS, _CLOSE = 8, 0.02


def log_variances(squares: np.ndarray, log_factors: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the log of each input's total variance under each row's spreads, up to a constant.

    `squares[input, row]` are the squared changes that redrawing an input makes, under `log_factors[input, row]`.
    `totals` are the total indices with the spreads as given. They correct a fit as far as it is noisy.
    """
    (k, n), means = squares.shape, squares.mean(axis=1)
    scaled = log_factors * np.log(2) / abs(log_factors).max()
    fitted, as_given, errors = np.full((k, n), -np.inf), np.full(k, np.nan), np.zeros(k)
    for i in np.flatnonzero(means > _NEGLIGIBLE * means.max()):
        # In a linear model, the variance follows the square of the input's own factor alone.
        terms, offset = np.vstack([np.ones(n), scaled, scaled[i] ** 2]), 2 * log_factors[i]
        slopes = _gamma_regression(squares[i] / means[i], terms, offset)
        fitted[i], as_given[i] = np.log(means[i]) + offset + slopes @ terms, np.log(means[i]) + slopes[0]
        errors[i] = np.std(squares[i] * np.exp(-fitted[i])) * 2 / np.sqrt(n)
    if (known := (totals > 0) & (errors > 0)).any():
        gaps, errors = np.log(totals[known]) - as_given[known], errors[known]
        gaps -= np.average(gaps, weights=totals[known])
        fitted[known] += np.clip(gaps * errors**2 / (errors**2 + _MISFIT**2), -3 * errors, 3 * errors)[:, None]
    return fitted


def is_rough(squares: np.ndarray, log_variances: np.ndarray) -> bool:
    """Return whether the two most frequent leaders' variances are noisy, beside how far the sets move them apart."""
    shares = lead_shares(log_variances)
    pair = np.argsort(-shares, kind="stable")[:2]
    if shares[pair[0]] > _CLEAR:
        return False
    errors = squares[pair].std(axis=1) / squares[pair].mean(axis=1) / np.sqrt(squares.shape[1])
    return bool(np.hypot(*errors) > _ROUGH * np.diff(log_variances[pair], axis=0).std())


def lead_shares(log_variances: np.ndarray) -> np.ndarray:
    """Return the share of the sets in which each input of `log_variances[input, set]` leads."""
    return np.bincount(log_variances.argmax(axis=0), minlength=len(log_variances)) / log_variances.shape[1]


def _gamma_regression(values: np.ndarray, terms: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Fit a gamma regression with a log link by Newton's method, and return its slopes."""
    ridge = np.append(1e-9, np.full(len(terms) - 1, _RIDGE))

    def loss(slopes: np.ndarray) -> float:
        predictor = offset + slopes @ terms
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.sum(values * np.exp(-predictor) + predictor) + ridge @ slopes**2 / 2)

    slopes = np.zeros(len(terms))
    slopes[0] = np.log(np.mean(values * np.exp(-offset)))
    least = loss(slopes)
    for _ in range(_MOST_STEPS):
        ratios = values * np.exp(-offset - slopes @ terms)
        step = np.linalg.solve((terms * ratios) @ terms.T + np.diag(ridge), terms @ (ratios - 1) - ridge * slopes)
        for _ in range(_MOST_HALVINGS):
            if (tried := loss(slopes + step)) <= least:
                slopes, least = slopes + step, tried
                break
            step /= 2
        if abs(step).max() < 0.01:
            break
    return slopes


def losing_factor(lead_at: Callable[[float], float], lead: float) -> float:
    """Return the factor at which `lead_at(factor)`, the leader's variance over its best rival's, falls to 1.

    `lead` is its value at 1. The result is NaN if the lead holds down to LEAST_FACTOR.
    """
    x, gap, slope, floor = 0.0, np.log(lead), 2.0, np.log(LEAST_FACTOR)
    held, lost = 0.0, -np.inf
    for _ in range(_MOST_TRIALS):
        following = max(x - gap / slope, floor)
        if abs(gap) < _CLOSE:
            return float(np.exp(following))
        if not lost < following < held:
            following = (lost + held) / 2
        with np.errstate(divide="ignore"):
            found = np.log(lead_at(float(np.exp(following))))
        if np.isnan(found) or (found > 0 and following == floor):
            return np.nan
        held, lost = (following, lost) if found > 0 else (held, following)
        x, gap, slope = following, found, np.clip((found - gap) / (following - x), 0.1, 20)
    return float(np.exp((lost + held) / 2)) if np.isfinite(lost) else np.nan
