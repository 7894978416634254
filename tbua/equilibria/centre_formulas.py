"""The coefficients a and b as a paper prints them: in the entries of the null vectors, each with its own formula."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from tbua.equilibria.centre_manifold import Coefficients
from tbua.equilibria.crossings import Crossing
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import FormulaMatrix, combine, product_of, solve_linear, substitute
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.terms import names_in, names_in_all
from tbua.symbolic.structure import free_name, is_plain

_MOST_COMPARTMENTS = 10
_LONGEST = 80


@dataclass(frozen=True)
class CentreFormulas:
    """Formulas by the names that they define. Each reads parameters, at R0 = 1, and the names before it."""

    vectors: Mapping[str, sp.Expr]
    a: tuple[str, sp.Expr]
    b: tuple[str, sp.Expr]


def centre_formulas(system: SteadySystem, crossing: Crossing, found: Coefficients) -> CentreFormulas:
    """Return formulas that come to the numbers in `found`. Raises NoClosedForm where they are not short."""
    model, state = system.model, crossing.r0.state_formulas
    infected = list(found.left)
    healthy = [name for name in system.names if name not in infected]
    # With the uninfected first, a conserved total replaces one of their equations.
    equations = system.equations_on((*healthy, *infected))
    if (
        not is_plain(model)
        or len(system.names) > _MOST_COMPARTMENTS
        or not equations
        or equations.keys() - state.keys()
    ):
        raise NoClosedForm
    slopes = {i: _gradient(equation, system.names) for i, equation in equations.items()}
    jacobian = {i: _at(state, row) for i, row in slopes.items()}
    w, v = ({x: symbol(free_name(model, f"{letter}_{x}")) for x in system.names} for letter in "wv")
    entry = next(
        (x for x in infected if x in model.infection_rates and found.left[x] * found.right[x] > 1e-9), found.lead
    )
    block = {i: {j: x for j, x in jacobian[i].items() if j in infected} for i in infected}
    right = _null_vector(block, found.lead, entry)
    left = _null_vector({j: {i: block[i][j] for i in block if j in block[i]} for j in block}, entry, found.lead)
    w |= {name: x for name, x in right.items() if x.is_Number}
    pushes = {i: -sp.Add(*(x * w[j] for j, x in jacobian[i].items() if j in infected)) for i in healthy}
    right |= solve_linear({i: {j: x for j, x in jacobian[i].items() if j in healthy} for i in healthy}, pushes)
    w |= {name: x for name, x in right.items() if x.is_Number}
    left = {name: x for name, x in left.items() if x is not sp.S.Zero}
    half = combine(
        product_of(v[k], w[i], w[j], x / 2 if i == j else x)
        for k in left
        for i, slope in slopes[k].items()
        for j, x in _at(state, _gradient(slope, system.names[system.names.index(i) :])).items()
    )
    a = 2 * half
    b = combine(
        product_of(v[k], w[j], combine([x.diff(symbol(crossing.parameter))])) for k in left for j, x in block[k].items()
    )
    vectors = {w[name].name: x for name, x in right.items() if w[name].is_Symbol}
    vectors[v[entry].name] = 1 / sp.Add(*(product_of(x, w[name]) for name, x in left.items()))
    vectors |= {v[name].name: product_of(x, v[entry]) for name, x in left.items() if name != entry}
    needed = upstream({name: names_in(x) for name, x in vectors.items()}, names_in_all([a, b]))
    vectors = {name: x for name, x in vectors.items() if name in needed}
    formulas = CentreFormulas(vectors, (free_name(model, "a"), a), (free_name(model, "b"), b))
    _check(formulas, found, crossing.values)
    return formulas


def _gradient(expression: sp.Expr, names: tuple[str, ...]) -> dict[str, sp.Expr]:
    return {name: expression.diff(symbol(name)) for name in names if name in names_in(expression)}


def _at(state: Mapping[str, sp.Expr], entries: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Return the entries at the disease-free state, without the zeros."""
    if any(x.has(sp.Derivative, sp.Subs) for x in entries.values()):
        raise NoClosedForm
    empty = {symbol(name): x for name, x in state.items() if x is sp.S.Zero}
    found = {name: substitute(x.xreplace(empty), state) for name, x in entries.items()}
    if any(x.has(sp.nan, sp.zoo) for x in found.values()):
        raise NoClosedForm
    return {name: x for name, x in found.items() if not is_zero(x)}


def _null_vector(matrix: FormulaMatrix, unit: str, spare: str) -> dict[str, sp.Expr]:
    """Return the null vector whose entry `unit` is 1. The row `spare` follows from the others where R0 is 1."""
    rows = {name: matrix[unit if name == spare else name] for name in matrix if name != unit}
    others = {name: {j: x for j, x in row.items() if j != unit} for name, row in rows.items()}
    return {unit: sp.S.One} | solve_linear(others, {name: -row.get(unit, sp.S.Zero) for name, row in rows.items()})


def _check(formulas: CentreFormulas, found: Coefficients, values: dict[str, float]) -> None:
    for name, formula in (*formulas.vectors.items(), formulas.a, formulas.b):
        if size(formula) > _LONGEST:
            raise NoClosedForm
        values[name] = float(evaluate(formula, values))
    if not np.allclose([values[formulas.a[0]], values[formulas.b[0]]], [found.a, found.b], rtol=1e-6, atol=0):
        raise NoClosedForm
