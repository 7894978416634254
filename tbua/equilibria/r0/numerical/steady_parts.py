"""Three ways to the disease-free state of some uninfected compartments, each as a function of the draws."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice

import numpy as np

from tbua.compute.tape.elimination import Elimination, Matrix
from tbua.compute.tape.instructions import Loop
from tbua.compute.tape.program import Program
from tbua.compute.tape.tape import ONE, ZERO, Node, Tape
from tbua.equilibria.r0.attractors import Field, differ
from tbua.equilibria.roots import select
from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.signs import ROUNDING

Solver = Callable[[Values, int], np.ndarray]  # gives [compartment, draw], with NaN in a draw that has no such state

_INVERSE_ITERATIONS = 60
_SHIFT_MARGIN = 1e-9  # of the fastest rate: keeps the shifted matrix regular
_LAST_CHANGE = 1e-9  # the error is about its square
_DENSE_ENTRIES = 2_000_000


def linear(tape: Tape, jacobian: Matrix, sources: Mapping[str, Node]) -> Solver:
    """For rates `sources` + `jacobian`·x. Raises TooMuchFill."""
    solver = Elimination(tape, {i: {j: -x for j, x in row.items()} for i, row in jacobian.items()})
    solution = solver.solve({name: x for name, x in sources.items() if x})
    program = Program(tape, [*(solution.get(name, ZERO) for name in jacobian), tape.least(solver.pivot_shares)])

    def solve(values: Values, draws: int) -> np.ndarray:
        numbers = program(values, draws)
        state = numbers[:-1]
        usable = (numbers[-1] > ROUNDING) & (state.min(axis=0) >= -ROUNDING * state.max(axis=0))
        return np.where(usable, np.maximum(state, 0.0), np.nan)

    return solve


class StableShares:
    """Populations with rates `jacobian`·x, whose births are in proportion to their size. Raises TooMuchFill.

    Each tends to fixed shares, its Perron vector, whether it grows or not. Noda's inverse iteration finds them.
    The rows of `jacobian` come one population after another, and `sizes` counts them.
    """

    def __init__(self, tape: Tape, jacobian: Matrix, sizes: Sequence[int], totals: Sequence[Node]) -> None:
        self._sizes, self._firsts, names = list(sizes), np.cumsum([0, *sizes[:-1]]), iter(jacobian)
        populations = [list(islice(names, size)) for size in sizes]
        entries = (tape.apply(np.abs, abs(x)) for row in jacobian.values() for x in row.values())
        margin = tape.multiply(tape.number(_SHIFT_MARGIN), tape.greatest([tape.number(1e-100), *entries]))
        # No name in a file has a space.
        firsts, shares = ({x: tape.input(f"{word} {x}") for x in jacobian} for word in ("first", "share"))
        shifts = [tape.input(f"shift {members[0]}") for members in populations]
        shifted = {i: {j: -x for j, x in row.items()} for i, row in jacobian.items()}
        for members, shift in zip(populations, shifts, strict=True):
            for name in members:
                shifted[name][name] = tape.add(shift, shifted[name].get(name, ZERO))
        solved = Elimination(tape, shifted).solve(shares)

        variables, changes, state = dict[Node, tuple[Node, Node]](), list[Node](), list[Node]()
        for members, shift, total in zip(populations, shifts, totals, strict=True):
            # The fastest growth of any compartment is a bound on that of its population.
            rates = {i: tape.dot((x, firsts[j]) for j, x in jacobian[i].items()) for i in members}
            first_bound = tape.greatest(tape.divide(rates[name], firsts[name]) for name in members)
            bound = tape.add(shift, -tape.least(tape.divide(shares[name], solved[name]) for name in members))
            variables[shift] = tape.add(first_bound, margin), tape.add(bound, margin)
            scale = tape.divide(ONE, tape.total(solved[name] for name in members))
            for name in members:
                following = tape.multiply(solved[name], scale)
                variables[shares[name]] = firsts[name], following
                changes.append(tape.apply(np.abs, abs(tape.add(following, -shares[name]))))
                state.append(tape.multiply(following, total))
        going = tape.add(tape.greatest(changes), -tape.number(_LAST_CHANGE))
        self._program = Program(tape, [*state, going], Loop(variables, going, _INVERSE_ITERATIONS))
        self._start = dict.fromkeys((f"first {name}" for name in jacobian), 1.0)

    def start_from(self, values: Values) -> None:
        """Starts every later search near the shares at these values."""
        state = self(values, 1)[:, 0]
        with np.errstate(all="ignore"):
            shares = state / np.repeat(np.add.reduceat(state, self._firsts), self._sizes)
        if np.isfinite(shares).all():
            self._start = dict(zip(self._start, shares + 1e-4 / len(shares), strict=True))

    def __call__(self, values: Values, draws: int) -> np.ndarray:
        numbers = self._program({**values, **self._start}, draws)
        state = numbers[:-1]
        state[:, (numbers[-1] > 0) | ~(state.min(axis=0) >= 0)] = np.nan
        return state


class Attractor:
    """The stable state of any rates, with dense Jacobians. With a `total`, the stable shares of that many people."""

    def __init__(
        self, tape: Tape, rates: Mapping[str, Node], jacobian: Matrix, initial: Sequence[Node], total: Node | None
    ) -> None:
        place = {name: i for i, name in enumerate(rates)}
        self._ends = np.array([(place[i], place[j]) for i, row in jacobian.items() for j in row]).reshape(-1, 2).T
        self._program = Program(tape, [*rates.values(), *(x for row in jacobian.values() for x in row.values())])
        self._initial = Program(tape, initial)
        self._total = None if total is None else Program(tape, [total])
        self._field = Field(list(rates), self._rates)
        self._known: list[float] | None = None

    def start_from(self, values: Values, probes: Values, draws: int) -> None:
        """If the probes show a single stable state, later draws search from that at `values`, which is quicker."""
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
        state = np.stack([values[name] for name in self._field.names], axis=1)
        draws, size = state.shape
        numbers = self._program(values, draws).T
        rates, slopes = numbers[:, :size], np.zeros((draws, size, size))
        slopes[:, self._ends[0], self._ends[1]] = numbers[:, size:]
        if self._total is None:
            return rates, slopes
        # The equations of the shares. `pull` draws their sum to 1, where it would otherwise be left open.
        total, pull = state.sum(axis=1, keepdims=True), np.abs(slopes).max(axis=(1, 2))[:, None]
        growth = rates.sum(axis=1, keepdims=True) / total
        loss = growth + pull * (total - 1)
        loss_slopes = (slopes.sum(axis=1) - growth) / total + pull
        slopes -= loss[..., None] * np.eye(size) + state[:, :, None] * loss_slopes[:, None, :]
        return rates - loss * state, slopes
