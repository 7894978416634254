"""The figures of optimal schedules, and the table of strategies."""

import math
from collections.abc import Iterator

from tbua.report.table import Cell, Table, columns, number_cell, spread_cell
from tbua.report.text.symbols import listed
from tbua.report.topic import Plot
from tbua.report.topics.optimal_control.schedules import Schedules, problem_names
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.typeset import capitalized


def plots(view: ModelView) -> Iterator[Plot]:
    for name in problem_names(view):
        if Schedules(view, name).solved:
            caption = f"The optimal controls of “{name}” over time."
            yield Plot("controls", "optimal_control.figures.controls", caption, (name,))
            caption = f"The compartments under the optimal controls of “{name}”, at the nominal values."
            yield Plot("controlled", "optimal_control.figures.compartments", caption, (name,))
            caption = f"The adjoints of “{name}” at the nominal values: what one more in a compartment adds."
            yield Plot("adjoints", "optimal_control.figures.adjoints", caption, (name,), by_default=False)


def tables(view: ModelView) -> Iterator[Table]:
    return (_strategies(Schedules(view, name)) for name in problem_names(view))


def _number(value: float, digits: int = 4) -> Cell:
    return Cell() if math.isnan(value) else number_cell(value, digits)


def _strategies(schedules: Schedules) -> Table:
    view, name, rows = schedules.view, schedules.name, list(schedules.strategies.values())
    if not rows:
        return Table("", {})
    is_averaged, optima, last = schedules.solved[0].n > 1, {x.scenario: x for x in schedules.solved}, rows[-1]
    health = last.health_outcome
    effect = "Gained" if health in view.description.outcomes and view.higher_is_better(health) else "Averted"
    numbers = [
        with_unit(
            f"Mean of {schedules.objective}" if is_averaged else f"Value of {schedules.objective}", schedules.unit
        ),
        "Loss with the nominal schedule",
        with_unit("Extra cost", view.outcome_unit(last.cost_outcome)),
        with_unit(effect, view.outcome_unit(health)),
        "ACER",
        "ICER",
    ]
    table = Table(
        f"The strategies of “{name}”",
        columns(["Scenario", "Controls"], numbers, ["ICER against", "Standing"]),
        key=f"strategies_{name}",
    )
    for row in sorted(rows, key=lambda x: x.averted):
        remarks = "; ".join(filter(None, [optima[row.scenario].note if row.scenario in optima else "", row.note]))
        table.add(
            Cell(row.scenario, footnotes=table.footnotes_for(view.typeset_note(remarks))),
            listed(map(view.symbol, row.levers.split("+"))) if row.levers else "none",
            _number(row.objective, 4 if is_averaged else 7),
            "" if math.isnan(row.nominal_loss) else spread_cell(row.nominal_loss, row.ci_low, row.ci_high),
            *map(_number, (row.extra_cost, row.averted, row.acer, row.icer)),
            row.icer_against,
            capitalized(row.verdict),
        )
    table.remarks.append("A control that a strategy leaves out keeps its baseline value.")
    if last.cost_terms:
        terms = view.typeset_formula(last.cost_terms)
        table.remarks.append(f"The cost is the integral of {terms}; what is averted is the rest of the objective.")
    elif health:
        cost, measure = (
            view.outcome_phrase(x) if x in view.description.outcomes else view.typeset_formula(x)
            for x in (last.cost_outcome, health)
        )
        table.remarks.append(f"The cost is {cost}, and the effect is on {measure}.")
    if last.verdict:
        table.remarks.append(
            "The ACER is the extra cost per unit of effect, against the baseline. The ICER is that against the next "
            "cheaper efficient strategy."
        )
    if is_averaged:
        table.remarks.append(
            f"Means, with 95% intervals, are over {int(schedules.solved[0].n):,} draws that the search did not see."
        )
    return table
