"""The strains' numbers, as the topic reads them."""

from typing import NamedTuple

from tbua.report.rows import first
from tbua.report.view import BASELINE, ModelView


class StrainRow(NamedTuple):
    scenario: str
    outcome: str
    p_below_one: float
    ci_low: float
    ci_high: float
    p_largest: float
    note: str


def judged(view: ModelView, kind: str) -> dict[str, str]:
    """Return each strain's outcome of a kind: that at the end of the run, where it changes over time."""
    return {view.strain_of(name): name for name in view.strain_numbers if view.kind(name) == kind}


def chance(view: ModelView, outcome: str, scenario: str = BASELINE) -> StrainRow:
    row = first(view.rows("strains", outcome=outcome, scenario=scenario), StrainRow)
    assert row, "every number has a row in every scenario"
    return row
