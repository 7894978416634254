"""The steady state of a group of uninfected compartments that feed each other, without the disease."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.compute.jacobian import Jacobian
from tbua.equilibria.matrices import Sparse, eigenvalues, grows, pivots
from tbua.equilibria.r0.attractors import Field, differ, repels
from tbua.equilibria.r0.base import flattened
from tbua.equilibria.roots import Balance, select, supports
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.symbolic.algebra.budget import NoClosedForm, attempt, size
from tbua.symbolic.algebra.forms import (
    FormulaMatrix,
    always_empty,
    combine,
    powers,
    product_of,
    solve_linear,
    substitute,
)
from tbua.symbolic.algebra.identity import Fingerprints, rank_and_determinant
from tbua.symbolic.algebra.signs import ROUNDING, any_negative, magnitude
from tbua.symbolic.algebra.terms import names_in, names_in_all, terms_in

_LONGEST_TO_FACTOR = 60


@dataclass(frozen=True, eq=False)
class SettlingGroup:
    """Compartments that are solved for together. Their expressions read parameters, themselves and earlier groups."""

    equations: Mapping[str, sp.Expr]
    solution: Mapping[str, sp.Expr] | None  # None: found by Newton's method in each draw
    start: Mapping[str, float]
    losses: FormulaMatrix | None = None  # minus the Jacobian, if the equations are linear
    initial: Sequence[sp.Expr] = ()  # if given, the state is the one that these values settle to

    @cached_property
    def _field(self) -> Field:
        return Field(list(self.equations), Jacobian.of(self.equations.values(), list(self.equations)))

    def values(self, values: Values) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the state, and the draws in which it is negative or unstable."""
        if self.solution is None:
            state = self._search(values)
            return state, np.isnan(next(iter(state.values())))
        formulas = list(self.solution.values())
        numbers = evaluate_all(formulas, values)
        state = dict(zip(self.solution, numbers, strict=True))
        return state, any_negative(formulas, numbers, values) | self._repels({**values, **state})

    def _repels(self, values: Values) -> np.ndarray:
        return repels(self._field.rates(values)[1]) if self.losses is None else grows(_evaluated(self.losses, values))

    def _search(self, values: Values) -> dict[str, np.ndarray]:
        names = list(self.equations)
        read = names_in_all([*self.equations.values(), *self.initial]) - set(names)
        values, shape = flattened({name: values[name] for name in read})
        state = np.full((int(np.prod(shape)), len(names)), np.nan)
        if self.initial:
            start = np.stack([np.broadcast_to(x, len(state)) for x in evaluate_all(self.initial, values)], axis=1)
            state = self._field.reached(start, values)
        rows = np.flatnonzero(np.isnan(state[:, 0]))
        state[rows] = self._field.near([self.start[name] for name in names], select(values, rows), len(rows))
        return {name: column.reshape(shape) for name, column in zip(names, state.T, strict=True)}

    def checked_from(self, initial: Sequence[sp.Expr], probes: Values) -> "SettlingGroup":
        """Return the group, followed from `initial` in each draw if it may have several stable states."""
        followed = replace(self, solution=None, initial=initial)
        if self.solution is None:
            return followed
        state, useless = self.values(probes)
        found = followed.values(probes)[0]
        columns = np.broadcast_arrays(np.atleast_1d(useless), *state.values(), *(found[name] for name in state))
        by_formula, by_following = np.split(np.stack(columns[1:], axis=1)[~columns[0]], 2, axis=1)
        return followed if differ(by_formula, by_following) else self


def _evaluated(matrix: FormulaMatrix, values: Values) -> Sparse:
    return {i: dict(zip(row, evaluate_all(row.values(), values), strict=True)) for i, row in matrix.items()}


def settle(equations: Mapping[str, sp.Expr], nominal: Mapping[str, float], scale: float) -> SettlingGroup | None:
    """Return a group that can find its steady state; None if the equations do not single one out."""
    names = frozenset(equations)
    terms = {name: terms_in(equation, names) for name, equation in equations.items()}
    if all(product is sp.S.One or product.is_Symbol for row in terms.values() for product in row):
        losses = {name: {x.name: -c for x, c in row.items() if x.is_Symbol} for name, row in terms.items()}
        sources = {name: row[sp.S.One] for name, row in terms.items() if sp.S.One in row}
        return _settle_linear(equations, losses, sources, nominal)
    start = _only_attractor(equations, nominal, scale)
    if start is None:
        return None
    return SettlingGroup(equations, attempt(lambda: _solve_in_turn(equations, start, nominal)), start)


