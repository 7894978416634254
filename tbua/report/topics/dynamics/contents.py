"""The figures and tables of equilibria, stability, power series and single runs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tbua.report.rows import distinct, records
from tbua.report.table import Cell, Table, columns, number_cell
from tbua.report.text.numbers import number
from tbua.report.text.symbols import R0, symbol
from tbua.report.topic import Plot
from tbua.report.view import ModelView
from tbua.results.typeset import split_element

_MOST_EIGENVALUES, _MOST_ORDERS = 10, 6
_PROPERTIES = {
    "backward_bifurcation": "bifurcation",
    "bifurcation_a": "coefficient a",
    "bifurcation_b": "coefficient b",
    "hopf": "Hopf point",
    "global_stability_disease_free": "global stability, disease-free",
    "global_stability_endemic": "global stability, endemic",
}
_OF_THE_BIFURCATION = ("bifurcation_a", "bifurcation_b", "backward_draws")
_SURPRISES = ("fails", "backward", "hysteresis", "some", "all")


class EquilibriumRow(NamedTuple):
    equilibrium: str
    compartment: str
    value: float
    note: str


class EigenvalueRow(NamedTuple):
    real: float
    imaginary: float


class PropertyRow(NamedTuple):
    property: str
    result: str
    note: str


def plots(view: ModelView) -> Iterator[Plot]:
    for parameter in distinct(view.tables["bifurcation"]["parameter"]):
        caption = f"The equilibria along {symbol(parameter)}, with the other parameters at their nominal values."
        yield Plot("bifurcation", "dynamics.bifurcation.bifurcation_diagram", caption, (parameter,))
    for name in distinct(view.tables["sweeps"]["figure"]):
        drawer = "dynamics.portraits.portrait" if name in view.description.portraits else "dynamics.sweeps.sweep"
        yield Plot("sweep", drawer, view.description.sweeps.get(name) or name, (name,))


def tables(view: ModelView) -> list[Table]:
    return [_equilibria(view), _stability(view), *_properties(view), _series(view)]


def _state_name(equilibrium: str) -> str:
    return equilibrium.replace("disease_free", "disease-free").replace("_", " ").capitalize()


def _equilibria(view: ModelView) -> Table:
    rows = view.tables["equilibria"]
    headings = columns(["Equilibrium", "Compartment"], ["Value"], ["Note"])
    table = Table("Equilibria at the nominal values", headings, key="equilibria")
    for row in records(rows[rows["compartment"] != ""], EquilibriumRow):
        note = view.typeset_note(row.note) if math.isnan(row.value) else ""
        table.add(
            _state_name(row.equilibrium),
            symbol(row.compartment),
            Cell(number(row.value, 7, trim=True) if not math.isnan(row.value) else "", row.value),
            note,
        )
    return table


def _eigenvalue(root: EigenvalueRow) -> str:
    return f"{number(root.real, 4)} ± {number(root.imaginary, 4)}i" if root.imaginary else number(root.real, 4)


def _stability(view: ModelView) -> Table:
    headings = columns(["Equilibrium", "Stability", "Eigenvalues of the Jacobian", "Note"])
    table = Table("Local stability", headings, key="stability")
    for name in distinct(view.tables["equilibria"]["equilibrium"]):
        rows = view.rows("equilibria", equilibrium=name)
        roots = view.rows("eigenvalues", equilibrium=name).sort_values("real", ascending=False, kind="stable")
        values = [_eigenvalue(root) for root in records(roots[roots["imaginary"] >= 0], EigenvalueRow)]
        if len(values) > _MOST_EIGENVALUES:
            values[_MOST_EIGENVALUES:] = [f"{len(values) - _MOST_EIGENVALUES} more"]
        stability = {True: "stable", False: "unstable"}.get(rows["stable"].iloc[0], "undecided")
        # The note of a compartment without a value is about that compartment, and stands in its row.
        remarks = distinct(rows.loc[rows["value"].notna() | (rows["compartment"] == ""), "note"])
        table.add(_state_name(name), stability, "; ".join(values), view.typeset_note("; ".join(remarks)))
    return table


def _properties(view: ModelView) -> list[Table]:
    """Return the tables of properties, and of the coefficients at R0 = 1. The page opens them only for a surprise."""
    headings = columns(["Property", "Result", "Note"])
    general = Table("Properties of the equations", headings, key="properties", folded=True)
    coefficients = Table(f"The bifurcation at {R0} = 1", headings, key="coefficients", is_on_page=False)
    for row in records(view.tables["properties"], PropertyRow):
        name, strain = split_element(row.property)
        table = coefficients if name in _OF_THE_BIFURCATION else general
        heading = ", ".join([_PROPERTIES.get(name, name.replace("_", " ")), *strain])
        result = f"along {symbol(row.result)}" if row.property in ("fold", "hopf") else row.result
        table.add(heading, result, view.typeset_note(row.note))
        if row.result in _SURPRISES or row.property in ("fold", "hopf"):
            general.folded, coefficients.is_on_page = False, True
    return [general, coefficients]


def _series(view: ModelView) -> Table:
    rows = view.tables["series"]
    orders = sorted(set(rows["order"]))[:_MOST_ORDERS]
    headings = columns(["Compartment"], [*(f"Order {int(order)}" for order in orders), "Trusted until"])
    table = Table(f"Coefficients of the power series in {symbol('t')}", headings, key="series")
    for name in distinct(rows["compartment"]):
        terms = rows[rows["compartment"] == name].set_index("order")
        coefficients = [number_cell(terms["coefficient"].get(order, math.nan), 6) for order in orders]
        table.add(symbol(name), *coefficients, number_cell(terms["trusted_until"].iloc[-1]))
    if len(rows) and rows["order"].max() > orders[-1]:
        table.remarks.append(
            f"The time is for the whole series, to order {int(rows['order'].max())}, which is in series.csv."
        )
    return table
