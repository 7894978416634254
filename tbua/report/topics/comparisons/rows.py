"""A row of `comparisons`."""

from typing import NamedTuple

import numpy as np

from tbua.report.rows import harmed_outcomes
from tbua.report.view import ModelView
from tbua.results.reasons.chance import BY_MEAN
from tbua.results.reasons.comparisons import NO_DIRECTION


class ComparisonRow(NamedTuple):
    scenario: str
    outcome: str
    mean_change: float
    q025: float
    median: float
    q975: float
    percent_q025: float
    percent_median: float
    percent_q975: float
    p_lower: float
    p_higher: float
    p_best: float
    n: float
    note: str
    codes: str
    harms: str

    @property
    def mean_interval(self) -> tuple[float, float] | None:
        """The 95% interval of the mean change, where chance acts. The scenario is then judged by that mean."""
        fields = BY_MEAN.fields_in(self.codes)
        return None if fields is None else (fields["low"], fields["high"])

    @property
    def typical_change(self) -> float:
        return self.mean_change if self.mean_interval else self.median

    @property
    def side_harms(self) -> list[str]:
        """The measures of health that the scenario worsens, besides this row's outcome."""
        return [name for name in harmed_outcomes(self.harms) if name != self.outcome]


def benefit_and_harm(view: ModelView, row: ComparisonRow) -> tuple[float, float]:
    """Return the shares of the draws that are better, and worse, than the baseline."""
    return (row.p_higher, row.p_lower) if view.higher_is_better(row.outcome) else (row.p_lower, row.p_higher)


def typical_percent(view: ModelView, row: ComparisonRow) -> float:
    """Return the median change in percent; with chance, the mean change in percent of the baseline's mean."""
    if not row.mean_interval:
        return row.percent_median
    return 100 * row.mean_change / size if (size := abs(view.summary(row.outcome).mean)) else np.nan


def has_direction(view: ModelView, outcome: str) -> bool:
    """Return whether more or less of the outcome is better, which for a time the file must say."""
    return not any(map(NO_DIRECTION.is_in, view.rows("comparisons", outcome=outcome)["codes"]))


def adds_nothing(view: ModelView, outcome: str) -> bool:
    """Return whether this is R0 at the start, and each scenario leaves it alone or moves R0 at the end alike.

    A strain's number adds nothing if no scenario moves it.
    """
    if view.strain_of(outcome):
        rows = view.rows("comparisons", outcome=outcome)
        return not (rows["p_lower"] + rows["p_higher"]).any()
    if outcome == view.control_number or not view.is_reproduction_number(outcome):
        return False
    start, end = (view.rows("comparisons", outcome=x).set_index("scenario") for x in (outcome, view.control_number))
    is_moved = start["p_lower"] + start["p_higher"] > 0
    return bool(np.allclose(start["percent_median"][is_moved], end["percent_median"].reindex(start.index)[is_moved]))
