"""The Hamiltonian, the adjoint equations and the controls' characterisation, with the words that join them."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from tbua.report.formulas import FormulaGroup
from tbua.report.rows import records
from tbua.report.text.numbers import number
from tbua.report.topics.optimal_control.schedules import Schedules, problem_names
from tbua.report.view import ModelView
from tbua.results.description import Formula

_DIRECTION = "Each line gives the value just before, from those just after."
_WORDS = {
    "weight": "where these are taken at the optimum:",
    "adjoint": "The adjoint equations are",
    "transversality": "with the transversality conditions, at {moment}:",
    "reading": "The adjoints jump at {moment}, where the objective reads the run. " + _DIRECTION,
    "event": "The adjoints jump at the event “{name}”, whose terms read the compartments before it. " + _DIRECTION,
    "characterisation": "The Hamiltonian is least for",
    "switching": "The Hamiltonian is linear in {control}. That control is at its upper bound where this switching "
    "function is negative, and at its lower bound where it is positive:",
    "stationary": "The Hamiltonian has this derivative by {control}. It is 0 where the control lies between its "
    "bounds, not negative at the lower and not positive at the upper:",
}


class ConditionRow(NamedTuple):
    part: str
    name: str
    time: float
    formula: str
    latex: str
    mathml: str


def formulas(view: ModelView) -> Iterator[FormulaGroup]:
    for name in problem_names(view):
        if (schedules := Schedules(view, name)).found:
            yield from _groups(schedules)


def _groups(schedules: Schedules) -> Iterator[FormulaGroup]:
    view, optimum = schedules.view, schedules.found[-1]

    def words(row: ConditionRow) -> str:
        if row.part == "hamiltonian":
            return _opening(schedules)
        moment = "" if math.isnan(row.time) else view.moment(row.time)
        return _WORDS[row.part].format(moment=moment, name=row.name, control=view.symbol(row.name))

    rows = (row for row in records(schedules.conditions(optimum), ConditionRow) if row.formula)
    for text, group in groupby(rows, words):
        yield FormulaGroup(text, tuple(Formula(text=x.formula, latex=x.latex, mathml=x.mathml) for x in group))


def _opening(schedules: Schedules) -> str:
    optimum = schedules.found[-1]
    aim = f"the negative of {schedules.objective}" if schedules.maximises else schedules.objective
    text = f"“{optimum.scenario}” minimises {aim}"
    if schedules.has_budget:
        price = number(schedules.strategies[optimum.scenario].price, 4, trim=True)
        text += f", plus the cost times the budget’s multiplier, which is {price}"
    text += "."
    if optimum.n > 1:
        text += (
            " Each draw has its own adjoints, and the controls minimise the mean of the Hamiltonian: in their rules, "
            "each derivative, numerator and denominator stands for its mean over the draws."
        )
    return f"{text} By Pontryagin’s minimum principle, the Hamiltonian is"
