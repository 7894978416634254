"""Which scenarios do most for an outcome. A lead that is within the sampling noise is a tie."""

import math

from tbua.report.rows import records
from tbua.report.topics.comparisons.rows import ComparisonRow, benefit_and_harm
from tbua.report.view import ModelView

_Z = 1.96
_NEGLIGIBLE = 0.1  # percent of the baseline


def _clear_lead(view: ModelView, first: float, second: float, draws: float) -> float:
    """Return the difference of two shares of the same draws, or 0 if it is within their noise, by McNemar's test."""
    noise = _Z * math.sqrt((first + second) / draws) if view.varying and draws else 0.0
    return first - second if abs(first - second) > noise else 0.0


def _gain_limits(view: ModelView, outcome: str, interval: tuple[float, float]) -> list[float]:
    return [x if view.higher_is_better(outcome) else -x for x in interval]


def helps(view: ModelView, row: ComparisonRow) -> bool:
    if row.mean_interval:
        return min(_gain_limits(view, row.outcome, row.mean_interval)) > 0
    return _clear_lead(view, *benefit_and_harm(view, row), row.n) > 0


def hurts(view: ModelView, row: ComparisonRow) -> bool:
    if row.mean_interval:
        return max(_gain_limits(view, row.outcome, row.mean_interval)) < 0
    benefit, harm = benefit_and_harm(view, row)
    return harm > 0.5 and _clear_lead(view, benefit, harm, row.n) < 0


def is_negligible(row: ComparisonRow) -> bool:
    """Return whether the whole 95% range of the change is too small to matter."""
    if row.mean_interval and not row.q025 <= row.mean_change <= row.q975:  # rare runs hold the change
        return False
    return bool(abs(row.percent_q025) < _NEGLIGIBLE and abs(row.percent_q975) < _NEGLIGIBLE)


def _have_close_means(first: ComparisonRow, second: ComparisonRow) -> bool:
    """Return whether two mean changes differ by less than their noise, taken as independent."""
    widths = [row.mean_interval[1] - row.mean_interval[0] for row in (first, second) if row.mean_interval]
    return abs(first.mean_change - second.mean_change) <= math.hypot(*widths) / 2


class Ranking:
    """The scenarios on one outcome, by three measures: the median change, the mean change, and the draws won.

    With chance it is by the mean alone, since the other two depend on how the runs share their random numbers.
    """

    def __init__(self, view: ModelView, outcome: str) -> None:
        self._view, self._sign = view, 1 if view.higher_is_better(outcome) else -1
        table = view.rows("comparisons", outcome=outcome).dropna(subset=["median", "p_best"])
        self.rows = sorted(records(table, ComparisonRow), key=self._gains, reverse=True)

    def _gains(self, row: ComparisonRow) -> tuple[float, float, float]:
        return self._sign * row.typical_change, self._sign * row.mean_change, row.p_best

    @property
    def by_mean(self) -> ComparisonRow:
        return max(self.rows, key=lambda row: self._gains(row)[1])

    @property
    def most_often(self) -> list[ComparisonRow]:
        """The scenario that wins the most draws, and those that cannot be told from it."""
        first, *others = sorted(self.rows, key=lambda row: -row.p_best)
        return [first, *(row for row in others if not _clear_lead(self._view, first.p_best, row.p_best, row.n))]

    @property
    def leaders(self) -> list[ComparisonRow]:
        """The scenario with the best median and mean, with any that tie with it; both, where those two differ."""
        if not self.rows:
            return []
        first, often = self.rows[0], self.most_often
        if first.mean_interval:
            return [row for row in self.rows if _have_close_means(first, row)]
        if self.by_mean is not first:
            return [first, self.by_mean]
        return [first, *(row for row in often if row is not first)] if first in often else [first]

    @property
    def best(self) -> list[ComparisonRow]:
        """The leaders that do no harm; or, if all do, the harmless scenario that helps most."""
        harmless = [row for row in self.leaders if not row.side_harms]
        return harmless or [row for row in self.rows if not row.side_harms and helps(self._view, row)][:1]

    @property
    def option(self) -> str:
        """The one scenario that clearly does best, helps and does no harm; "" if there is none."""
        best = self.best
        return best[0].scenario if len(best) == 1 and helps(self._view, best[0]) else ""
