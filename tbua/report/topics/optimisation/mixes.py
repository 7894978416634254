"""The rows of one problem's optimal mixes, and the words for its objective."""

import math
from typing import NamedTuple

from tbua.report.question import Point, Question
from tbua.report.rows import distinct, records
from tbua.report.text.numbers import exact
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.view import ModelView


class OptimumRow(NamedTuple):
    limit: float
    levers: str
    objective: float
    ci_low: float
    ci_high: float
    gain: float
    gain_low: float
    gain_high: float
    extra_cost: float
    extra_cost_low: float
    extra_cost_high: float
    p_within: float
    scenario: str
    n: float
    objective_of: str
    direction: str
    cost_outcome: str
    goal: str
    note: str
    codes: str


class LeverRow(NamedTuple):
    limit: float
    levers: str
    lever: str
    value: float
    near_low: float
    near_high: float
    low: float
    high: float


def problem_names(view: ModelView) -> list[str]:
    return distinct(view.rows("optima", free_as="levers")["problem"])


class Mixes:
    def __init__(self, view: ModelView, problem: str) -> None:
        self.view, self.name = view, problem
        self.rows = records(view.rows("optima", problem=problem), OptimumRow)
        last = self.rows[-1]
        self.with_all_levers = [row for row in self.rows if row.levers == last.levers]
        self.found = [row for row in self.with_all_levers if not math.isnan(row.objective)]
        self.levers, self.has_budget = last.levers.split("+"), not math.isnan(last.limit)
        self.maximises = last.direction == "maximise"
        self.money = view.outcome_unit(max(row.cost_outcome for row in self.rows))
        self._objective = last.objective_of
        self._values = records(view.rows("optimal_levers", problem=problem), LeverRow)

    def values(self, row: OptimumRow) -> dict[str, LeverRow]:
        own = (x for x in self._values if x.levers == row.levers and (x.limit == row.limit or not self.has_budget))
        return {x.lever: x for x in own}

    @property
    def is_first(self) -> bool:
        """Whether this is the entry's first problem, which the short answer tells of."""
        return bool(self.view.tables["optima"]["problem"].iloc[0] == self.name)

    @property
    def aim(self) -> str:
        """As in "minimises DALYs"."""
        return f"{'maximises' if self.maximises else 'minimises'} {self.objective}"

    def finding(self, text: str, evidence: str = "", row: OptimumRow | None = None) -> Finding:
        """Return the problem's main finding, which puts the row's scenario forward if the study asks for no other."""
        decides = row is not None and self.is_first and self.view.question == Question.OPTIMUM
        point = Point.OPTIMUM if self.is_first else None
        return Finding(text, evidence, point=point, option=row.scenario if row and decides else "")

    def effect(self, row: OptimumRow) -> str:
        """Return what an optimum does to the objective, as in "lowers DALYs by 82,800"; "" if that is unknown."""
        if row.gain == 0:
            return f"leaves {self.objective} as in the baseline"
        verb = "raises" if self.maximises == (row.gain > 0) else "lowers"
        return "" if math.isnan(row.gain) else f"{verb} {self.objective} by {amount(abs(row.gain), self.unit)}"

    @property
    def objective(self) -> str:
        """The objective as a phrase."""
        if self._objective in self.view.description.outcomes:
            return self.view.outcome_phrase(self._objective)
        return "the net benefit" if self._objective == "net_benefit" else self.view.typeset_formula(self._objective)

    @property
    def unit(self) -> str:
        """The objective's unit; empty where its phrase says it already."""
        is_money = self._objective == "net_benefit" and self._objective not in self.view.description.outcomes
        unit = self.money if is_money else self.view.outcome_unit(self._objective)
        return "" if unit.casefold() in self.objective.casefold().split() else unit

    @property
    def gain_label(self) -> str:
        return f"{'Rise' if self.maximises else 'Fall'} in {self.objective}"

    def budget(self, row: OptimumRow) -> str:
        return amount(row.limit, self.money) if abs(row.limit) >= 1e6 else f"{exact(row.limit)} {self.money}".strip()
