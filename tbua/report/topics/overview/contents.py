"""The flow diagram and the table of parameters."""

from collections.abc import Iterator

import pandas as pd

from tbua.report.rows import ParameterRow, records
from tbua.report.table import Table, columns, exact_cell
from tbua.report.text.symbols import LEVER_SIGN, symbol
from tbua.report.topic import Plot
from tbua.report.view import ModelView


def plots(view: ModelView) -> Iterator[Plot]:
    if view.description.flows:
        yield Plot("flow", "overview.flow.flow_diagram", "Flows between the compartments.")


def tables(view: ModelView) -> Iterator[Table]:
    yield parameter_table(view.tables["parameters"])


def parameter_table(parameters: pd.DataFrame) -> Table:
    headings = columns(["Parameter", "Meaning", "Unit"], ["Value", "From", "To"], ["Distribution", "Source"])
    table = Table("Parameters", headings, key="parameters")
    for row in records(parameters, ParameterRow):
        name = f"{symbol(row.parameter)} {LEVER_SIGN}" if row.lever else symbol(row.parameter)
        values = [exact_cell(value) for value in (row.value, row.low, row.high)]
        table.add(name, row.label, row.unit, *values, row.distribution or "fixed", row.source)
    if parameters["lever"].any():
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    return table
