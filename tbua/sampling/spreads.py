"""A distribution with its spread about the median multiplied by a factor."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from tbua.sampling.distributions import Distribution

_ON_LOG_SCALE = ("loguniform", "lognormal", "gamma", "exponential", "weibull", "halfcauchy")
_PROBABILITIES = expit(np.linspace(-23, 23, 1_841))


class Spread:
    """Stretches a distribution on its own scale: the log if it is for positive values, the logit for a beta.

    What then lies outside `valid` is cut off, as in a truncated distribution.
    """

    def __init__(self, distribution: Distribution, valid: tuple[float, float]) -> None:
        self._distribution, self._valid = distribution, valid
        self._to: Callable[..., np.ndarray] = np.asarray
        self._back: Callable[..., np.ndarray] = np.asarray
        support = -np.inf, np.inf
        if distribution.kind in _ON_LOG_SCALE:
            self._to, self._back, support = np.log, np.exp, (0.0, np.inf)
        elif distribution.kind == "beta":
            self._to, self._back, support = logit, expit, (0.0, 1.0)
        self._median, self._quantiles = self._scaled_quantile(0.5), self._scaled_quantile(_PROBABILITIES)
        with np.errstate(divide="ignore"):
            self._limits = self._to(np.clip(valid, *support))
        least, most = np.clip(valid, *support)
        # A wider distribution then has values that this one never draws.
        self.is_bounded = bool(distribution.low > least or distribution.high < most)

    def quantile(self, u: ArrayLike, factor: ArrayLike) -> np.ndarray:
        """Return the stretched distribution's values at the probabilities `u`."""
        first, last = (
            np.interp(self._unstretched(limit, factor), self._quantiles, _PROBABILITIES, left=0.0, right=1.0)
            for limit in self._limits
        )
        scaled = self._scaled_quantile(first + np.asarray(u) * (last - first))
        with np.errstate(over="ignore"):
            return np.clip(self._back(self._median + np.asarray(factor) * (scaled - self._median)), *self._valid)

    def weights(self, values: np.ndarray, factor: float) -> np.ndarray:
        """Return the stretched density over the original at these values, up to a constant; NaN far out in a tail."""
        steps = np.diff(self._quantiles)
        kept = np.isfinite(steps) & (steps > 0)
        places, logs = (self._quantiles[:-1] + steps / 2)[kept], np.log(np.diff(_PROBABILITIES)[kept] / steps[kept])
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = self._to(values)
            new, old = (
                np.interp(x, places, logs, -np.inf, -np.inf) for x in (self._unstretched(scaled, factor), scaled)
            )
            return np.where(np.isfinite(old), np.exp(new - old), np.nan)

    def _unstretched(self, scaled: ArrayLike, factor: ArrayLike) -> np.ndarray:
        return self._median + (scaled - self._median) / np.asarray(factor)

    def _scaled_quantile(self, u: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self._to(self._distribution.quantile(u))
