"""The times of an event whose schedule changes during the run.

A round falls when the clock reaches `at`, and the next as soon as the time since the last reaches `every`, each as it
stands at that moment. A round after `until` is left out. Where `at` jumps, the rounds are set anew on `at` + k·`every`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from tbua import limits
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values, evaluate_all

UNTIL_SLACK = 1e-9  # of the interval: 0.1 added up three times must reach 0.3
_NEVER = 1e300
_CELLS = 16  # of a moving stretch: a round that falls due and is put off again within one is not seen
_HALVINGS = 60


class Stretch(NamedTuple):
    """A span of time in which a schedule does not jump."""

    start: float
    end: float
    is_moving: bool  # a value ramps, or follows a table


@dataclass(frozen=True, eq=False)
class Rounds:
    """Each run's rising times, and then infinity. A run without a usable schedule has NaN in place of its times."""

    times: np.ndarray
    firsts: np.ndarray  # where each run's times begin; one number if all runs share them

    def take(self, runs: slice | np.ndarray) -> "Rounds":
        """Return the rounds of these runs."""
        return Rounds(self.times, self.firsts[runs]) if self.firsts.ndim else self

    def of_run(self, run: int) -> np.ndarray:
        """Return one run's times."""
        rest = self.times[self.firsts[run] if self.firsts.ndim else self.firsts :]
        return rest[: np.isposinf(rest).argmax()]


@np.errstate(all="ignore")
def find_rounds(
    times: Sequence[sp.Expr],
    every: sp.Expr | None,
    until: sp.Expr | None,
    inputs: Values,
    stretches: Sequence[Stretch],
    start: float,
    slack: float,
) -> Rounds:
    """Return the rounds from `start` on. The expressions may read t, and times within `slack` are one time."""
    repeats = [sp.Float(_NEVER) if x is None else x for x in (every, until)]
    shape = np.broadcast_shapes(*map(np.shape, evaluate_all([*times, *repeats], {**inputs, TIME.name: start})))
    count = int(np.prod(shape))
    series = [_Series([at, *repeats], inputs, count, slack) for at in times]
    for one in series:
        for stretch in stretches:
            one.follow(stretch)
    undefined = np.logical_or.reduce([one.undefined for one in series])
    runs, found = (np.concatenate(x) for x in zip(*(part for one in series for part in one.found), strict=True))
    kept = (found >= start - slack) & ~undefined[runs]
    runs = np.concatenate([runs[kept], np.flatnonzero(undefined), np.arange(count)])
    found = np.concatenate([found[kept], np.full(undefined.sum(), np.nan), np.full(count, np.inf)])
    order = np.lexsort((np.nan_to_num(found), runs))
    runs, found = runs[order], found[order]
    is_new = np.append(True, (runs[1:] != runs[:-1]) | ~(np.diff(found) <= 4 * slack))
    return Rounds(found[is_new], np.searchsorted(runs[is_new], np.arange(count)).reshape(shape))


class _Series:
    """The rounds that follow from one of an event's times, in each run."""

    def __init__(self, schedule: list[sp.Expr], inputs: Values, count: int, slack: float) -> None:
        self._schedule, self._inputs, self._count, self._slack = schedule, dict(inputs), count, slack
        self._at = np.full(count, np.nan)  # as it last stood
        self._last = np.full(count, np.nan)  # from `at` to the latest round; NaN before the first
        self.undefined = np.zeros(count, dtype=bool)
        self.found = [(np.zeros(0, dtype=np.intp), np.zeros(0))]  # runs, and a time for each

    def follow(self, stretch: Stretch) -> None:
        """Add the rounds of the next stretch."""
        start, end = stretch.start, stretch.end - self._slack
        if not stretch.is_moving:
            self._follow_steadily(start, end, *self._begin(start, 0.5 * (start + stretch.end)))
            return
        self._begin(start, start)
        for low, high in pairwise(np.linspace(start, end, _CELLS + 1)):
            self._follow_closely(low, high)
        self._at = self._values(np.nextafter(stretch.end, -np.inf))[0]

    def _values(self, time: float | np.ndarray) -> list[np.ndarray]:
        """Return `at`, `every` and `until` at this time."""
        self._inputs[TIME.name] = time
        return [np.broadcast_to(x, self._count) for x in evaluate_all(self._schedule, self._inputs)]

    def _begin(self, start: float, read_at: float) -> list[np.ndarray]:
        """Set the series anew in the runs in which `at` has jumped, and return the schedule."""
        at, every, until = self._values(read_at)
        self.undefined |= np.isnan(at + until) | ~(every > 0)
        late = start - self._slack - at
        anew = np.where(late > 0, (np.ceil(late / every) - 1) * every, np.nan)
        self._at, self._last = at, np.where(abs(at - self._at) <= 1e3 * self._slack, self._last, anew)
        return [at, every, until]

    def _follow_steadily(self, start: float, end: float, at: np.ndarray, every: np.ndarray, until: np.ndarray) -> None:
        first = np.maximum(at + np.nan_to_num(self._last + every), start)
        due = np.ceil((end - first) / every).clip(min=0)
        held = np.minimum(due, np.floor((until - first) / every + UNTIL_SLACK) + 1).clip(min=0)
        self.undefined |= held > limits.ROUNDS
        counts = np.where(self.undefined, 0, held).astype(np.intp)
        runs = np.repeat(np.arange(self._count), counts)
        places = np.arange(len(runs)) - (np.cumsum(counts) - counts)[runs]
        self.found.append((runs, first[runs] + places * every[runs]))
        self._last = np.where(due > 0, first + (due - 1) * every - at, self._last)

    def _follow_closely(self, start: float, end: float) -> None:
        at, every, until = self._values(end)
        self.undefined |= np.isnan(at + until) | ~(every * limits.ROUNDS > _CELLS * (end - start))
        # A ramp can take `at` from the past into the future.
        self._last = np.where(self._values(start)[0] > start + 2 * self._slack, np.nan, self._last)
        low, high = np.full(self._count, start), np.full(self._count, end)
        while (is_due := (self._overdue(high) >= 0) & ~self.undefined).any():
            low = np.where(is_due, self._first_due(low, high, is_due), low)
            at, every, until = self._values(low)
            self.undefined |= is_due & ~(every > self._slack)
            runs = np.flatnonzero(is_due & (low <= until + UNTIL_SLACK * every))
            self.found.append((runs, low[runs]))
            self._last = np.where(is_due, low - at, self._last)

    def _overdue(self, time: np.ndarray) -> np.ndarray:
        """Return how late the next round is at this time."""
        at, every, _ = self._values(time)
        return np.asarray(time - at - np.nan_to_num(self._last + every))

    def _first_due(self, low: np.ndarray, high: np.ndarray, is_due: np.ndarray) -> np.ndarray:
        """Return when the next round falls due. A ramp is a straight line, so the chord mostly finds it."""
        before, after = self._overdue(low), self._overdue(high)
        chord = np.where(before >= 0, low, low + (high - low) * before / (before - after))
        is_found = (before >= 0) | (abs(self._overdue(chord)) <= 0.25 * self._slack)
        for _ in range(_HALVINGS if (is_due & ~is_found).any() else 0):
            middle = 0.5 * (low + high)
            is_late = self._overdue(middle) >= 0
            low, high = np.where(is_late, low, middle), np.where(is_late, middle, high)
        return np.where(is_found, chord, high)
