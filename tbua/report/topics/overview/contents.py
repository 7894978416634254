"""The flow diagram, and the tables of what the model is made of."""

import math
from collections.abc import Iterator

import pandas as pd

from tbua.report.rows import ParameterRow, records
from tbua.report.table import Cell, Table, columns, exact_cell
from tbua.report.text.numbers import exact, number, on_clock
from tbua.report.text.symbols import LEVER_SIGN, formula, listed, symbol
from tbua.report.topic import Plot
from tbua.report.view import ModelView
from tbua.results.chance import CHANCE
from tbua.results.description import Description


def plots(view: ModelView) -> Iterator[Plot]:
    if view.description.flows:
        yield Plot("flow", "overview.flow.flow_diagram", "Flows between the compartments.")


def tables(view: ModelView) -> list[Table]:
    parameters = parameter_table(view.tables["parameters"], view.description)
    return [parameters, compartment_table(view.description), _time_tables(view), _events(view.description)]


def parameter_table(parameters: pd.DataFrame, description: Description) -> Table:
    headings = columns(["Parameter", "Meaning", "Unit"], ["Value", "From", "To"], ["Distribution", "Source"])
    table, assumed = Table("Parameters", headings, key="parameters"), set(description.assumed)
    for row in records(parameters[parameters["parameter"] != CHANCE], ParameterRow):
        name = f"{symbol(row.parameter)} {LEVER_SIGN}" if row.lever else symbol(row.parameter)
        values = [exact_cell(row.value), _bound_cell(row.low), _bound_cell(row.high)]
        spread = row.distribution or "fixed"
        table.add(name, row.label, row.unit, *values, f"{spread}*" if row.parameter in assumed else spread, row.source)
    if parameters["lever"].any():
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    if assumed:
        table.remarks.append("* The range is an assumption.")
    return table


def _bound_cell(bound: float) -> Cell:
    """Return a bound, rounded: it is often a percentage of the value, with more digits than anyone chose."""
    return Cell(number(bound, 4, trim=True), bound) if abs(bound) < 1000 else exact_cell(bound)


def compartment_table(description: Description) -> Table:
    headings = columns(["Compartment", "Meaning", "By", "Infected"], ["Starting value"])
    table = Table("Compartments", headings, key="compartments")
    for box in description.boxes:
        start = exact_cell(math.nan if box.initial is None else box.initial)
        table.add(symbol(box.name), box.label, listed(box.sets), "yes" if box.infected else "", start)
    if any(box.sets for box in description.boxes):
        table.remarks.append("A starting value is the total over the strata.")
    if description.run_in or description.steady_run_in:
        table.remarks.append("The run-in starts from these values.")
        if description.population is not None:
            table.remarks.append(f"After it, the population is {exact(description.population)} at the nominal values.")
    return table


def _time_tables(view: ModelView) -> Table:
    numbers = ["From", "To", "First value", "Last value", "Points"]
    headings = columns(["Table", "Meaning", "Unit"], numbers, ["Between them", "Source"])
    table = Table("Data over time", headings, key="time_tables")
    for name, data in view.description.time_tables.items():
        ends = [Cell(on_clock(time), time) for time in (data.times[0], data.times[-1])]
        values = [exact_cell(value) for value in (data.values[0], data.values[-1], len(data.times))]
        table.add(symbol(name), data.label, data.unit, *ends, *values, data.between, data.source)
    table.remarks.append("A table is constant before its first time and after its last.")
    return table


def _events(description: Description) -> Table:
    table = Table("Events", columns(["Event", "What happens"]), key="events")
    for name, words in description.events.items():
        table.add(name, formula(words, {box.name for box in description.boxes}))
    return table
