"""Three ways to the disease-free state of some uninfected compartments, each as a function of the draws."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tbua.expressions.numeric import Values
from tbua.symbolic.algebra.roots import select
from tbua.symbolic.algebra.signs import ROUNDING
from tbua.symbolic.r0.attractors import Field, differ
from tbua.symbolic.tape.elimination import Elimination, Matrix
from tbua.symbolic.tape.program import Program
from tbua.symbolic.tape.tape import ZERO, Node, Tape

Solver = Callable[[Values, int], np.ndarray]  # gives [compartment, draw], with NaN in a draw that has no such state

_INVERSE_ITERATIONS = 60
_SHIFT_MARGIN = 1e-9  # of the fastest rate: keeps the shifted matrix regular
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
        self._sizes, self._firsts = list(sizes), np.cumsum([0, *sizes[:-1]])
        ends = [(i, j) for i, row in jacobian.items() for j in row]
        self._entries = Program(tape, [*(jacobian[i][j] for i, j in ends), *totals])
        self._totals = slice(len(ends), None)

        own = Tape()
        matrix = {name: dict[str, Node]() for name in jacobian}
        for i, j in ends:
            matrix[i][j] = own.input(f"entry {i} {j}")
        shares = {name: own.input(f"share {name}") for name in jacobian}
        rates = [own.total(own.multiply(x, shares[j]) for j, x in row.items()) for row in matrix.values()]
        self._rates = Program(own, [*rates, *shares.values()])
        shifted = {i: {j: -x for j, x in row.items()} for i, row in matrix.items()}
        for name, population in zip(jacobian, np.repeat(range(len(sizes)), sizes), strict=True):
            shifted[name][name] = own.add(own.input(f"shift {population}"), shifted[name].get(name, ZERO))
        solution = Elimination(own, shifted).solve(shares)
        self._step = Program(own, [solution[name] for name in jacobian])
        self._start = np.ones((len(jacobian), 1))

    def start_from(self, values: Values) -> None:
        """Starts every later search near the shares at these values."""
        state = self(values, 1)
        if np.isfinite(state).all():
            self._start = self._normalised(state) + 1e-4 / len(state)

    def __call__(self, values: Values, draws: int) -> np.ndarray:
        numbers = self._entries(values, draws)
        entries, found = numbers[: self._totals.start], np.full((len(self._start), draws), np.nan)
        margin = _SHIFT_MARGIN * (np.abs(entries).max(axis=0, initial=0) + 1e-100)
        shares, active = self._normalised(np.tile(self._start, draws)), np.arange(draws)
        with np.errstate(all="ignore"):
            growth = self._rates.on_rows(np.concatenate([entries, shares]))[: len(shares)] / shares
            for _ in range(_INVERSE_ITERATIONS):
                # The fastest growth of any compartment is a bound on that of its population.
                shifts = np.fmax.reduceat(growth, self._firsts) + margin
                solved = self._step.on_rows(np.concatenate([entries, shares, shifts]))
                growth = np.repeat(shifts, self._sizes, axis=0) - shares / solved
                previous, shares = shares, self._normalised(solved)
                change = np.abs(shares - previous).max(axis=0)
                # The error is about the square of the last change.
                done = ~(change > 1e-9)
                if done.any():
                    found[:, active[done]] = shares[:, done]
                    active, margin = active[~done], margin[~done]
                    entries, shares, growth = entries[:, ~done], shares[:, ~done], growth[:, ~done]
                if not active.size:
                    break
        state = found * np.repeat(numbers[self._totals], self._sizes, axis=0)
        return np.where(state.min(axis=0) >= 0, state, np.nan)

    def _normalised(self, state: np.ndarray) -> np.ndarray:
        return state / np.repeat(np.add.reduceat(state, self._firsts), self._sizes, axis=0)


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
