"""Typed rows of the tables of robustness."""

import math
from typing import NamedTuple

from tbua.report.rows import first, records
from tbua.report.text.numbers import number, percent
from tbua.report.view import ModelView
from tbua.results.reasons.robustness import AS_IF_LINEAR, LEADER, ROUGH

_EXACT, _FAIR = 0.01, 0.06  # half-widths of a share's 95% interval
_ROUGH = 0.1


def rough_percent(share: float, error: float = _ROUGH) -> str:
    """Return a share as a percentage, rounded to 1, 5 or 10 points by its error. Only none and all read 0% and 100%."""
    if not error > _EXACT or share in (0, 1):
        return percent(share)
    step = 5 if error <= _FAIR else 10
    points = step * round(100 * share / step)
    return {0: f"<{step}%", 100: f">{100 - step}%"}.get(points, f"{points}%")


def about(share: str) -> str:
    """Return a rounded percentage with "about" before it, unless it is a bound."""
    return share if share[0] in "<>" else f"about {share}"


class LeadRow(NamedTuple):
    outcome: str
    parameter: str
    p_leads: float
    p_leads_error: float
    lead_lost_at: float
    range_factor: float
    note: str
    codes: str

    @property
    def is_leader(self) -> bool:
        return LEADER.is_in(self.codes)

    @property
    def is_approximate(self) -> bool:
        return self.p_leads_error > _EXACT or AS_IF_LINEAR.is_in(self.codes) or ROUGH.is_in(self.codes)

    @property
    def share(self) -> str:
        return rough_percent(self.p_leads, _ROUGH if AS_IF_LINEAR.is_in(self.codes) else self.p_leads_error)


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
    """Return the parameters that lead an outcome with the given ranges or with others, the most often first.

    Each has the largest error of any, so that all their shares are rounded alike.
    """
    table = view.rows("robustness", outcome=outcome)
    rows = records(table.assign(p_leads_error=table["p_leads_error"].max()), LeadRow)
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
