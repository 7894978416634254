"""The tables of a model, as a paper prints them. The manuscript files and the report show the same ones."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from tbua.report.catalog import JOINT_METHODS, MAIN_METHODS, further_methods
from tbua.report.table import Align, Cell, Table, exact_cell, number_cell, share_cell, spread_cell
from tbua.report.text.numbers import MISSING, index, number
from tbua.report.text.symbols import LEVER_SIGN, R0, capitalized, formula, listed, sentence, symbol
from tbua.report.view import BASELINE, METHOD_NAMES, ModelView, change_in, distinct, method_title, records
from tbua.results import notes

_HEADINGS = {"sobol_first": symbol("S1"), "sobol_total": symbol("S_T")}
_MOST_PAIRS = 15


def model_tables(view: ModelView) -> dict[str, list[Table]]:
    """By subject, without the empty ones."""
    subjects = {
        "parameters": [parameter_table(view.tables["parameters"])],
        "outcomes": [outcome_table(view)],
        "sensitivity": [table for outcome in view.outcomes for table in _index_tables(view, outcome)],
        "interventions": [_scenarios(view), _comparisons(view), _thresholds(view)],
        "dynamics": [_equilibria(view), _stability(view), _properties(view), _series(view)],
        "audit": [_audit(view)],
    }
    kept = {name: [t.without_empty_columns() for t in tables if t.rows] for name, tables in subjects.items()}
    return {name: tables for name, tables in kept.items() if tables}


def _columns(text: Sequence[str], numbers: Sequence[str] = (), last: Sequence[str] = ()) -> dict[str, Align]:
    return {**dict.fromkeys(text, "text"), **dict.fromkeys(numbers, "number"), **dict.fromkeys(last, "text")}


def _note(view: ModelView, note: str) -> str:
    """One of the analysis's notes, with its names typeset. A single letter may be a word, and is left."""
    names = {name for name in (*view.parameters, *view.description.compartments, "R0") if len(name) > 1}
    return formula(note, names)


def parameter_table(parameters: pd.DataFrame) -> Table:
    columns = _columns(["Parameter", "Meaning", "Unit"], ["Value", "From", "To"], ["Distribution", "Source"])
    table = Table("Parameters", columns)
    for row in records(parameters):
        name = symbol(row.parameter) + f" {LEVER_SIGN}" * bool(row.lever)
        values = [exact_cell(value) for value in (row.value, row.low, row.high)]
        table.add(name, row.label, row.unit, *values, row.distribution or "fixed", row.source)
    if parameters["lever"].any():
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    return table


def outcome_table(view: ModelView) -> Table:
    table = Table(
        "Outcomes of the baseline", _columns(["Outcome"], ["Nominal", "Median (95% range)", "Mean"], ["Note"])
    )
    for row in records(view.rows("outcomes", scenario=BASELINE)):
        middle, nominal = spread_cell(row.median, row.q025, row.q975), number_cell(row.nominal, 4)
        table.add(
            view.outcome_label(row.outcome, unit=True), nominal, middle, number_cell(row.mean), _note(view, row.note)
        )
    return table


def _index_tables(view: ModelView, outcome: str) -> Iterator[Table]:
    label = view.outcome_phrase(outcome)
    yield index_table(view, outcome)
    if further := further_methods(view):
        yield _indices(view, outcome, further, f"Sensitivity of {label}: further methods")
    if "sobol_second" in view.methods:
        pairs = _indices(view, outcome, ["sobol_second"], f"Sensitivity of {label} to pairs")
        if len(pairs.rows) > _MOST_PAIRS:
            pairs.remarks.append(f"The {_MOST_PAIRS} largest of {len(pairs.rows)} pairs.")
            del pairs.rows[_MOST_PAIRS:]
        yield pairs
    if groups := [method for method in JOINT_METHODS[1:] if method in view.methods]:
        yield _indices(view, outcome, groups, f"Sensitivity of {label} to groups")


def index_table(view: ModelView, outcome: str) -> Table:
    """The forward index, beside the printed one, PRCC and the Sobol indices."""
    methods = [method for method in MAIN_METHODS if method in view.methods]
    printed = view.printed_indices if outcome == "R0" else {}
    table = _indices(view, outcome, methods, f"Sensitivity of {view.outcome_phrase(outcome)}", printed)
    if "sobol_total" in methods:
        table.remarks.append(f"{listed(_HEADINGS.values())} are the first-order and total Sobol indices.")
    return table


