"""An endemic state in closed form, for a model whose only non-linear flow is one incidence J.

With J held fixed the model is linear, so each compartment is x0 + c·J. The incidence at that state must then be J.
"""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import always_empty, combine, powers, product_of, solve_linear, substitute
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.terms import Coefficients, names_in, sum_of, terms_in
from tbua.symbolic.population import populations

_MOST_COMPARTMENTS = 12
_LONGEST = 150
_FLOW = symbol("<incidence>")  # no name in a file has brackets


def endemic_formulas(
    system: SteadySystem, values: Mapping[str, float], state: Mapping[str, float]
) -> dict[str, sp.Expr]:
    """Return closed forms of an endemic `state`. Raises NoClosedForm.

    A long one names one infected compartment, whose own formula is in parameters alone.
    """
    empty = always_empty(system.equations, state)
    support = tuple(name for name in state if name not in empty)
    equations = system.equations_on(support)
    if equations is None or len(support) > _MOST_COMPARTMENTS or not _laws_always_hold(system):
        raise NoClosedForm
    zeros = {symbol(name): zero for name, zero in empty.items()}
    terms = {name: terms_in(x.xreplace(zeros), frozenset(support)) for name, x in equations.items()}
    incidence, shares = _single_incidence(terms)
    # With an equation of its own, N is shorter than the sum of its compartments' formulas.
    for population in populations(system.held):
        if population.change is None or not population.total:
            continue
        whole = sp.Add(*(symbol(name) for name in population.compartments if name in support))
        own = terms_in(substitute(population.change, empty), frozenset([*support, population.total]))
        if whole.is_Add and incidence.has(whole) and symbol(population.total) in own and all(x.is_Atom for x in own):
            incidence, terms[population.total] = incidence.xreplace({whole: symbol(population.total)}), own
    losses = {name: {x.name: -c for x, c in row.items() if x.is_Symbol} for name, row in terms.items()}
    bases = solve_linear(losses, {name: row.get(sp.S.One, sp.S.Zero) for name, row in terms.items()})
    slopes = solve_linear(losses, shares)
    infectious = [name for name in system.model.infected if name in names_in(incidence)]
    formulas = _shortest(_solve(incidence, bases, slopes), bases, slopes, infectious) | empty
    numbers = evaluate_all((formulas[name] for name in state), {**values, **state})
    if not np.allclose(numbers, list(state.values()), rtol=1e-7, atol=0):
        raise NoClosedForm
    return {name: _positive_factors(formulas[name], values) for name in state if size(formulas[name]) <= _LONGEST}


def _positive_factors(formula: sp.Expr, values: Mapping[str, float]) -> sp.Expr:
    number, exponents = powers(formula)
    turned = [x for x in exponents if x.is_Add and names_in(x) <= values.keys() and evaluate(x, values) < 0]
    factors = ((-x if x in turned else x) ** n for x, n in exponents.items())
    return sp.Mul(number * (-1) ** sum(abs(exponents[x]) for x in turned), *factors)


def _laws_always_hold(system: SteadySystem) -> bool:
    whole = np.round(system.laws)
    sums = (sp.Add(*(int(w) * x for w, x in zip(law, system.equations.values(), strict=True))) for law in whole)
    return np.allclose(system.laws, whole) and all(map(is_zero, sums))


def _single_incidence(terms: Mapping[str, Coefficients]) -> tuple[sp.Expr, dict[str, sp.Expr]]:
    """Return the non-linear flow, and the multiple of it in each equation."""
    parts = {name: {x: c for x, c in row.items() if not x.is_Atom} for name, row in terms.items()}
    parts = {name: part for name, part in parts.items() if part}
    if not parts:
        raise NoClosedForm
    flow = min(parts.values(), key=lambda part: size(sum_of(part)))
    product, coefficient = next(iter(flow.items()))
    shares = {
        name: product_of(combine([part.get(product, sp.S.Zero)]), 1 / coefficient) for name, part in parts.items()
    }
    if not all(is_zero(sum_of(part) - shares[name] * sum_of(flow)) for name, part in parts.items()):
        raise NoClosedForm
    return combine([sum_of(flow)]), shares


def _solve(incidence: sp.Expr, bases: Mapping[str, sp.Expr], slopes: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    # Short names stand in for the long x0 and c, so that what cancels is seen to.
    long: dict[str, sp.Expr] = {}

    def stand_in(name: str, formula: sp.Expr) -> sp.Expr:
        long[name] = formula
        return formula if formula is sp.S.Zero else symbol(name)

    lines = {x: (stand_in(f"<{x} 0>", bases[x]), stand_in(f"<{x} 1>", slopes[x])) for x in bases}
    number, exponents = powers(incidence)
    above, below = (sp.Mul(*(x ** (sign * n) for x, n in exponents.items() if sign * n > 0)) for sign in (1, -1))
    balance = (number * above - _FLOW * below).xreplace({symbol(x): a + b * _FLOW for x, (a, b) in lines.items()})
    coefficients = terms_in(balance, names_in(_FLOW))
    if coefficients.keys() != {_FLOW, _FLOW**2}:
        raise NoClosedForm
    flow = product_of(combine([-coefficients[_FLOW]]), 1 / combine([coefficients[_FLOW**2]]))
    return {name: product_of(substitute(combine([a, product_of(b, flow)]), long)) for name, (a, b) in lines.items()}


def _shortest(
    formulas: dict[str, sp.Expr], bases: Mapping[str, sp.Expr], slopes: Mapping[str, sp.Expr], infectious: list[str]
) -> dict[str, sp.Expr]:
    leads = [name for name in infectious if bases.get(name) is sp.S.Zero and slopes[name] is not sp.S.Zero]
    if not leads:
        return formulas
    lead = leads[0]
    if size(formulas[lead]) > _LONGEST:
        return formulas
    relative = {name: bases[name] + product_of(slopes[name], 1 / slopes[lead], symbol(lead)) for name in formulas}
    return {name: x if name == lead else min(x, relative[name], key=size) for name, x in formulas.items()}
