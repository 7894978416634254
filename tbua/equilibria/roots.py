"""The non-negative steady states of a system, by Newton's method from many starts.

Each set of compartments that can be occupied while the rest stay empty is searched by itself. There the unknowns are
the logarithms of the compartments, and each equation reads log(inflow) = log(outflow). In that form a compartmental
model is nearly linear, has no scale, and has no root at the empty state for the search to fall into.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np
import sympy as sp

from tbua.compute import elementary
from tbua.compute.derivatives import chain_rule
from tbua.compute.graph import where
from tbua.compute.jacobian import Jacobian
from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.equilibria.matrices import solve_each
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate_all
from tbua.symbolic.algebra.forms import is_negated
from tbua.symbolic.algebra.terms import names_in

Support = tuple[str, ...]  # the compartments that are not empty

STARTS = 96
_UNKNOWNS_AT_ONCE = 4_000
_MOST_TERMS = 500
_ITERATIONS = 60
_LONGEST_STEP = 3.0
_FARTHEST = 150.0
_SINGULAR = 1e-11
_SAME = 1e-6


class Balance:
    """The equations of the compartments in `support`, the others being empty. `along` names one more variable."""

    def __init__(self, equations: Sequence[sp.Expr], names: Sequence[str], support: Support, along: str = "") -> None:
        self.support, self.along = support, along
        empty = {symbol(name): sp.S.Zero for name in names if name not in support}
        graph, variables = SimplifyingGraph(), (*support, along) if along else support
        record = Recorder(graph)
        slopes, residuals, gradients = Slopes(record, variables), [], []
        # The slope by a compartment's logarithm is the compartment times the slope by itself.
        seeds = {symbol(x): {x: graph.input(x) if x in support else graph.one} for x in variables}
        for equation in equations:
            parts = _one_way_terms(equation.xreplace(empty), frozenset(support))
            terms = list(map(record, parts))
            inflow = graph.total([where(term > 0, term, 0) for term in terms])
            outflow = graph.total([where(term > 0, 0, -term) for term in terms])
            residuals.append(elementary.log(inflow / outflow))
            weights = [where(term > 0, 1 / inflow, 1 / outflow) for term in terms]
            gradients.append(chain_rule(list(zip(weights, slopes.tangents(parts, seeds), strict=True))))
        self._jacobian = Jacobian(graph, residuals, gradients, variables)

    def __call__(self, logs: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals [point, equation] at logs[point, compartment], and their slopes by the variables."""
        with np.errstate(all="ignore"):
            return self._jacobian({**values, **dict(zip(self.support, np.exp(logs).T, strict=True))})

    def polish(self, logs: np.ndarray, values: Values) -> np.ndarray:
        """Return the root that each start leads to, or NaN. A value may be an array over the starts."""
        step = 1 + _UNKNOWNS_AT_ONCE // len(self.support)
        parts = [slice(first, first + step) for first in range(0, len(logs), step)]
        with np.errstate(all="ignore"):
            return np.concatenate([self._newton(logs[part], select(values, part)) for part in parts])

    def _newton(self, logs: np.ndarray, values: Values) -> np.ndarray:
        logs, roots = logs.copy(), np.full_like(logs, np.nan)
        active = np.arange(len(logs))
        for _ in range(_ITERATIONS):
            residuals, slopes = self(logs[active], select(values, active))
            steps = solve_each(slopes[..., : len(self.support)], -residuals)
            lengths = np.abs(steps).max(axis=1)
            logs[active] += steps / np.maximum(lengths / _LONGEST_STEP, 1.0)[:, None]
            settled = (lengths < 1e-7) & (np.abs(residuals).max(axis=1) < 1e-7)
            roots[active[settled]] = logs[active[settled]]
            active = active[~settled & (np.abs(logs[active]).max(axis=1) < _FARTHEST)]
            if not active.size:
                break
        return roots

    def distinct(self, roots: np.ndarray, values: Values) -> list[np.ndarray]:
        """Return the different isolated roots among those that `polish` gave for one set of values."""
        found: list[np.ndarray] = []
        for root in roots[np.isfinite(roots).all(axis=1)]:
            if not any(same_root(root, other) for other in found):
                found.append(root)
        if not found:
            return []
        slopes = self(np.array(found), values)[1][..., : len(self.support)]
        least = np.linalg.svd(np.nan_to_num(slopes), compute_uv=False)[:, -1]
        return [root for root, value in zip(found, least, strict=True) if value > _SINGULAR]

    def starts(self, scale: float, count: int = STARTS) -> np.ndarray:
        """Return the logarithms of states that spread from far below `scale` to well above it."""
        random = np.random.default_rng(0)
        level = random.uniform(-6, 8, (count, 1))
        depth = random.uniform(0, 20, (count, 1))
        return np.log(scale) + level - depth * random.random((count, len(self.support))) ** 2


