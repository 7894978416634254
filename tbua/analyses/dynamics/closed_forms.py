"""F, V, R0 and the equilibria, set out as a paper derives them."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
import sympy as sp

from tbua.analyses.dynamics.global_stability import TYPICAL_R0
from tbua.analyses.strains.formulas import strain_formulas
from tbua.equilibria.bifurcation import leading_parameter, threshold
from tbua.equilibria.r0.algebraic.reproduction import AlgebraicReproduction
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import Equilibrium, equilibria
from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.results.description import Formula
from tbua.results.typeset import NAUGHT, R0, STAR
from tbua.symbolic.algebra.budget import attempt, size
from tbua.symbolic.algebra.forms import powers, product_of, substitute
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.printing.parts import part_names, replaced, with_parts_named
from tbua.symbolic.printing.typeset import Typesetter

_MOST_INFECTED = 12
Sides = dict[str, sp.Expr]  # the right side of each equation, by its left


def closed_form_tables(model: Model) -> dict[str, pd.DataFrame]:
    rows = [
        {"part": part, "formula": x.text, "latex": x.latex, "mathml": x.mathml}
        for part, formulas in (derivation(model) | strain_formulas(model)).items()
        for x in formulas
    ]
    return {"closed_forms": pd.DataFrame(rows)} if rows else {}


def derivation(model: Model) -> dict[str, list[Formula]]:
    """Return the formulas that the algebra found, with one set of names for the parts that they share."""
    r0 = reproduction(model)
    if not (isinstance(r0, AlgebraicReproduction) and r0.applies and len(model.infected) <= _MOST_INFECTED):
        return {}
    entries = _entries(r0)
    sections: dict[str, Sides] = {"V": entries["V"], "F": entries["F"]}  # V first, for k1, k2… along its diagonal
    sections[R0] = {} if r0.formula is None else {R0: r0.formula}
    for state in _states(r0):
        sides = {name: state.formulas[name] for name in model.compartments if name in state.formulas}
        if state.name != "disease_free":
            sides = {name: _through_r0(x, r0.formula, model) for name, x in sides.items()}
        if any(x != 0 for x in sides.values()):
            sections[state.name] = sides
    # Counted twice, every sum on V's diagonal gets a name.
    diagonal = [x for place, x in entries["V"].items() if len(set(place.split(","))) == 1]
    listed = [*diagonal, *(x for sides in sections.values() for x in sides.values())]
    formulas, parts = with_parts_named(listed, model.parameters, part_names(model, "kKcaAbB"))
    short, typeset = iter(formulas[len(diagonal) :]), Typesetter(model)
    for subject, sides in sections.items():
        marks = {symbol(name): symbol(name + _mark(subject)) for name in model.compartments}
        sections[subject] = {left: replaced(next(short), marks) for left in sides}
    moves, new, number = (sections.pop(subject) for subject in ("V", "F", R0))
    return {
        "matrices": [*_matrix("F", new, model, typeset), *_matrix("V", moves, model, typeset)],
        R0: [typeset.definition(R0, x) for x in number.values()],
        **{name: _state(sides, _mark(name), typeset) for name, sides in sections.items()},
        "parts": [typeset.definition(name, x) for name, x in parts.items()],
    }


def _states(r0: AlgebraicReproduction) -> list[Equilibrium]:
    """Return the equilibria with their formulas. If the infection dies out, the endemic ones are from a higher R0."""
    model = r0.model
    states = equilibria(model, formulas=True)
    if len(states) == 1 and r0.values(model.nominal) < 1 and (name := leading_parameter(r0)):
        value = threshold(r0, name, level=TYPICAL_R0)
        states += equilibria(model, {name: value}, formulas=True)[1:] if value else []
    return states


def _mark(subject: str) -> str:
    return STAR if subject.startswith("endemic") else NAUGHT


def _entries(r0: AlgebraicReproduction) -> dict[str, Sides]:
    """Return the entries of F and V that are not 0, by "row,column", with any formulas of the disease-free state."""
    places = {name: place for place, name in enumerate(r0.model.infected, 1)}

    def at_state(entry: sp.Expr) -> sp.Expr:
        found = attempt(partial(substitute, entry, r0.state_formulas))
        return entry if found is None else product_of(found)

    return {
        letter: {f"{places[i]},{places[j]}": at_state(x) for i, row in matrix.items() for j, x in row.items()}
        for letter, matrix in (("F", r0.matrix.new), ("V", r0.matrix.moves))
    }


def _matrix(letter: str, entries: Sides, model: Model, typeset: Typesetter) -> list[Formula]:
    places = range(1, len(model.infected) + 1)
    return typeset.matrix(letter, [[entries.get(f"{i},{j}", sp.S.Zero) for j in places] for i in places])


def _state(sides: Mapping[str, sp.Expr], mark: str, typeset: Typesetter) -> list[Formula]:
    empty = [name + mark for name, x in sides.items() if x == 0]
    filled = (typeset.definition(name + mark, x) for name, x in sides.items() if x != 0)
    return [*filled, *([typeset.all_equal(empty, sp.S.Zero)] if empty else [])]


def _through_r0(formula: sp.Expr, r0: sp.Expr | None, model: Model) -> sp.Expr:
    """Return an endemic formula in terms of R0 where that is shorter: with R0 - 1 as a factor, or divided by R0."""
    if r0 is None:
        return formula
    is_root = r0.is_Pow and r0.exp == sp.S.Half
    value, name = (r0.base, symbol(R0) ** 2) if is_root else (r0, symbol(R0))
    below = sp.Mul(*(base**-n for base, n in powers(value)[1].items() if n < 0))
    excess = [x for x in powers(formula)[1] if x.is_Add and is_zero(x - below * (value - 1))]
    forms = [formula, *(product_of(formula, 1 / x, below) * (name - 1) for x in excess)]
    forms += [product_of(formula, value, 1 / name)] if names_in(formula) <= model.parameters.keys() else []
    return min(forms, key=size)
