"""The answer's sentences at another willingness to pay, budget, outcome or scenario, for a reader who asks."""

from dataclasses import replace

from tbua.report.answer import Statement, stated
from tbua.report.question import Point
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.findings import change, comparison
from tbua.report.topics.control.findings import goal_chances, leading_goals
from tbua.report.topics.economics.choice import choice_findings, switches
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.economics.findings import worth_of_certainty
from tbua.report.topics.optimisation.findings import optimum
from tbua.report.topics.optimisation.mixes import Mixes, OptimumRow
from tbua.report.topics.sensitivity.drivers import driver
from tbua.report.topics.study.findings import pooled_goals
from tbua.report.topics.study.pool import Pool
from tbua.report.topics.uncertainty.findings import level
from tbua.report.view import BASELINE, ModelView


def willingness_values(view: ModelView) -> list[float]:
    return view.tables["acceptability"]["willingness_to_pay"].unique().tolist()


def at_willingness(view: ModelView, willingness_to_pay: float, pool: Pool | None = None) -> list[Statement]:
    """Return the choice at one of `willingness_values`, and the goals' chances with that option.

    A comparison's results come with their `pool`.
    """
    decision = Decision(view, willingness_to_pay)
    # The table of options holds for the study's own willingness to pay alone.
    found = list(choice_findings(decision, "acceptability" if view.varying else "frontier"))
    if decision.is_uncertain:
        found.append(Finding(worth_of_certainty(decision), "acceptability", point=Point.MEASURE))
    if willingness_to_pay == willingness_values(view)[-1]:  # which a reader gets for any larger number too
        found.append(Finding(switches(decision), "frontier", point=Point.SWITCHES))
    chosen = decision.chosen.scenario
    if pool:
        uncited = [replace(finding, evidence="") for finding in found]
        return stated("study", [*uncited, *(x for x in pooled_goals(pool, chosen) if x.point)])
    return stated("economics", found) + stated("control", (goal_chances(view, x, chosen) for x in leading_goals(view)))


def at_budget(mixes: Mixes, row: OptimumRow) -> list[Statement]:
    """Return the optimal mix for one of a problem's budgets."""
    return stated("optimisation", [optimum(mixes, row)])


def on_scenario(view: ModelView, scenario: str, outcome: str) -> list[Statement]:
    """Return an outcome's size and drivers in a scenario, with its change; at baseline, with the scenarios compared."""
    effect = comparison(view, outcome) if scenario == BASELINE else change(view, outcome, scenario)
    statements = stated("comparisons", [effect]) + stated("uncertainty", [level(view, outcome, scenario)])
    return statements + stated("sensitivity", [driver(view, outcome, scenario)])
