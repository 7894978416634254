"""A parameter's uncertainty, in its own units."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Kind = Literal["uniform", "loguniform", "triangular", "normal", "lognormal", "beta", "gamma"]

# The kinds that have a shape of their own, and where each lies unless it is truncated.
SUPPORT = {
    "normal": (-math.inf, math.inf),
    "lognormal": (0.0, math.inf),
    "beta": (0.0, 1.0),
    "gamma": (0.0, math.inf),
}
_EDGE = 2.0**-53  # a design's row may hold exactly 0, where an unbounded quantile is infinite


@dataclass(frozen=True)
class Distribution:
    """`low` and `high` bound the draws.

    `shape` is (mode,) for triangular, (mean, sd) for normal, the same of the logarithm for lognormal,
    (a, b) for beta and (shape, scale) for gamma: always before truncation.
    """

    kind: str
    low: float
    high: float
    shape: tuple[float, ...] = ()

    def quantile(self, u: ArrayLike) -> np.ndarray:
        """The values below which the shares `u` of the draws lie. Always finite, and within the bounds."""
        u = np.asarray(u, dtype=float)
        if self.kind == "uniform":
            values = self.low + u * (self.high - self.low)
        elif self.kind == "loguniform":
            values = np.exp(math.log(self.low) + u * (math.log(self.high) - math.log(self.low)))
        elif self.kind == "triangular":
            width = self.high - self.low
            rise = (self.shape[0] - self.low) / width
            values = self.low + width * np.where(u < rise, np.sqrt(u * rise), 1 - np.sqrt((1 - u) * (1 - rise)))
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
        """In words, for a table that has the bounds in columns of their own."""
        if self.kind == "triangular":
            return f"triangular (mode {self.shape[0]:.4g})"
        if self.kind not in SUPPORT:
            return self.kind
        mean, sd = self._moments()
        low, high = self._inverse_tail(np.array([0.025, 0.975]), upper=False)
        cut = "" if (self.low, self.high) == SUPPORT[self.kind] else f", truncated to [{self.low:g}, {self.high:g}]"
        return f"{self.kind} (mean {mean:.4g}, sd {sd:.4g}, 95% from {low:.4g} to {high:.4g}){cut}"

    def _moments(self) -> tuple[float, float]:
        a, b = self.shape
        if self.kind == "lognormal":
            with np.errstate(over="ignore"):
                mean = np.exp(a + b * b / 2)
                return mean, mean * np.sqrt(np.expm1(b * b))
        if self.kind == "beta":
            return a / (a + b), math.sqrt(a * b / (a + b + 1)) / (a + b)
        return (a * b, math.sqrt(a) * b) if self.kind == "gamma" else (a, b)

    def _kept_tail(self) -> tuple[bool, float, float]:
        """The tail probabilities of the two bounds, from the nearer side, where they keep their digits."""
        upper = self._tail(self.low, upper=False) > 0.5
        return upper, self._tail(self.low, upper), self._tail(self.high, upper)

    def _tail(self, x: float, upper: bool) -> float:
        from scipy import special

        a, b = self.shape
        if self.kind == "beta":
            return float((special.betaincc if upper else special.betainc)(a, b, x))
        if self.kind == "gamma":
            return float((special.gammaincc if upper else special.gammainc)(a, x / b))
        if self.kind == "lognormal":
            x = math.log(x) if x > 0 else -math.inf
        return float(special.ndtr((a - x) / b if upper else (x - a) / b))

    def _inverse_tail(self, p: np.ndarray, upper: bool) -> np.ndarray:
        from scipy import special

        a, b = self.shape
        p = np.clip(p, np.finfo(float).tiny, 1 - _EDGE)
        if self.kind == "beta":
            return (special.betainccinv if upper else special.betaincinv)(a, b, p)
        if self.kind == "gamma":
            return b * (special.gammainccinv if upper else special.gammaincinv)(a, p)
        normal = a + (-b if upper else b) * special.ndtri(p)
        return np.exp(normal) if self.kind == "lognormal" else normal
