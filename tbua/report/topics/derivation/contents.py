"""The words that lead up to each formula of the derivation."""

from collections.abc import Iterator

from tbua.report.formulas import FormulaGroup
from tbua.report.text.symbols import R0, listed, symbol
from tbua.report.view import ModelView
from tbua.results.typeset import NAUGHT

_F, _V = symbol("F"), symbol("V")


def formulas(view: ModelView) -> Iterator[FormulaGroup]:
    found, infected = view.description.derivation, view.description.infected
    if found.matrices:
        held = view.r0_label.removeprefix(R0)
        words = (
            f"With the infected in the order {listed(map(symbol, infected), 12)}, the matrices of new infections and "
            f"of transfers at the disease-free state{held}"
        )
        if any(NAUGHT in formula.text for formula in found.matrices):
            words += ", which a raised 0 marks,"
        yield FormulaGroup(f"{words} are", found.matrices)
    if found.r0:
        yield FormulaGroup(f"The spectral radius of {_F}{_V}⁻¹ is", (found.r0,))
    for name, sides in found.states.items():
        kind, _, number = name.partition("endemic_")
        words = f"Endemic equilibrium {number} is" if number else f"The {kind.replace('_', '-')} state is"
        rows = view.rows("equilibria", equilibrium=name).dropna(subset="value")
        is_whole = (rows["formula"] != "").all()
        yield FormulaGroup(words if is_whole else f"{words}, as far as it has short closed forms,", sides)
    if found.parts:
        yield FormulaGroup("In these formulas,", found.parts)
