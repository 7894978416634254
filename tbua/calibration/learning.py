"""What the data taught about each parameter, from draws of the prior and of the posterior."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy import special, stats

from tbua.sampling.distributions import Distribution

Side = Literal["low", "high"]

_UNCHANGED = 0.1  # the largest difference between the two cumulative distributions
_TAIL = 0.005
# A parameter is known only in combination if it keeps this much of its prior's spread, on the normal scale,
_STILL_WIDE = 0.4
# and knowing the others would leave it no more than this share of that spread.
_TIED = 0.4
_PARTNER = 0.25  # the least weight of a partner in the combination, against the largest


def is_unchanged(prior: np.ndarray, posterior: np.ndarray) -> bool:
    noise = 1.5 / np.sqrt(len(posterior))
    return bool(stats.ks_2samp(prior, posterior, method="asymp").statistic < max(_UNCHANGED, noise))


def piled_against(distribution: Distribution, prior: np.ndarray, posterior: np.ndarray) -> Side | None:
    """Return the bound that the posterior has moved towards, and at which its density does not fall away."""
    is_log = distribution.kind in ("loguniform", "lognormal")
    bounds: dict[Side, float] = {"low": distribution.low, "high": distribution.high}
    for side, bound in bounds.items():
        if not np.isfinite(bound) or (is_log and bound <= 0) or (distribution.kind == "gamma" and bound == 0):
            continue
        before, after = (abs(np.log(x / bound) if is_log else x - bound) for x in (prior, posterior))
        # Within a fifth of the mean distance lie 10% of a level density, and 18% of an exponential one.
        if after.mean() < 0.6 * before.mean() and (after < after.mean() / 5).mean() > 0.09:
            return side
    return None


def prior_tail(prior: np.ndarray, posterior: np.ndarray) -> Side | None:
    """Return the tail of the prior that holds the posterior's median, if that is outside its central 99%."""
    below = (prior < np.median(posterior)).mean()
    return "low" if below < _TAIL else "high" if below > 1 - _TAIL else None


def combinations(prior: Mapping[str, np.ndarray], posterior: Mapping[str, np.ndarray]) -> dict[str, list[str]]:
    """Return the parameters that stay uncertain alone but that the data tie to others, each with those others."""
    names = [name for name in posterior if np.ptp(posterior[name]) > 0 and np.ptp(prior[name]) > 0]
    if len(names) < 2:
        return {}
    before, after = (_precision([draws[name] for name in names]) for draws in (prior, posterior))
    found = {}
    for i, name in enumerate(names):
        if before[i, i] / after[i, i] < _TIED**2 and _kept_spread(prior[name], posterior[name]) > _STILL_WIDE:
            weights = np.where(np.arange(len(names)) == i, 0.0, abs(after[i]))
            found[name] = [names[j] for j in np.argsort(-weights) if weights[j] >= _PARTNER * weights.max()]
    return found


def _precision(columns: list[np.ndarray]) -> np.ndarray:
    """Return the inverse correlation matrix of the normal scores. Its diagonal is 1/(1 - R²) given the others."""
    scores = special.ndtri(stats.rankdata(columns, axis=1) / (len(columns[0]) + 1))
    return np.linalg.inv(np.corrcoef(scores) + 1e-9 * np.eye(len(columns)))


def _kept_spread(prior: np.ndarray, posterior: np.ndarray) -> float:
    return float(special.ndtri((np.searchsorted(np.sort(prior), posterior) + 0.5) / (len(prior) + 1)).std())