def _one_way_terms(expression: sp.Expr, variables: frozenset[str]) -> list[sp.Expr]:
    """Split into terms that are each an inflow or an outflow. A force of infection, a sum of inflows, stays whole."""
    if names_in(expression).isdisjoint(variables):
        return [expression]
    if expression.is_Add:
        return [term for part in expression.args for term in _one_way_terms(part, variables)]
    if not expression.is_Mul:
        return [expression]
    split = [_one_way_terms(factor, variables) for factor in expression.args]
    split = [x if any(map(is_negated, x)) else [factor] for x, factor in zip(split, expression.args, strict=True)]
    if math.prod(map(len, split)) > _MOST_TERMS:
        return [expression]
    return [sp.Mul(*factors) for factors in product(*split)]


def same_root(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.abs(first - second).max() < _SAME)


def select(values: Values, rows: np.ndarray | slice) -> dict[str, np.ndarray]:
    """Return some of the draws. A value that all draws share stays as it is."""
    arrays = {name: np.asarray(value, dtype=float) for name, value in values.items()}
    return {name: array[rows] if array.size > 1 else array for name, array in arrays.items()}


def most_supports(compartments: int) -> int:
    """Return how many sets of compartments are searched."""
    return min(64, max(4, 1_500 // compartments))


def supports(equations: Mapping[str, sp.Expr], values: Values, seeds: Iterable[Iterable[str]]) -> list[Support]:
    """The compartments that fill from each seed, and from seeds together, fewest first; up to `most_supports`."""
    most = most_supports(len(equations))
    singles = filled(equations, values, [set(seed) for seed in seeds])
    found = dict.fromkeys(singles)
    newest = singles
    while newest and len(found) < most:
        unions = [{*a, *b} for a, b in product(singles, newest)]
        newest = [support for support in filled(equations, values, unions) if support not in found]
        found.update(dict.fromkeys(newest))
    widest = filled(equations, values, [set().union(*singles)])
    return sorted(list(dict.fromkeys([*widest, *found]))[:most], key=len)


def filled(equations: Mapping[str, sp.Expr], values: Values, seeds: Sequence[set[str]]) -> list[Support]:
    """Return the different sets of compartments that fill from the seeds."""
    if not seeds:
        return []
    names = list(equations)
    occupied = np.array([[name in seed for seed in seeds] for name in names])
    # Small and large, since a flow may start only above or below some level.
    levels = np.random.default_rng(0).uniform(0.5, 1, (len(names), 1, 1)) * np.array([[1e-9], [1.0], [1e12]])
    while True:
        state = np.where(occupied[:, None, :], levels, 0.0)
        rates = evaluate_all(equations.values(), {**values, **dict(zip(names, state, strict=True))})
        fed = np.array([(np.broadcast_to(rate, state.shape[1:]) > 0).any(axis=0) for rate in rates])
        if not (fed & ~occupied).any():
            break
        occupied |= fed
    found = (tuple(name for name, full in zip(names, column, strict=True) if full) for column in occupied.T)
    return [support for support in dict.fromkeys(found) if support]
