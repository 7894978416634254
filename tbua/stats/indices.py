"""One method's indices for one outcome, with their intervals, notes and ranks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from tbua.results import notes
from tbua.results.codes import Reason, codes_of
from tbua.results.ranks import shared_ranks
from tbua.stats.methods import KINDS


def t_interval(estimate: np.ndarray, error: np.ndarray, replicates: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the 95% interval for a standard error that comes from so many replicates."""
    half = stdtrit(replicates - 1, 0.975) * error
    return estimate - half, estimate + half


def jackknife_interval(
    estimate: np.ndarray, left_out: np.ndarray, inflation: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the 95% interval from `left_out[g]`, the estimate without group g. `inflation` multiplies its width."""
    groups = len(left_out)
    return t_interval(estimate, np.sqrt((groups - 1) * left_out.var(axis=0)) * inflation, groups)


@dataclass
class Indices:
    """One method's indices for one outcome: an entry for each parameter, pair or group, and NaN where there is none."""

    method: str
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    n: float | np.ndarray  # the rows used
    p_value: np.ndarray = field(init=False)
    ranked: np.ndarray = field(init=False)
    _notes: list[list[str]] = field(init=False)

    def __post_init__(self) -> None:
        self.estimate, self.low, self.high = (np.array(x, dtype=float) for x in (self.estimate, self.low, self.high))
        self.p_value = np.full(len(self.estimate), np.nan)
        self.ranked = np.ones(len(self.estimate), dtype=bool)
        self._notes = [[] for _ in self.estimate]

    @classmethod
    def refused(cls, method: str, count: int, n: float, reason: str) -> Self:
        missing = np.full(count, np.nan)
        indices = cls(method, missing, missing, missing, n)
        indices.overrule(True, np.nan, reason)
        return indices

    @property
    def available(self) -> np.ndarray:
        return ~np.isnan(self.estimate)

    def says(self, reason: Reason) -> np.ndarray:
        return np.array([any(reason.is_in(codes_of(note)) for note in entry) for entry in self._notes], dtype=bool)

    def note(self, where: ArrayLike, phrase: str) -> None:
        for i in self._select(where) if phrase else ():
            self._notes[i].append(phrase)

    def note_each(self, phrases: Iterable[str]) -> None:
        for entry, phrase in zip(self._notes, phrases, strict=True):
            entry.append(phrase)

    def retract(self, *reasons: Reason) -> None:
        """Remove the notes that give any of these reasons."""
        self._notes = [[x for x in entry if not any(r.is_in(codes_of(x)) for r in reasons)] for entry in self._notes]

    def unrank(self, where: ArrayLike, reason: str) -> None:
        """Take away these entries' rank, and note why. The first reason stands."""
        self.note(self.ranked & np.asarray(where), reason)
        self.ranked[self._select(where)] = False

    def dismiss(self, where: ArrayLike, reason: str) -> None:
        """Take away these entries' rank, and replace their notes by `reason`."""
        for i in self._select(where):
            self.ranked[i], self._notes[i] = False, [reason]

    def overrule(self, where: ArrayLike, value: float, reason: str) -> None:
        """Replace the estimate and its interval by a known exact value, or by NaN."""
        chosen = self._select(where)
        self.estimate[chosen] = self.low[chosen] = self.high[chosen] = value
        self.p_value[chosen] = np.nan
        self.dismiss(where, reason)

    def mark_absent(self, where: ArrayLike) -> None:
        """Set these indices to exactly 0, unless the outcome has no indices at all."""
        if self.available.any():
            self.overrule(where, 0.0, notes.ABSENT)

    def adopt(self, where: ArrayLike, other: "Indices") -> None:
        """Take these entries from another estimate of the same indices."""
        chosen = self._select(where)
        for name in ("estimate", "low", "high", "p_value", "ranked"):
            getattr(self, name)[chosen] = getattr(other, name)[chosen]
        self.n = np.where(np.isin(np.arange(len(self.estimate)), chosen), other.n, self.n)
        for i in chosen:
            self._notes[i] = list(other._notes[i])

    def judge_intervals(self, widest: float = np.inf) -> None:
        """Unrank the indices whose interval holds 0, and warn of intervals wider than `widest`."""
        self.overrule(self.ranked & ~np.isfinite(self.estimate), np.nan, notes.NOT_ESTIMABLE)
        lacking = ~(np.isfinite(self.low) & np.isfinite(self.high))
        self.low[lacking] = self.high[lacking] = np.nan
        self.unrank(lacking, notes.NO_INTERVAL)
        self.unrank((self.low <= 0) & (self.high >= 0), notes.NOT_SIGNIFICANT)
        self.note(self.high - self.low > widest, notes.TOO_WIDE)

    def rows(self, names: Sequence[str]) -> Iterator[dict]:
        """Yield the table's row for each index, with its rank."""
        ranks = np.full(len(names), np.nan)
        ranks[self.ranked] = shared_ranks(self.low[self.ranked], self.high[self.ranked])
        n = np.broadcast_to(self.n, len(names)).tolist()
        low, high = (self.low, self.high) if KINDS[self.method].has_interval else np.full((2, len(names)), np.nan)
        for i, name in enumerate(names):
            yield {
                "parameter": name,
                "method": self.method,
                "estimate": self.estimate[i],
                "ci_low": low[i],
                "ci_high": high[i],
                "p_value": self.p_value[i],
                "rank": ranks[i],
                "n": n[i],
                "note": notes.join(*self._notes[i]),
            }

    def _select(self, where: ArrayLike) -> np.ndarray:
        return np.logical_and(where, np.ones(len(self.estimate), dtype=bool)).nonzero()[0]
