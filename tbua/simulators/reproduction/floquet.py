"""The λ at which one strain's monodromy matrix has spectral radius 1, in many draws at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.simulators.reproduction.cycle_map import CycleMap
from tbua.simulators.reproduction.linearised import GROWTH, WEIGHT

_MOST_ENTRIES = 2**21  # of the matrices of one batch
_MOST_TRIALS, _LONGEST_STRIDE = 100, 8.0
_LEAST_R0, _GREATEST_R0 = 1e-12, 1e12
_MOST_FOR_MATRICES = 3  # compartments of a strain; with more, following one vector takes fewer runs
_MOST_ITERATIONS, _MEMORY, _LONGEST_STEP = 60, 24, 1.5
_NUDGE = 1e-4


@dataclass(frozen=True)
class Invasion:
    """A trace of one strain, in draws whose disease-free cycles begin at `healthy` [draw, compartment]."""

    advance: CycleMap
    healthy: np.ndarray
    hosts: Sequence[str]  # the columns of `healthy`
    strain: Sequence[str]

    def __call__(self, draws: np.ndarray, weights: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the traces [draw, run, compartment] one cycle on, as vectors and the logs of their factors."""
        places = {name: place for place, name in enumerate(self.advance.model.compartments)}
        hosts, strain = ([places[name] for name in names] for names in (self.hosts, self.strain))
        starts = np.zeros((*traces.shape[:2], len(places)))
        starts[:, :, hosts], starts[:, :, strain] = self.healthy[draws, None], traces
        starts[:, :, places[GROWTH]] = 1  # the solver takes many steps to follow a rise from 0
        ends = self.advance(draws, starts, **{WEIGHT: weights})
        return ends[:, :, strain], ends[:, :, places[GROWTH]] - 1

    def matrices(self, draws: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the monodromy matrices, each divided by a factor, and the logs of those: NaN where a run fails."""
        size = len(self.strain)
        ends, logs = self(draws, weights, np.broadcast_to(np.eye(size), (len(draws), size, size)))
        top = logs.max(axis=1)
        matrices = (ends * np.exp(logs - top[:, None])[:, :, None]).transpose(0, 2, 1)
        failed = ~np.isfinite(matrices).all(axis=(1, 2))
        matrices[failed], top[failed] = 0, np.nan
        return matrices, top

    def growth(self, draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the log of each monodromy matrix's spectral radius."""
        found, most = np.empty(len(draws)), max(1, _MOST_ENTRIES // (len(self.strain) * len(self.advance.model.rates)))
        for part in (slice(first, first + most) for first in range(0, len(draws), most)):
            matrices, logs = self.matrices(draws[part], weights[part])
            found[part] = logs + np.log(np.abs(np.linalg.eigvals(matrices)).max(axis=1))
        return found

    def ratios(self, draws: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """Return the log of each compartment's growth over a cycle. `logs` are those of the trace, and then of 1/λ."""
        traces = np.exp(logs[:, :-1] - logs[:, :-1].max(axis=1, keepdims=True))
        ends, growth = self(draws, np.exp(logs[:, -1]), traces[:, None])
        return np.asarray(np.log(ends[:, 0] / traces) + growth)


class StrainSolver:
    """Solves a strain at the nominal values by its monodromy matrix, and starts every draw's search from there.

    A matrix takes a run for each compartment. A larger strain instead follows one positive trace until every
    compartment returns to its own size, which proves that the spectral radius is 1 (Collatz and Wielandt).
    """

    def __init__(self, nominal: Invasion) -> None:
        one = np.zeros(1, dtype=np.intp)
        self.nominal = float(_by_matrices(nominal.growth, one, 1.0, nominal.advance.tolerance).item())
        self._guess = self.nominal if self.nominal > 0 else 1.0
        self._start: np.ndarray | None = None
        if len(nominal.strain) > _MOST_FOR_MATRICES and self.nominal > 0:
            (matrix,), _ = nominal.matrices(one, np.array([1 / self.nominal]))
            values, vectors = np.linalg.eig(matrix)
            trace = matrix @ np.abs(vectors[:, values.real.argmax()])
            if (trace > 0).all():
                self._start = np.log(np.append(trace, 1 / self.nominal))
                nudged = np.append(self._start[:-1], self._start[-1] + _NUDGE)
                here, beyond = nominal.ratios(one.repeat(2), np.array([self._start, nudged]))
                shares = matrix * trace / (matrix @ trace)[:, None]
                slopes = np.column_stack([shares - np.eye(len(trace)), (beyond - here) / _NUDGE])
                self._inverse = np.linalg.pinv(np.nan_to_num(slopes))

    def __call__(self, invasion: Invasion) -> np.ndarray:
        """Return λ in each draw: 0 if the strain fades however small λ is, and NaN if it never does or a run fails."""
        found, tolerance = np.full(len(invasion.healthy), np.nan), invasion.advance.tolerance
        usable = np.isfinite(invasion.healthy).all(axis=1)
        if self._start is not None:
            found[usable] = self._by_one_trace(invasion, np.flatnonzero(usable), self._start)
        if len(left := np.flatnonzero(usable & np.isnan(found))):
            found[left] = _by_matrices(invasion.growth, left, self._guess, tolerance)
        return found

    def _by_one_trace(self, invasion: Invasion, draws: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Return λ by Newton's steps with the nominal slopes, and Anderson's acceleration; NaN where that stalls."""
        found, rows = np.full(len(draws), np.nan), np.arange(len(draws))
        # A growth that is this small moves log λ by less than 10 times the solver's tolerance.
        close_enough = 10 * invasion.advance.tolerance / abs(self._inverse[-1].sum())
        logs, targets, steps = np.tile(start, (len(draws), 1)), list[np.ndarray](), list[np.ndarray]()
        for _ in range(_MOST_ITERATIONS):
            ratios = invasion.ratios(draws[rows], logs) if len(rows) else logs[:, 1:]
            step = -(self._inverse @ ratios[:, :, None])[:, :, 0]
            is_found = np.abs(ratios).max(axis=1) <= close_enough
            found[rows[is_found]] = np.exp(-(logs + step)[is_found, -1])
            goes_on = ~is_found & np.isfinite(step).all(axis=1)
            rows, logs, step = rows[goes_on], logs[goes_on], step[goes_on]
            if not len(rows):
                break
            targets = [*(x[goes_on] for x in targets[-_MEMORY:]), logs + step]
            steps = [*(x[goes_on] for x in steps[-_MEMORY:]), step]
            move = _extrapolated(np.stack(targets, axis=2), np.stack(steps, axis=2)) - logs
            logs = logs + move * np.minimum(1, _LONGEST_STEP / np.abs(move).max(axis=1, keepdims=True))
        return found


def _extrapolated(targets: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the mix of the targets [draw, unknown, iteration] whose steps come nearest to cancelling."""
    changes = np.diff(steps, axis=2)
    sizes = np.linalg.norm(changes, axis=1, keepdims=True) + 1e-300
    unit = (changes / sizes).transpose(0, 2, 1)
    weights = np.linalg.solve(unit @ (changes / sizes) + 1e-6 * np.eye(unit.shape[1]), unit @ steps[:, :, -1:])
    return np.asarray(targets[:, :, -1] - ((np.diff(targets, axis=2) / sizes) @ weights)[:, :, 0])


def _by_matrices(
    growth: Callable[[np.ndarray, np.ndarray], np.ndarray], draws: np.ndarray, guess: float, tolerance: float
) -> np.ndarray:
    """Return the λ at which the growth is 0: 0 if it stays below, and NaN if it stays above or fails.

    The growth rises with 1/λ and is nearly linear in it, so secants take about five trials from one side. SciPy's
    vectorised root finders need a bracket first.
    """
    count = len(draws)
    found, rows = np.full(count, np.nan), np.arange(count)
    low, high, weight = np.zeros(count), np.full(count, np.inf), np.full(count, 1 / guess)
    last_weight = last_value = np.full(count, np.nan)
    for trial in range(_MOST_TRIALS):
        value = growth(draws[rows], weight)
        low, high = np.where(value <= 0, weight, low), np.where(value >= 0, weight, high)
        secant = weight - value * (weight - last_weight) / (value - last_value)
        stride = _LONGEST_STRIDE if trial else 1.1
        fallback = np.select([high == np.inf, low == 0], [low * stride, high / stride], np.sqrt(low * high))
        is_usable = (secant >= low) & (secant <= high) & np.isfinite(last_value) & (trial < 12 or trial % 2 == 0)
        new = np.where(is_usable, secant.clip(weight / _LONGEST_STRIDE, weight * _LONGEST_STRIDE), fallback)
        is_found = (np.abs(new - weight) <= 300 * tolerance * weight) & ~np.isnan(value)
        found[rows[is_found]] = 1 / new[is_found]
        found[rows[low > 1 / _LEAST_R0]] = 0.0
        goes_on = ~is_found & ~np.isnan(value) & (low <= 1 / _LEAST_R0) & (high >= 1 / _GREATEST_R0)
        rows, low, high, weight, last_weight, last_value = (x[goes_on] for x in (rows, low, high, new, weight, value))
        if not len(rows):
            break
    return found