def _indices(
    view: ModelView, outcome: str, methods: Sequence[str], title: str, printed: dict[str, Any] | None = None
) -> Table:
    printed = printed or {}
    ranker = view.ranking_method(outcome, among=methods)
    headings = [_HEADINGS.get(method) or method_title(method) for method in methods]
    table = Table(title, _columns(["Parameter"], [*headings[:1], "Printed", *headings[1:], "Rank"]))
    names = list(dict.fromkeys([*view.parameters_in(outcome, methods), *printed]))
    for name in names:
        cells = [_index(table, view.indices(outcome, method).get(name)) for method in methods]
        claim = Cell(printed[name].printed.replace("-", "−"), view.printed_value(name)) if name in printed else Cell()
        ranked = view.indices(outcome, ranker or "").get(name)
        rank = Cell(view.rank_label(ranked), ranked.rank) if ranked else Cell()
        table.add(view.signed_symbol(name), *cells[:1], claim, *cells[1:], rank)
    if any(cell.interval for row in table.rows for cell in row):
        table.remarks.append("95% intervals are in brackets.")
    if ranker:
        table.remarks.append(f"Ranks are by the {METHOD_NAMES[ranker]}; = marks a tie.")
    if any(map(view.is_lever, view.parameters)):
        table.remarks.append(f"{LEVER_SIGN} marks a lever.")
    if printed:
        table.remarks.append("“Printed” is the source's forward index.")
    if absent := [name for name in view.without_effect(outcome, methods) if name not in names]:
        table.remarks.append(f"No effect: {listed(map(view.signed_symbol, absent), 30)}.")
    return table


def _index(table: Table, row: Any) -> Cell:
    if row is None:
        return Cell(MISSING)
    remarks = [sentence(capitalized(part)) for part in row.note.split(notes.SEPARATOR) if part]
    text, interval = index(row.estimate, row.ci_low, row.ci_high, scaled=not row.method.startswith("morris"))
    return Cell(text, row.estimate, interval, (row.ci_low, row.ci_high), table.footnote(*remarks))


def _scenarios(view: ModelView) -> Table:
    table = Table("Scenarios", _columns(["Scenario", "Changes"], [f"P({R0} < 1)"], ["Note"]))
    if view.description.scenarios:
        for name, changes in {BASELINE: "none", **view.description.scenarios}.items():
            row = view.row("control", scenario=name) if view.has_r0 else None
            chance = share_cell(row.p_control, row.ci_low, row.ci_high) if row else Cell()
            table.add(name, formula(changes, view.parameters), chance, _note(view, row.note) if row else "")
    return table


def _comparisons(view: ModelView) -> Table:
    numbers = ["Change (95% range)", "Change in %", "P(better)", "P(best)"]
    table = Table("Each scenario against the baseline", _columns(["Outcome", "Scenario"], numbers, ["Decided by"]))
    for outcome in view.outcomes:
        for row in records(view.rows("comparisons", outcome=outcome)):
            method = view.ranking_method(change_in(outcome), row.scenario)
            deciding = (
                view.leaders(change_in(outcome), method, row.scenario) if method and method != "elasticity" else []
            )
            table.add(
                view.outcome_label(outcome, unit=True),
                Cell(row.scenario, footnotes=table.footnote(row.note and _note(view, sentence(capitalized(row.note))))),
                *_change_cells(row),
                share_cell(view.benefit_and_harm(row)[0]),
                share_cell(row.p_best),
                listed((view.signed_symbol(leader.parameter) for leader in deciding), 3),
            )
    higher = [view.outcome_label(outcome) for outcome in view.outcomes if view.higher_is_better(outcome)]
    table.remarks += [
        "A change is the scenario minus the baseline, in the same draw; the table gives its median.",
        f"Lower counts as better{f', except for {listed(higher)}' if higher else ''}.",
        "P(best) is among the scenarios. “Decided by” names the parameters that rank first for the change.",
    ]
    return table


def _change_cells(row: Any) -> list[Cell]:
    """The change and its percentage. Where every draw is a tie, their digits would be the solver's noise."""
    if row.p_lower == row.p_higher == 0 and (row.q025 or row.q975):
        return [Cell("≈0", row.median), Cell("≈0", row.percent_median)]
    return [
        spread_cell(row.median, row.q025, row.q975),
        spread_cell(row.percent_median, row.percent_q025, row.percent_q975),
    ]