def _settle_linear(
    equations: Mapping[str, sp.Expr],
    losses: FormulaMatrix,
    sources: Mapping[str, sp.Expr],
    nominal: Mapping[str, float],
) -> SettlingGroup | None:
    at = Fingerprints()
    if not rank_and_determinant([[at(row.get(name, sp.S.Zero)) for name in losses] for row in losses.values()])[1]:
        return None
    zeros = dict.fromkeys(equations, 0.0)
    if sources:
        return SettlingGroup(equations, attempt(lambda: solve_linear(losses, sources)), zeros, losses)
    # With no source, 0 is the answer only if the group drains. Births that match or exceed deaths leave it open.
    for name, pivot in pivots(_evaluated(losses, nominal)).items():
        if not pivot > ROUNDING * evaluate(magnitude(losses[name].get(name, sp.S.Zero)), nominal):
            return None
    return SettlingGroup(equations, dict.fromkeys(equations, sp.S.Zero), zeros, losses)


def _only_attractor(
    equations: Mapping[str, sp.Expr], nominal: Mapping[str, float], scale: float
) -> dict[str, float] | None:
    """Return the one stable state with somebody in it, or else the empty state if that is stable."""
    names = list(equations)
    rates = Jacobian.of(equations.values(), names)
    empty = dict.fromkeys(names, 0.0)

    def attracts(state: Mapping[str, float]) -> bool:
        slopes = rates({**nominal, **state})[1]
        return bool(eigenvalues(slopes[None]).real.max() < -ROUNDING * np.abs(slopes).max())

    states = []
    for support in supports(equations, nominal, [[name] for name in names]):
        balance = Balance([equations[name] for name in support], names, support)
        roots = balance.distinct(balance.polish(balance.starts(scale), nominal), nominal)
        states += [empty | dict(zip(support, np.exp(root), strict=True)) for root in roots]
    stable = list(filter(attracts, states))
    if not stable and not rates({**nominal, **empty})[0].any() and attracts(empty):
        return empty
    return stable[0] if len(stable) == 1 else None


def _solve_in_turn(
    equations: Mapping[str, sp.Expr], start: Mapping[str, float], nominal: Mapping[str, float]
) -> dict[str, sp.Expr]:
    """Return formulas for the state `start`, by solving for one compartment after another."""
    point = {**nominal, **start}
    solution = always_empty(equations, start)
    left = {name: substitute(equation, solution) for name, equation in equations.items() if name not in solution}
    while left:
        # Crowding ties every equation to every other, but their sum may fix the total.
        choices = [*left.items(), (next(iter(left)), sp.Add(*left.values()))]
        formulas = ((name, _solve_for(name, equation, frozenset(left), point)) for name, equation in choices)
        name, formula = next(((n, f) for n, f in formulas if f is not None), ("", None))
        if formula is None:
            raise NoClosedForm
        left = {other: substitute(equation, {name: formula}) for other, equation in left.items() if other != name}
        solution = {other: substitute(known, {name: formula}) for other, known in solution.items()} | {name: formula}
    if not np.allclose(evaluate_all(solution.values(), nominal), [start[name] for name in solution], 1e-7, 0):
        raise NoClosedForm
    return {name: solution[name] for name in equations}


def _factored(equation: sp.Expr) -> sp.Expr:
    if size(equation) > _LONGEST_TO_FACTOR or not equation.is_rational_function():
        return combine([equation])
    return sp.factor(equation)


def _solve_for(name: str, equation: sp.Expr, unknowns: frozenset[str], point: Mapping[str, float]) -> sp.Expr | None:
    """Solve for a compartment in the factor of its equation that is 0 at `point`, if that is at most quadratic."""
    factors = [base for base, n in powers(_factored(equation))[1].items() if n > 0 and names_in(base) & unknowns]
    vanishing = [x for x in factors if abs(evaluate(x, point)) <= 1e-8 * evaluate(magnitude(x), point)]
    if len(vanishing) != 1:
        return None
    terms = terms_in(vanishing[0], frozenset([name]))
    x = symbol(name)
    constant, slope, bend = (terms.get(product, sp.S.Zero) for product in (sp.S.One, x, x**2))
    if terms.keys() - {sp.S.One, x, x**2} or names_in_all([slope, bend]) & unknowns:
        return None
    if bend is sp.S.Zero:
        return None if slope is sp.S.Zero else product_of(combine([constant]), 1 / combine([-slope]))
    return None if names_in(constant) & unknowns else _quadratic_root(constant, slope, bend, point, point[name])


def _quadratic_root(c: sp.Expr, b: sp.Expr, a: sp.Expr, point: Mapping[str, float], root: float) -> sp.Expr:
    """The solution of a·x² + b·x + c = 0 that is `root` at `point`, in the form in which nothing cancels there."""
    if evaluate(b, point) < 0:
        a, b, c = -a, -b, -c
    radical = sp.Pow(b**2 - 4 * a * c, sp.S.Half, evaluate=False)
    forms = (product_of(-2 * c, 1 / (b + radical)), product_of(b + radical, -1 / (2 * a)))
    return min(forms, key=lambda form: abs(float(evaluate(form, point)) - root))
