"""The figures and tables of dependent parameters."""

from collections.abc import Iterator
from typing import NamedTuple

from tbua.report.rows import records
from tbua.report.table import Cell, Table, columns, share_cell, spread_cell
from tbua.report.text.numbers import fixed
from tbua.report.text.symbols import formula
from tbua.report.topic import Plot
from tbua.report.view import ModelView

_MOST_PAIRS = 10
_NOTABLE = 0.1


class PairRow(NamedTuple):
    parameter: str
    partner: str
    tied_by: str
    spearman: float
    strength: float
    n: float
    ess: float
    codes: str


class ConstraintRow(NamedTuple):
    constraint: str
    removed: float
    removed_by_all: float
    parameter: str
    sd_before: float
    q025_before: float
    median_before: float
    q975_before: float
    q025: float
    median: float
    q975: float
    codes: str


def pairs(view: ModelView) -> list[PairRow]:
    """Return the dependent pairs, the closest first."""
    return [row for row in records(view.tables["dependence"], PairRow) if row.partner and row.strength >= 0]


def notable_pairs(view: ModelView) -> list[PairRow]:
    """Return the pairs that are more than slightly dependent; if none is, the closest."""
    every = pairs(view)
    return [row for row in every if row.strength >= _NOTABLE] or every[:1]


def constraint_text(view: ModelView, row: ConstraintRow) -> str:
    return formula(row.constraint.replace("<=", "≤").replace(">=", "≥"), {*view.parameters, *view.reproduction_numbers})


def plots(view: ModelView) -> Iterator[Plot]:
    for outcome in view.outcomes if "shapley" in view.methods else ():
        caption = f"{view.outcome_label(outcome)}: Shapley effects, beside the first-order and total indices."
        yield Plot("shapley", "dependence.figures.shapley_effects", caption, (outcome,), outcome in view.illustrated)
    if pairs(view):
        yield Plot(
            "pairs", "dependence.figures.closest_pairs", "The draws of the parameters that are tied most closely."
        )


def tables(view: ModelView) -> Iterator[Table]:
    headings = columns(["Parameter", "Partner", "Tied by"], ["Rank correlation", "Strength"])
    table = Table("The most dependent pairs", headings, key="dependence", folded=True)
    for row in notable_pairs(view)[:_MOST_PAIRS]:
        numbers = (Cell(fixed(value, 2), value) for value in (row.spearman, row.strength))
        table.add(view.parameter_label(row.parameter), view.parameter_label(row.partner), row.tied_by, *numbers)
    table.remarks.append("Strength runs from 0 to 1, and also sees a dependence along a curve.")
    yield table
    headings = columns(["Constraint"], ["Removes"], ["Parameter"]) | columns([], ["Before", "After"])
    table, last = Table("What the constraints remove", headings, key="constraints"), ""
    for moved in records(view.tables["constraints"], ConstraintRow):
        is_first, last = moved.constraint != last, moved.constraint
        table.add(
            constraint_text(view, moved) if is_first else "",
            share_cell(moved.removed) if is_first else "",
            view.parameter_label(moved.parameter, unit=True),
            spread_cell(moved.median_before, moved.q025_before, moved.q975_before),
            spread_cell(moved.median, moved.q025, moved.q975),
        )
    table.remarks.append("Medians and 95% ranges, before any constraint and after all of them.")
    yield table
