"""R0 over the draws when levers are set to one value and the other parameters keep their uncertainty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.expressions.numeric import Values
from tbua.model.model import Parameter
from tbua.stats.failures import too_many_failed
from tbua.symbolic.r0.reproduction import Reproduction


@dataclass(frozen=True)
class Sample:
    """The first `n` draws of the Latin hypercube's `total`, and the nominal values of the fixed parameters."""

    reproduction: Reproduction
    nominal: Mapping[str, float]
    draws: Mapping[str, np.ndarray]
    n: int
    total: int

    def first(self, n: int) -> "Sample":
        draws = {name: values[:n] for name, values in self.draws.items()}
        return Sample(self.reproduction, self.nominal, draws, min(n, self.n), self.total)

    def r0(self, levers: Values) -> np.ndarray:
        """The draws are the last axis. A lever may be a column of values."""
        r0 = self.reproduction.values({**self.nominal, **self.draws, **levers})
        return np.broadcast_to(r0, (*r0.shape[:-1], self.n))

    def undefined_note(self, defined: int) -> str:
        return f"R0 is not defined in {self.n - defined:,} of {self.n:,} draws" if defined < self.n else ""

    def is_uncertain_without(self, lever: str) -> bool:
        return any(name != lever and name in self.reproduction.depends_on for name in self.draws)


def count_defined(r0: np.ndarray) -> int:
    return len(r0) - int(np.count_nonzero(np.isnan(r0)))


def share_controlled(r0: np.ndarray) -> float:
    """P(R0 < 1) over the draws that have an R0; NaN where too few have."""
    defined = count_defined(r0)
    return math.nan if too_many_failed(len(r0) - defined, len(r0)) else np.count_nonzero(r0 < 1) / defined


def stated_range(parameter: Parameter) -> tuple[float, float]:
    """The parameter's range; an open end is its 2.5% or 97.5% point, and a fixed parameter is its value."""
    distribution = parameter.distribution
    if distribution is None:
        return parameter.value, parameter.value
    if math.isfinite(distribution.low) and math.isfinite(distribution.high):
        return distribution.low, distribution.high
    low, high = distribution.quantile(np.array([0.025, 0.975]))
    return float(low), float(high)


@dataclass(frozen=True)
class _Summary:
    share: float
    defined: int
    gaps: Mapping[float, float]


class LeverResponse:
    """How the distribution of R0 follows one lever. Each value of the lever is computed once.

    P(R0 < 1) is a staircase, which a root finder cannot follow. But it reaches a level exactly where that
    quantile of R0 is under 1, and the quantile is continuous. `gap` is the quantile's distance from 1.
    """

    def __init__(self, sample: Sample, lever: str, levels: Sequence[float]) -> None:
        self.sample, self.lever, self._levels = sample, lever, levels
        self._known: dict[float, _Summary] = {}

    def r0(self, value: float) -> np.ndarray:
        r0 = self.sample.r0({self.lever: value})
        self._known[value] = self._summarise(r0)
        return r0

    def share(self, value: float) -> float:
        return self._at(value).share

    def defined(self, value: float) -> int:
        return self._at(value).defined

    def gap(self, value: float, level: float) -> float:
        """Negative where P(R0 < 1) is at least `level`; NaN where too many draws have no R0."""
        return self._at(value).gaps[level]

    def _at(self, value: float) -> _Summary:
        if value not in self._known:
            self.r0(value)
        return self._known[value]

    def _summarise(self, r0: np.ndarray) -> _Summary:
        share, defined = share_controlled(r0), count_defined(r0)
        if math.isnan(share):
            return _Summary(share, defined, dict.fromkeys(self._levels, math.nan))
        ordered = np.sort(r0)  # NaN goes last
        # The offset keeps 0.8 * 35, which is a hair over 28, from asking for one draw more.
        quantiles = ordered[[max(math.ceil(level * defined - 1e-9) - 1, 0) for level in self._levels]]
        gaps = np.minimum(quantiles, 1e100) - 1
        return _Summary(share, defined, dict(zip(self._levels, gaps.tolist(), strict=True)))
