"""The answer's sentences at another willingness to pay, budget, outcome or scenario, for a reader who asks."""

from collections.abc import Iterable
from dataclasses import dataclass

from tbua.report.answer import Statement, option_in
from tbua.report.catalog import topics
from tbua.report.question import Point
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.findings import change, comparison
from tbua.report.topics.control.findings import goal_chances, leading_goals
from tbua.report.topics.economics.choice import choice_findings
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.economics.findings import worth_of_certainty
from tbua.report.topics.optimisation.findings import optimum
from tbua.report.topics.optimisation.mixes import Mixes, problem_names
from tbua.report.topics.sensitivity.drivers import driver
from tbua.report.topics.uncertainty.findings import level
from tbua.report.view import BASELINE, ModelView

_OF_A_PRICE = frozenset({Point.CHOICE, Point.PACKAGE, Point.SURENESS, Point.HORIZON, Point.MEASURE, Point.GOAL})
_OF_AN_OUTCOME = frozenset({Point.COMPARISON, Point.R0, Point.LEVEL, Point.DRIVERS})


@dataclass(frozen=True)
class Reply:
    replaces: frozenset[Point]  # the points of the short answer that do not hold for what was asked
    statements: tuple[Statement, ...]

    @property
    def option(self) -> str:
        return option_in(statement.finding for statement in self.statements)


def _statements(topic: str, findings: Iterable[Finding | None]) -> tuple[Statement, ...]:
    return tuple(Statement(topic, topics()[topic].label, finding) for finding in findings if finding)


def willingness_values(view: ModelView) -> list[float]:
    return view.tables["acceptability"]["willingness_to_pay"].unique().tolist()


def at_willingness(view: ModelView, willingness_to_pay: float) -> Reply:
    """Return the choice at one of `willingness_values`, and the goals' chances with that option."""
    decision = Decision(view, willingness_to_pay)
    found = list(choice_findings(decision))
    if decision.is_uncertain:
        found.append(Finding(worth_of_certainty(decision), "acceptability", point=Point.MEASURE))
    goals = [goal_chances(view, goal, decision.chosen.scenario) for goal in leading_goals(view)]
    return Reply(_OF_A_PRICE, _statements("economics", found) + _statements("control", goals))


def budgets(view: ModelView) -> list[tuple[str, float]]:
    """Return each problem and limit that has an optimal mix."""
    every = (Mixes(view, name) for name in problem_names(view))
    return [(mixes.name, row.limit) for mixes in every if mixes.has_budget for row in mixes.found]


def at_budget(view: ModelView, problem: str, limit: float) -> Reply:
    """Return the optimal mix for one of `budgets`."""
    mixes = Mixes(view, problem)
    found = [optimum(mixes, row) for row in mixes.found if row.limit == limit]
    return Reply(frozenset({Point.OPTIMUM}), _statements("optimisation", found))


def on_outcome(view: ModelView, outcome: str) -> Reply:
    return on_scenario(view, BASELINE, outcome)


def on_scenario(view: ModelView, scenario: str, outcome: str) -> Reply:
    """Return an outcome's size and drivers in a scenario, with its change; at baseline, with the scenarios compared."""
    effect = comparison(view, outcome) if scenario == BASELINE else change(view, outcome, scenario)
    statements = _statements("comparisons", [effect]) + _statements("uncertainty", [level(view, outcome, scenario)])
    return Reply(_OF_AN_OUTCOME, statements + _statements("sensitivity", [driver(view, outcome, scenario)]))
