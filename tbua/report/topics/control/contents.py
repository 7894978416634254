"""The figures and the table of what each lever needs."""

from collections.abc import Iterator
from typing import NamedTuple

from tbua.report.rows import records
from tbua.report.table import Table, columns, exact_cell, share_cell, spread_cell
from tbua.report.text.symbols import R0, symbol
from tbua.report.topic import Plot
from tbua.report.view import ModelView


class ThresholdRow(NamedTuple):
    lever: str
    probability: float
    value: float
    direction: str
    ci_low: float
    ci_high: float
    nominal: float
    p_nominal: float
    note: str


def plots(view: ModelView) -> Iterator[Plot]:
    if view.has("control_curves"):
        caption = f"The probability that {R0} < 1 along each lever, while the other parameters keep their uncertainty."
        yield Plot("control", "control.curves.control_curves", caption)
    grids = view.tables["lever_grids"]
    for x, y in dict.fromkeys(zip(grids["x_lever"].tolist(), grids["y_lever"].tolist(), strict=True)):
        caption = f"{symbol(x)} and {symbol(y)} together, with the line {R0} = 1."
        yield Plot("grid", "control.curves.lever_grid", caption, (x, y))


def tables(view: ModelView) -> Iterator[Table]:
    if not view.has_r0:
        return
    headings = columns(["Lever"], ["Nominal", "Chance"], ["Must be"]) | columns([], ["Value (95% interval)"], ["Note"])
    table = Table(f"What each lever needs for {R0} < 1", headings, key="thresholds")
    for row in records(view.tables["thresholds"], ThresholdRow):
        table.add(
            view.parameter_label(row.lever, unit=True),
            exact_cell(row.nominal),
            share_cell(row.probability),
            row.direction,
            spread_cell(row.value, row.ci_low, row.ci_high),
            view.typeset_note(row.note),
        )
    table.remarks.append("The other parameters keep their uncertainty.")
    yield table
