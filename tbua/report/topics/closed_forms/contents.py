"""The words that lead up to each formula of the derivation."""

import re
from collections.abc import Iterator

from tbua.report.formulas import FormulaGroup, closed_forms
from tbua.report.rows import distinct
from tbua.report.text.symbols import R0, listed, symbol
from tbua.report.view import ModelView
from tbua.results.typeset import NAUGHT

_F, _V = symbol("F"), symbol("V")


def formulas(view: ModelView) -> Iterator[FormulaGroup]:
    if matrices := closed_forms(view, "matrices"):
        held, order = view.r0_label.removeprefix(R0), listed(map(symbol, view.description.infected), 12)
        opening = f"With the infected in the order {order}, the" if len(view.description.infected) > 1 else "The"
        words = f"{opening} matrices of new infections and of transfers at the disease-free state{held}"
        if any(NAUGHT in formula.text for formula in matrices):
            words += ", which a raised 0 marks,"
        yield FormulaGroup(f"{words} are", matrices)
    if r0 := closed_forms(view, "R0"):
        yield FormulaGroup(f"The spectral radius of {_F}{_V}⁻¹ is", r0)
    for name in distinct(view.tables["closed_forms"]["part"]):
        if name == "disease_free" or re.fullmatch(r"endemic(_\d+)?", name):
            yield _state(view, name)
    if parts := closed_forms(view, "parts"):
        yield FormulaGroup("In these formulas,", parts)


def _state(view: ModelView, name: str) -> FormulaGroup:
    kind, _, number = name.partition("endemic_")
    subject = f"endemic equilibrium {number}" if number else f"the {kind.replace('_', '-')} state"
    sides, rows = closed_forms(view, name), view.rows("equilibria", equilibrium=name).dropna(subset="value")
    if rows.empty:
        return FormulaGroup(f"Where it exists, which it does not at the nominal values, {subject} has", sides)
    rest = "" if (rows["formula"] != "").all() else ", as far as it has short closed forms,"
    return FormulaGroup(f"{subject.capitalize()} is{rest}", sides)
