"""Typed rows of the tables of robustness."""

import math
from typing import NamedTuple

from tbua.report.rows import first, records
from tbua.report.text.numbers import number
from tbua.report.view import ModelView
from tbua.results.reasons.robustness import LEADER


class LeadRow(NamedTuple):
    outcome: str
    parameter: str
    p_leads: float
    lead_lost_at: float
    range_factor: float
    note: str
    codes: str

    @property
    def is_leader(self) -> bool:
        return LEADER.is_in(self.codes)


class ChanceRow(NamedTuple):
    outcome: str
    scenario: str
    measure: str
    q05: float
    median: float
    q95: float
    p_leads: float
    range_factor: float
    note: str


class PriorRow(NamedTuple):
    outcome: str
    parameter: str
    factor: float
    median: float
    shift: float
    p_control: float
    best_scenario: str
    leader: str
    ess: float
    note: str


def leads(view: ModelView, outcome: str) -> list[LeadRow]:
    """Return the parameters that lead an outcome with the given ranges or with others, the most often first."""
    rows = records(view.rows("robustness", outcome=outcome), LeadRow)
    return sorted((x for x in rows if x.p_leads > 0 or (x.is_leader and x.p_leads == 0)), key=lambda x: -x.p_leads)


def assessed(view: ModelView) -> list[str]:
    """Return the outcomes that have leaders, with the featured ones first."""
    return [name for name in dict.fromkeys([*view.featured, *view.outcomes]) if leads(view, name)]


def chance(view: ModelView, measure: str, outcome: str, scenario: str) -> ChanceRow | None:
    row = first(view.rows("robustness_scenarios", measure=measure, outcome=outcome, scenario=scenario), ChanceRow)
    return None if row is None or math.isnan(row.median) else row


def changes(factor: float) -> str:
    """Return how far the spreads are changed: "halved to doubled"."""
    return "halved to doubled" if factor == 2 else f"made up to {number(factor, trim=True)} times narrower or wider"
