"""Sobol indices from running sums, so that a design of any length needs the memory of one block.

First order: Saltelli et al. (2010), as in SALib. Total: Janon et al. (2014), which divides Jansen's numerator by the
variance of the same two columns, so that an extreme run enters both. Intervals: a jackknife over the scrambles.
Shapley effects: the mean gain in Jansen's total along random orders of the inputs (Song et al. 2016; Goda 2021).
"""

import numpy as np

from tbua.results import notes
from tbua.sampling.designs import SCRAMBLES, SobolDesign
from tbua.stats.failures import dropped_note, too_many_failed
from tbua.stats.indices import Indices, jackknife_interval
from tbua.stats.outputs import Outputs
from tbua.stats.sobol_blocks import SummedBlock, Sums, summed

FEWEST_ROWS = 2 * SCRAMBLES
WIDEST = 0.1
# The variance rests on (number of values / kurtosis) runs in effect. With fewer than this, intervals cover too rarely.
_FEWEST_EFFECTIVE_RUNS = 100
HEAVY_KURTOSIS = 10
_LOWER_TAIL = "use more samples, since a logarithm does not shorten a lower tail"


class SobolSums:
    """Accumulates one outcome's runs, in order, and gives its Sobol indices.

    Each block has whole base rows, and the same number for each scramble.
    """

    def __init__(self, design: SobolDesign, inflation: float = 1.0) -> None:
        self.rows = self.failed = 0
        self.first: SummedBlock | None = None
        self._design, self._inflation = design, inflation
        self._sums: Sums | None = None
        self._scale, self._floor = 1.0, 0.0
        self._common = -np.inf, np.inf
        self._moves = np.zeros(len(design.total_runs), dtype=bool)

    def add(self, outputs: Outputs) -> None:
        self.add_block(summed(self._design, outputs, self.rows, self.first))

    def add_block(self, block: SummedBlock) -> None:
        self.first = self.first or block
        self.rows += block.rows
        self.failed += block.failed
        self._scale, self._floor = block.scale, block.floor
        self._common = max(self._common[0], block.common[0]), min(self._common[1], block.common[1])
        self._moves |= block.moves
        if block.sums:
            with np.errstate(all="ignore"):
                self._sums = block.sums if self._sums is None else self._sums + block.sums

    @property
    def spoilt(self) -> bool:
        return too_many_failed(self.failed, self.rows)

    @property
    def spread(self) -> float:
        """The outcome's standard deviation."""
        if self._sums is None:
            return np.nan
        mean, square = self._sums.powers.sum(axis=0)[:2] / (2 * self._sums.rows.sum())
        with np.errstate(all="ignore"):
            return np.sqrt(square - mean**2) * self._scale

    @property
    def kurtosis(self) -> float:
        if self._sums is None:
            return np.nan
        with np.errstate(all="ignore"):
            return _tail(*self._sums.powers.sum(axis=0) / (2 * self._sums.rows.sum()))[0]

    def indices(self, failure_note: str = notes.TOO_MANY_FAILED) -> list[Indices]:
        """Return first-order and total indices; then any second-order ones, groups' and Shapley effects."""
        n = self.rows - self.failed
        if self.spoilt:
            return self.refused(failure_note, n)
        if self._sums is None or n < FEWEST_ROWS:
            return self.refused(notes.TOO_FEW_ROWS(needed=f"Sobol indices need at least {FEWEST_ROWS} base rows"), n)
        with np.errstate(all="ignore"):
            means = self._sums.means()
            moves = self._moves & ~(np.sqrt(means.dd[0]) * self._scale <= self._floor)
            if self._common[0] <= self._common[1] or (self._floor and self.spread <= self._floor):
                return self.refused(notes.CONSTANT, n)
            tail = _tail(*means.powers[0] / 2)
            return [
                self._judged(method, estimates, inert, *tail)
                for method, (estimates, inert) in zip(self._counts(), self._estimates(means, ~moves), strict=True)
            ]

    def _counts(self) -> dict[str, int]:
        k, groups = self._design.dimensions, len(self._design.groups)
        counts = {"sobol_first": k, "sobol_total": k, "sobol_second": k * (k - 1) // 2 * self._design.second_order}
        counts |= {"sobol_group_first": groups, "sobol_group_total": groups}
        counts |= {"shapley": k, "shapley_group": groups} if self._design.shapley else {}
        return {method: count for method, count in counts.items() if count}

    def refused(self, reason: str, rows: int) -> list[Indices]:
        """Return each of the design's kinds of index, empty for this reason."""
        return [Indices.refused(method, k, rows, reason) for method, k in self._counts().items()]

    def _estimates(self, m: Sums, inert: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        k = self._design.dimensions
        mean = m.powers[:, :1] / 2
        variance = m.powers[:, 1:2] / 2 - mean**2
        mean_of_all_runs = (2 * mean + (m.a + m.d[:, :k]).sum(axis=1, keepdims=True)) / (k + 2)
        first = (m.eb - mean_of_all_runs * m.e) / variance
        first[:, list(self._design.split)] = _conditional_first_order(m, list(self._design.split))
        total = m.dd / 2 / (m.aa + m.da + m.dd / 2 - (m.a + m.d / 2) ** 2)
        i, j = np.triu_indices(k, 1)
        # A dependent parameter that moves nothing may still tell of its partners.
        silent = inert & ~np.isin(np.arange(len(inert)), self._design.split)
        estimates = [
            (first[:, :k], silent[:k]),
            (total[:, :k], inert[:k]),
            (m.pairs / variance, inert[i] | inert[j]),
            (first[:, k:], silent[k:]),
            (total[:, k:], inert[k:]),
        ]
        if self._design.shapley:
            shapley = m.gains / m.gains.sum(axis=1, keepdims=True)
            of_groups = np.array([shapley[:, list(group)].sum(axis=1) for group in self._design.groups]).T
            estimates += [(shapley, silent[:k]), (of_groups, silent[k:])]
        return [pair for pair in estimates if pair[0].size]

    def _judged(
        self, method: str, estimates: np.ndarray, inert: np.ndarray, kurtosis: float, is_upper: bool
    ) -> Indices:
        n = self.rows - self.failed
        indices = Indices(method, estimates[0], *jackknife_interval(estimates[0], estimates[1:], self._inflation), n)
        judge_shares(indices)
        note_tail(indices, kurtosis, is_upper, 2 * n)
        indices.dismiss(inert & indices.available, notes.NO_EFFECT)
        indices.note(indices.available, dropped_note(self.failed, self.rows))
        return indices


def _conditional_first_order(m: Sums, split: list[int]) -> np.ndarray:
    """Estimate dependent inputs' first-order indices by Janon's correlation, less the run's regression on `a`.

    Saltelli's estimator subtracts all of `a`, which adds noise where redrawing the partners leaves little of it.
    """
    mean_b, mean_run = m.powers[:, :1] - m.a, m.a + m.e[:, split]
    variance_a, variance_b = m.aa - m.a**2, m.powers[:, 1:2] - m.aa - mean_b**2
    variance_run = m.aa + 2 * m.ea + m.ee - mean_run**2
    slope = (m.aa + m.ea - m.a * mean_run) / variance_a
    return (m.ab * (1 - slope) + m.eb[:, split] - mean_b * (mean_run - slope * m.a)) / ((variance_b + variance_run) / 2)


def judge_shares(indices: Indices) -> None:
    """Unrank and annotate shares of the variance that are noise, too wide, or outside 0 to 1."""
    indices.judge_intervals(WIDEST)
    indices.unrank(indices.estimate < 0, notes.NOT_SIGNIFICANT)
    indices.note(indices.estimate < 0, notes.BELOW_ZERO)
    indices.note(indices.estimate > 1, notes.ABOVE_ONE)


def note_tail(indices: Indices, kurtosis: float, is_upper: bool, runs: float) -> None:
    """Warn where the variance of so many independent `runs` rests on a few of them."""
    if not kurtosis <= max(HEAVY_KURTOSIS, runs / _FEWEST_EFFECTIVE_RUNS):
        indices.note(indices.available, notes.HEAVY_TAIL(advice=notes.USE_LOGARITHM if is_upper else _LOWER_TAIL))
    elif kurtosis > HEAVY_KURTOSIS and is_upper:
        indices.note(indices.says(notes.TOO_WIDE), notes.LOG_SCALE)


def _tail(m1: float, m2: float, m3: float, m4: float) -> tuple[float, bool]:
    """Return the kurtosis, and whether the long tail is the upper one, from the means of the first four powers."""
    kurtosis = (m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / (m2 - m1**2) ** 2
    return kurtosis, not m3 - 3 * m2 * m1 + 2 * m1**3 < 0
