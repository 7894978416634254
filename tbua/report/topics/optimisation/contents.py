"""The figure and the table of each problem's optimal mixes."""

import math
from collections.abc import Iterator

from tbua.report.table import Cell, Table, columns, exact_cell, share_cell, spread_cell
from tbua.report.topic import Plot
from tbua.report.topics.optimisation.mixes import LeverRow, Mixes, OptimumRow, problem_names
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons.optimisation import NEARLY


def plots(view: ModelView) -> Iterator[Plot]:
    for name in problem_names(view):
        if (count := len(Mixes(view, name).found)) > 1:
            caption = f"What the best mix of “{name}” gains for each budget, and what it is made of."
            yield Plot("mix", "optimisation.figures.against_budget", caption, (name,))
        elif count:
            caption = f"The best mix of “{name}”, with the values that are nearly as good."
            yield Plot("mix", "optimisation.figures.within_bounds", caption, (name,))


def tables(view: ModelView) -> Iterator[Table]:
    return (_table(Mixes(view, name)) for name in problem_names(view))


def _table(mixes: Mixes) -> Table:
    view = mixes.view
    numbers = [
        with_unit("Budget", mixes.money),
        *(f"Best {view.symbol(lever)}" for lever in mixes.levers),
        with_unit(f"Objective: {mixes.objective}", mixes.unit),
        "Change from the baseline",
        with_unit("Extra cost", mixes.money),
        "Draws within",
    ]
    table = Table(f"The optima of “{mixes.name}”", columns(["Scenario"], numbers), key=f"optima_{mixes.name}")
    for row in mixes.rows:
        values = mixes.values(row)
        table.add(
            Cell(row.scenario or "none", footnotes=table.footnotes_for(view.typeset_note(row.note))),
            exact_cell(row.limit),
            *(_lever(values[lever]) if lever in values else "" for lever in mixes.levers),
            spread_cell(row.objective, row.ci_low, row.ci_high),
            _change(mixes, row),
            "" if math.isnan(row.extra_cost) else spread_cell(row.extra_cost, row.extra_cost_low, row.extra_cost_high),
            share_cell(row.p_within) if row.n > 1 and row.p_within >= 0 else "",
        )
    table.remarks.append(
        f"Beside a lever's value is the range in which, with the others adjusted, a mix is worse by under {NEARLY:.0%} "
        "of the change from the baseline."
    )
    if (n := max(row.n for row in mixes.rows)) > 1:
        table.remarks.append(
            f"Means, with 95% intervals, are over {int(n):,} draws that the search did not see. “Draws within” is "
            "the share of them that keep within the budget and meet the problem's goals."
        )
    return table


def _change(mixes: Mixes, row: OptimumRow) -> Cell:
    if mixes.maximises:
        return spread_cell(row.gain, row.gain_low, row.gain_high)
    return spread_cell(-row.gain, -row.gain_high, -row.gain_low)


def _lever(row: LeverRow) -> Cell:
    return spread_cell(row.value, row.near_low, row.near_high)
