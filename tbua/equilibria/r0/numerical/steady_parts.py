"""Three ways to the disease-free state of some uninfected compartments, each as a function of the draws."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from tbua.compute.evaluator import GraphEvaluator, Loop
from tbua.compute.graph import Node
from tbua.compute.jacobian import Jacobian
from tbua.compute.simplifying import SimplifyingGraph
from tbua.equilibria.r0.attractors import Field, differ, with_total_held
from tbua.equilibria.r0.numerical.matrices import NodeMatrix, Vector, entries, factorised, negated
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.signs import ROUNDING

StateSolver = Callable[
    [Values, int], np.ndarray
]  # gives [compartment, draw], with NaN in a draw that has no such state

_INVERSE_ITERATIONS = 60
_SHIFT_MARGIN = 1e-9  # of the fastest rate: keeps the shifted matrix regular
_LAST_CHANGE = 1e-9  # the error is about its square
_DENSE_ENTRIES = 2_000_000


def linear(graph: SimplifyingGraph, rates: Vector, jacobian: NodeMatrix) -> StateSolver:
    """Return the solver of linear rates: one Newton step from the empty state. Raises GraphTooLarge."""
    factors, least_pivot = factorised(graph, negated(jacobian))
    solution, empty = factors.solve(rates), dict.fromkeys(rates, 0.0)
    evaluator = GraphEvaluator(graph, [*(solution.get(name, graph.zero) for name in jacobian), least_pivot])

    def solve(values: Values, draws: int) -> np.ndarray:
        numbers = evaluator({**values, **empty}, draws)
        state = numbers[:-1]
        usable = (numbers[-1] > ROUNDING) & (state.min(axis=0) >= -ROUNDING * state.max(axis=0))
        return np.where(usable, np.maximum(state, 0.0), np.nan)

    return solve


class StableShares:
    """Finds the stable shares of populations whose births are in proportion to their size. Raises GraphTooLarge.

    Their rates are `jacobian`·x.
    Each tends to fixed shares, its Perron vector, whether it grows or not. Noda's inverse iteration finds them.
    The rows of `jacobian` come one population after another, and `sizes` counts them.
    """

    def __init__(
        self, graph: SimplifyingGraph, jacobian: NodeMatrix, sizes: Sequence[int], totals: Sequence[Node]
    ) -> None:
        self._sizes, self._firsts, names = list(sizes), np.cumsum([0, *sizes[:-1]]), iter(jacobian)
        populations = [list(islice(names, size)) for size in sizes]
        margin = _SHIFT_MARGIN * graph.greatest([graph.node(1e-100), *map(abs, entries(jacobian))])
        # No name in a file has a space.
        firsts, shares = ({x: graph.input(f"{word} {x}") for x in jacobian} for word in ("first", "share"))
        shifts, shifted = [graph.input(f"shift {members[0]}") for members in populations], negated(jacobian)
        for members, shift in zip(populations, shifts, strict=True):
            for name in members:
                shifted[name][name] = shift + shifted[name].get(name, 0)
        solved = factorised(graph, shifted)[0].solve(shares)

        variables, changes, state = dict[Node, tuple[Node, Node]](), list[Node](), list[Node]()
        for members, shift, total in zip(populations, shifts, totals, strict=True):
            # The fastest growth of any compartment is a bound on that of its population.
            rates = {i: graph.dot([(x, firsts[j]) for j, x in jacobian[i].items()]) for i in members}
            first_bound = graph.greatest(rates[name] / firsts[name] for name in members)
            bound = shift - graph.least(shares[name] / solved[name] for name in members)
            variables[shift] = first_bound + margin, bound + margin
            scale = 1 / graph.total([solved[name] for name in members])
            for name in members:
                following = solved[name] * scale
                variables[shares[name]] = firsts[name], following
                changes.append(abs(following - shares[name]))
                state.append(following * total)
        going = graph.greatest(changes) - _LAST_CHANGE
        self._evaluator = GraphEvaluator(graph, [*state, going], Loop(variables, going, _INVERSE_ITERATIONS))
        self._start = dict.fromkeys((f"first {name}" for name in jacobian), 1.0)

    def start_from(self, values: Values) -> None:
        """Start every later search near the shares at these values."""
        state = self(values, 1)[:, 0]
        with np.errstate(all="ignore"):
            shares = state / np.repeat(np.add.reduceat(state, self._firsts), self._sizes)
        if np.isfinite(shares).all():
            self._start = dict(zip(self._start, shares + 1e-4 / len(shares), strict=True))

    def __call__(self, values: Values, draws: int) -> np.ndarray:
        numbers = self._evaluator({**values, **self._start}, draws)
        state = numbers[:-1]
        state[:, (numbers[-1] > 0) | ~(state.min(axis=0) >= 0)] = np.nan
        return state


class Attractor:
    """Finds the stable state of any rates, with dense Jacobians; with a `total`, the stable shares of that many."""

    def __init__(
        self, graph: SimplifyingGraph, rates: Vector, jacobian: NodeMatrix, initial: Sequence[Node], total: Node | None
    ) -> None:
        self._jacobian = Jacobian(graph, list(rates.values()), jacobian.values(), list(rates))
        self._initial = GraphEvaluator(graph, initial)
        self._total = None if total is None else GraphEvaluator(graph, [total])
        self._field = Field(list(rates), self._rates)
        self._known: list[float] | None = None

    def start_from(self, values: Values, probes: Values, draws: int) -> None:
        """Start later searches from the state at `values`, if the probes show a single stable state."""
        known = self(values, 1)[:, 0]
        if np.isfinite(known).all():
            reached, near = self(probes, draws).T, self._field.near(known.tolist(), probes, draws)
            self._known = None if differ(reached, near) else known.tolist()

    def __call__(self, values: Values, draws: int) -> np.ndarray:
        step = 1 + _DENSE_ENTRIES // len(self._field.names) ** 2
        parts = ((select(values, slice(i, i + step)), min(step, draws - i)) for i in range(0, draws, step))
        with np.errstate(all="ignore"):
            state = np.concatenate([self._solve(*part) for part in parts]).T
            return state if self._total is None else state * self._total(values, draws)

    def _solve(self, values: Values, draws: int) -> np.ndarray:
        state = np.full((draws, len(self._field.names)), np.nan)
        if self._known is not None:
            state = self._field.near(self._known, values, draws)
        rows = np.flatnonzero(np.isnan(state[:, 0]))
        start = self._initial(select(values, rows), len(rows)).T
        if self._total is not None:
            start /= start.sum(axis=1, keepdims=True)
        state[rows] = self._field.reached(start, select(values, rows))
        return state

    def _rates(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        rates, slopes = self._jacobian(values)
        if self._total is None:
            return rates, slopes
        state = np.stack([values[name] for name in self._field.names], axis=1)
        return with_total_held(rates, slopes, state, np.ones(state.shape[1]), 1.0)
