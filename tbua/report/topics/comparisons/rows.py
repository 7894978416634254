"""A row of `comparisons`."""

from typing import NamedTuple

from tbua.report.view import ModelView
from tbua.results.reasons.comparisons import NO_DIRECTION


class ComparisonRow(NamedTuple):
    scenario: str
    outcome: str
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


def benefit_and_harm(view: ModelView, row: ComparisonRow) -> tuple[float, float]:
    """The shares of the draws that are better, and worse, than the baseline."""
    return (row.p_higher, row.p_lower) if view.higher_is_better(row.outcome) else (row.p_lower, row.p_higher)


def has_direction(view: ModelView, outcome: str) -> bool:
    """False for a time of which the file does not say whether earlier or later is better."""
    return not any(map(NO_DIRECTION.is_in, view.rows("comparisons", outcome=outcome)["codes"]))