def _thresholds(view: ModelView) -> Table:
    columns = {
        **_columns(["Lever"], ["Nominal", "Chance"], ["Must be"]),
        **_columns([], ["Value (95% interval)"], ["Note"]),
    }
    table = Table(f"What each lever needs for {R0} < 1", columns)
    for row in records(view.tables["thresholds"]) if view.has_r0 else ():
        value = spread_cell(row.value, row.ci_low, row.ci_high)
        label = view.parameter_label(row.lever, unit=True)
        table.add(
            label, exact_cell(row.nominal), share_cell(row.probability), row.direction, value, _note(view, row.note)
        )
    table.remarks.append("The other parameters keep their uncertainty.")
    return table


def _state_name(equilibrium: str) -> str:
    return equilibrium.replace("disease_free", "disease-free").replace("_", " ").capitalize()


def _equilibria(view: ModelView) -> Table:
    rows = view.tables["equilibria"]
    table = Table(
        "Equilibria at the nominal values", _columns(["Equilibrium", "Compartment"], ["Value"], ["Closed form", "Note"])
    )
    for row in records(rows[rows["compartment"] != ""]):
        closed_form = "" if row.formula.isdecimal() else formula(row.formula)
        note = row.note if pd.isna(row.value) else ""
        table.add(_state_name(row.equilibrium), symbol(row.compartment), exact_cell(row.value), closed_form, note)
    return table


def _stability(view: ModelView) -> Table:
    table = Table("Local stability", _columns(["Equilibrium", "Stability", "Eigenvalues of the Jacobian", "Note"]))
    for name in distinct(view.tables["equilibria"]["equilibrium"]):
        rows = view.rows("equilibria", equilibrium=name)
        roots = view.rows("eigenvalues", equilibrium=name).sort_values("real", ascending=False, kind="stable")
        values = [
            number(root.real, 4) + f" ± {number(root.imaginary, 4)}i" * bool(root.imaginary)
            for root in records(roots[roots["imaginary"] >= 0])
        ]
        stability = {True: "stable", False: "unstable"}.get(rows["stable"].iloc[0], "undecided")
        more = f"; {len(values) - 10} more" * (len(values) > 10)
        # The note of a compartment without a value is about that compartment, and stands in its row.
        remarks = distinct(rows.loc[rows["value"].notna() | (rows["compartment"] == ""), "note"])
        table.add(_state_name(name), stability, "; ".join(values[:10]) + more, "; ".join(remarks))
    return table


def _properties(view: ModelView) -> Table:
    table = Table("Properties of the equations", _columns(["Property", "Result", "Note"]))
    for row in records(view.tables["properties"]):
        table.add(row.property.replace("backward_", "").replace("_", " "), row.result, _note(view, row.note))
    return table


def _series(view: ModelView) -> Table:
    rows = view.tables["series"]
    orders = sorted(set(rows["order"]))[:6]
    headings = [f"Order {int(order)}" for order in orders]
    table = Table(
        f"Coefficients of the power series in {symbol('t')}", _columns(["Compartment"], [*headings, "Trusted until"])
    )
    for name in distinct(rows["compartment"]):
        terms = rows[rows["compartment"] == name].set_index("order")
        coefficients = [number_cell(terms["coefficient"].get(order, math.nan), 6) for order in orders]
        table.add(symbol(name), *coefficients, number_cell(terms["trusted_until"].iloc[-1]))
    if len(rows) and rows["order"].max() > orders[-1]:
        table.remarks.append(
            f"The time is for the whole series, to order {int(rows['order'].max())}, which is in series.csv."
        )
    return table


def _audit(view: ModelView) -> Table:
    table = Table(
        "The source's claims, recomputed", _columns(["Claim", "Where", "Printed", "Recomputed", "Verdict", "Note"])
    )
    for row in records(view.tables["audit"]):
        verdict = Cell(row.verdict, tone="attention" if row.verdict == "differs" else "")
        table.add(row.claim, row.where, row.printed, row.recomputed, verdict, row.note)
    table.remarks.append("Verdicts are computed, at the printed precision.")
    return table
