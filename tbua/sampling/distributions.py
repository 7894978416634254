"""A parameter's uncertainty, in its own units."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tbua.sampling.families import FAMILIES

DistributionKind = Literal[
    "uniform",
    "loguniform",
    "triangular",
    "pert",
    "normal",
    "lognormal",
    "beta",
    "gamma",
    "exponential",
    "weibull",
    "gumbel",
    "halfcauchy",
]

# The kinds that have a shape of their own, and where each lies unless it is truncated.
SUPPORT = {kind: family.support for kind, family in FAMILIES.items()}
WITH_MODE = ("triangular", "pert")
_EDGE = 2.0**-53  # a design's row may hold exactly 0, where an unbounded quantile is infinite


@dataclass(frozen=True)
class Distribution:
    """One parameter's distribution, with its draws bounded by `low` and `high`.

    `shape` is (mode,) for triangular and pert, (mean, sd) for normal, the same of the logarithm for lognormal,
    (a, b) for beta, (shape, scale) for gamma and weibull, (location, scale) for gumbel, (mean,) for exponential and
    (scale,) for halfcauchy: always before truncation. An empirical distribution has its evenly spaced quantiles.
    """

    kind: str
    low: float
    high: float
    shape: tuple[float, ...] = ()

    def quantile(self, u: ArrayLike) -> np.ndarray:
        """Return the values below which the shares `u` of the draws lie. Always finite, and within the bounds."""
        u = np.asarray(u, dtype=float)
        if self.kind == "uniform":
            values = self.low + u * (self.high - self.low)
        elif self.kind == "loguniform":
            values = np.exp(math.log(self.low) + u * (math.log(self.high) - math.log(self.low)))
        elif self.kind == "triangular":
            width = self.high - self.low
            rise = (self.shape[0] - self.low) / width
            values = self.low + width * np.where(u < rise, np.sqrt(u * rise), 1 - np.sqrt((1 - u) * (1 - rise)))
        elif self.kind == "pert":
            rise = (self.shape[0] - self.low) / (self.high - self.low)
            unit = Distribution("beta", 0.0, 1.0, (1 + 4 * rise, 5 - 4 * rise))
            values = self.low + (self.high - self.low) * unit.quantile(u)
        elif self.kind == "empirical":
            values = np.interp(u, np.linspace(0, 1, len(self.shape)), self.shape)
        else:
            upper, first, last = self._kept_tail()
            values = self._inverse_tail(first + np.clip(u, _EDGE, 1 - _EDGE) * (last - first), upper)
        return np.clip(values, self.low, self.high)

    @property
    def kept_share(self) -> float:
        """The probability that truncation leaves."""
        if self.kind not in SUPPORT:
            return 1.0
        _, first, last = self._kept_tail()
        return abs(last - first)

    def describe(self) -> str:
        """Return the distribution in words, without its bounds, which a table has in columns of their own."""
        if self.kind in WITH_MODE:
            return f"{self.kind} (mode {self.shape[0]:.4g})"
        if self.kind == "empirical":
            low, median, high = self.quantile([0.025, 0.5, 0.975])
            return f"joint draws (median {median:.4g}, 95% from {low:.4g} to {high:.4g})"
        if self.kind not in SUPPORT:
            return self.kind
        with np.errstate(over="ignore"):
            mean, sd = FAMILIES[self.kind].moments(*self.shape)
        size = f"scale {self.shape[0]:.4g}" if self.kind == "halfcauchy" else f"mean {mean:.4g}, sd {sd:.4g}"
        low, high = self._inverse_tail(np.array([0.025, 0.975]), upper=False)
        cut = "" if (self.low, self.high) == SUPPORT[self.kind] else f", truncated to [{self.low:g}, {self.high:g}]"
        return f"{self.kind} ({size}, 95% from {low:.4g} to {high:.4g}){cut}"

    def _kept_tail(self) -> tuple[bool, float, float]:
        """Return the tail probabilities of the two bounds, from the nearer side, where they keep their digits."""
        upper = self._tail(self.low, upper=False) > 0.5
        return upper, self._tail(self.low, upper), self._tail(self.high, upper)

    def _tail(self, x: float, upper: bool) -> float:
        with np.errstate(over="ignore"):
            return float(FAMILIES[self.kind].tails[upper](x, *self.shape))

    def _inverse_tail(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return FAMILIES[self.kind].inverse_tails[upper](np.clip(p, np.finfo(float).tiny, 1 - _EDGE), *self.shape)
