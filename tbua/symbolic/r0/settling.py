"""Where a group of uninfected compartments that feed each other settles without the disease."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.symbolic.algebra.budget import NoClosedForm, attempt, size
from tbua.symbolic.algebra.forms import Matrix, always_empty, combine, powers, product_of, solve_linear, substitute
from tbua.symbolic.algebra.gradients import Gradients
from tbua.symbolic.algebra.identity import Fingerprints, rank_and_determinant
from tbua.symbolic.algebra.matrices import Sparse, eigenvalues, eliminate, grows, solve_each
from tbua.symbolic.algebra.roots import Balance, select, supports
from tbua.symbolic.algebra.signs import ROUNDING, any_negative, magnitude
from tbua.symbolic.algebra.terms import names_in, names_in_all, terms_in

_ITERATIONS = 80
_LONGEST_TO_FACTOR = 60
# Multiples of the nominal state to start from, nearest first, for the draws that are not yet solved.
_START_FACTORS = tuple(3.0**power for power in sorted(range(-10, 11), key=abs))


@dataclass(frozen=True, eq=False)
class Group:
    """Its expressions read parameters, its own compartments and those of earlier groups."""

    equations: Mapping[str, sp.Expr]
    solution: Mapping[str, sp.Expr] | None  # None: found by Newton's method in each draw
    start: Mapping[str, float]
    losses: Matrix | None = None  # minus the Jacobian, if the equations are linear

    @cached_property
    def _rates(self) -> Gradients:
        return Gradients(self.equations.values(), list(self.equations))

    def values(self, values: Values) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The state, and where it is of no use because it is negative or repels."""
        if self.solution is None:
            state = self._search(values)
            return state, np.isnan(next(iter(state.values())))
        formulas = list(self.solution.values())
        numbers = evaluate_all(formulas, values)
        state = dict(zip(self.solution, numbers, strict=True))
        return state, any_negative(formulas, numbers, values) | self._repels({**values, **state})

    def _repels(self, values: Values) -> np.ndarray:
        if self.losses is None:
            slopes = self._rates(values)[1]
            stack = slopes.reshape(-1, *slopes.shape[-2:])
            growth = stack[:, 0, 0] if stack.shape[1] == 1 else eigenvalues(stack).real.max(axis=1)
            return (growth > ROUNDING * np.abs(stack).max(axis=(1, 2))).reshape(slopes.shape[:-2])
        return grows(_evaluated(self.losses, values))

    def _search(self, values: Values) -> dict[str, np.ndarray]:
        names = list(self.equations)
        values = {name: values[name] for name in names_in_all(self.equations.values()) - set(names)}
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        state = np.full((int(np.prod(shape)), len(names)), np.nan)
        for factor in _START_FACTORS:
            rows = np.flatnonzero(np.isnan(state[:, 0]))
            if rows.size:
                start = np.tile([factor * self.start[name] for name in names], (rows.size, 1))
                state[rows] = self._newton(start, select(values, rows))
        return {name: column.reshape(shape) for name, column in zip(names, state.T, strict=True)}

    def _newton(self, state: np.ndarray, values: Values) -> np.ndarray:
        roots = np.full_like(state, np.nan)
        active = np.arange(len(state))
        for _ in range(_ITERATIONS):
            rates, slopes = self._rates(
                select(values, active) | dict(zip(self.equations, state[active].T, strict=True))
            )
            steps = solve_each(slopes, -rates)
            state[active] += steps
            scale = np.abs(state[active]).max(axis=1)
            settled = np.abs(steps).max(axis=1) <= 1e-10 * scale
            roots[active[settled]] = state[active[settled]]
            active = active[~settled & np.isfinite(scale)]
            if not active.size:
                break
        negative = (roots < -ROUNDING * np.abs(roots).max(axis=1, keepdims=True)).any(axis=1)
        died_out = (roots == 0).all(axis=1) & any(self.start.values())
        roots[negative | died_out | self._repels({**values, **dict(zip(self.equations, roots.T, strict=True))})] = (
            np.nan
        )
        return np.maximum(roots, 0.0)


def _evaluated(matrix: Matrix, values: Values) -> Sparse:
    return {i: dict(zip(row, evaluate_all(row.values(), values), strict=True)) for i, row in matrix.items()}


def settle(equations: Mapping[str, sp.Expr], nominal: Mapping[str, float], scale: float) -> Group | None:
    """How to find the group's steady state, or None if its equations do not single one out."""
    names = frozenset(equations)
    terms = {name: terms_in(equation, names) for name, equation in equations.items()}
    if all(product is sp.S.One or product.is_Symbol for row in terms.values() for product in row):
        losses = {name: {x.name: -c for x, c in row.items() if x.is_Symbol} for name, row in terms.items()}
        sources = {name: row[sp.S.One] for name, row in terms.items() if sp.S.One in row}
        return _settle_linear(equations, losses, sources, nominal)
    start = _only_attractor(equations, nominal, scale)
    if start is None:
        return None
    return Group(equations, attempt(lambda: _solve_in_turn(equations, start, nominal)), start)


def _settle_linear(
    equations: Mapping[str, sp.Expr], losses: Matrix, sources: Mapping[str, sp.Expr], nominal: Mapping[str, float]
) -> Group | None:
    at = Fingerprints()
    if not rank_and_determinant([[at(row.get(name, sp.S.Zero)) for name in losses] for row in losses.values()])[1]:
        return None
    zeros = dict.fromkeys(equations, 0.0)
    if sources:
        return Group(equations, attempt(lambda: solve_linear(losses, sources)), zeros, losses)
    # With no source, 0 is the answer only if the group drains. Births that match or exceed deaths leave it open.
    for name, pivot in eliminate(_evaluated(losses, nominal))[0].items():
        if not pivot > ROUNDING * evaluate(magnitude(losses[name].get(name, sp.S.Zero)), nominal):
            return None
    return Group(equations, dict.fromkeys(equations, sp.S.Zero), zeros, losses)


def _only_attractor(
    equations: Mapping[str, sp.Expr], nominal: Mapping[str, float], scale: float
) -> dict[str, float] | None:
    """The one stable state with somebody in it, or else the empty state if that is stable."""
    names = list(equations)
    rates = Gradients(equations.values(), names)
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
    """Formulas for the state `start`, by solving for one compartment after another."""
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
    """The compartment from its equation, or from the factor of it that is 0 at `point`, if that is linear in it."""
    factors = [base for base, n in powers(_factored(equation))[1].items() if n > 0 and names_in(base) & unknowns]
    vanishing = [x for x in factors if abs(evaluate(x, point)) <= 1e-8 * evaluate(magnitude(x), point)]
    if len(vanishing) != 1:
        return None
    terms = terms_in(vanishing[0], frozenset([name]))
    slope = terms.get(symbol(name))
    if slope is None or terms.keys() - {sp.S.One, symbol(name)} or names_in(slope) & unknowns:
        return None
    return product_of(combine([terms.get(sp.S.One, sp.S.Zero)]), 1 / combine([-slope]))
