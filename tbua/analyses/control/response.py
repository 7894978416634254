"""The scores of the draws when levers are set to one value and the other parameters keep their uncertainty."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tbua.analyses.control.aims import Aim
from tbua.model.model import Parameter
from tbua.stats.failures import too_many_failed
from tbua.stats.paired import share_interval

KEPT_SCORES = 2_000  # at each value of a lever


@dataclass(frozen=True)
class AimSample:
    """An aim, with the first `n` draws of the Latin hypercube's `total`."""

    aim: Aim
    draws: Mapping[str, np.ndarray]
    n: int
    total: int
    effective: Callable[[int], float]  # how many independent draws so many of these are worth

    def first(self, n: int) -> "AimSample":
        return replace(self, draws={name: values[:n] for name, values in self.draws.items()}, n=min(n, self.n))

    def scores(self, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        return self.aim.scores(self.draws, self.n, levers)

    def interval(self, share: float) -> tuple[float, float]:
        return share_interval(share, self.effective(self.n))

    def undefined_note(self, defined: int) -> str:
        subject = self.aim.words.subject
        return f"{subject} is not defined in {self.n - defined:,} of {self.n:,} draws" if defined < self.n else ""

    def is_uncertain_without(self, lever: str) -> bool:
        held = "" if self.aim.sees_history else lever
        return any(name != held and name in self.aim.reads for name in self.draws)


def count_defined(scores: np.ndarray) -> int:
    return len(scores) - int(np.count_nonzero(np.isnan(scores)))


def share_met(scores: np.ndarray) -> float:
    """Return the share of the defined scores that are under 1; NaN where too few have."""
    defined = count_defined(scores)
    return math.nan if too_many_failed(len(scores) - defined, len(scores)) else np.count_nonzero(scores < 1) / defined


def stated_range(parameter: Parameter) -> tuple[float, float]:
    """Return the parameter's range: its central 95% if it is unbounded, and its value if it is fixed."""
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
    first_scores: np.ndarray


class LeverResponse:
    """How the distribution of the score follows one lever. Each value of the lever is computed once.

    The probability is a staircase, which a root finder cannot follow. But it reaches a level exactly where that
    quantile of the score is under 1, and the quantile is continuous. `gap` is the quantile's distance from 1.
    """

    def __init__(self, sample: AimSample, lever: str, levels: Sequence[float]) -> None:
        self.sample, self.lever, self._levels = sample, lever, levels
        self._known: dict[float, _Summary] = {}

    def scores(self, value: float) -> np.ndarray:
        scores = self.sample.scores({self.lever: value})
        self._known[value] = self._summarise(scores)
        return scores

    @property
    def known(self) -> list[float]:
        """The values of the lever that have been computed, in order."""
        return sorted(self._known)

    def share(self, value: float) -> float:
        return self._at(value).share

    def defined(self, value: float) -> int:
        return self._at(value).defined

    def first_scores(self, value: float) -> np.ndarray:
        return self._at(value).first_scores

    def gap(self, value: float, level: float) -> float:
        """Return the score's `level` quantile less 1, which is negative where the probability is at least `level`."""
        return self._at(value).gaps[level]

    def _at(self, value: float) -> _Summary:
        if value not in self._known:
            self.scores(value)
        return self._known[value]

    def _summarise(self, scores: np.ndarray) -> _Summary:
        share, defined = share_met(scores), count_defined(scores)
        if math.isnan(share):
            return _Summary(share, defined, dict.fromkeys(self._levels, math.nan), scores[:KEPT_SCORES].copy())
        ordered = np.sort(scores)  # NaN goes last
        # The offset keeps 0.8 * 35, which is a hair over 28, from asking for one draw more.
        quantiles = ordered[[max(math.ceil(level * defined - 1e-9) - 1, 0) for level in self._levels]]
        gaps = np.minimum(quantiles, 1e100) - 1
        return _Summary(
            share, defined, dict(zip(self._levels, gaps.tolist(), strict=True)), scores[:KEPT_SCORES].copy()
        )
