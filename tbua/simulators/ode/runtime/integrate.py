"""Solve a batch of runs, moving each from solver to solver until one finishes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.errors import Problem, TbuaError
from tbua.expressions.functions import TIME, Step
from tbua.expressions.numeric import Values, evaluate_all
from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.kernel import Batch, kernel_for
from tbua.simulators.ode.system import System
from tbua.simulators.runs import Flag

# Errors are relative to each value, down to a floor. For a value that starts at 0 the floor is high until
# the value first passes it, since following a rise from nothing to full precision takes hundreds of steps.
_RISING_FLOOR, _LEAST_FLOOR = 1e-6, 1e-50  # times the smallest initial value that is not 0
# Rounding noise can defeat relative errors. Such a run is tried again with absolute ones.
_ABSOLUTE_FLOORS = (1e-15, 1e-10, 1e-5)  # times the largest value
# SciPy is slow: when it has failed this many runs in a row as well, the fault is the model's.
_PATIENCE = 8

_BLOWN_UP, _CHATTERS = slots.NO_NUMBER + 1, slots.NO_NUMBER + 2
_FLAGS = np.zeros(_CHATTERS + 1, dtype=np.uint8)
_FLAGS[[slots.STEP_TOO_SMALL, slots.STEP_LIMIT, slots.NO_NUMBER, _BLOWN_UP, _CHATTERS]] = (
    Flag.STEP_TOO_SMALL,
    Flag.STEP_LIMIT,
    Flag.UNDEFINED_EQUATIONS,
    Flag.BLOW_UP,
    Flag.CHATTER,
)


@dataclass(frozen=True)
class Task:
    """`count` runs from `start` to the last of `times`. Each input is one number, or one for each run."""

    system: System
    count: int
    inputs: Values
    initial: Sequence[ArrayLike]
    start: float
    times: np.ndarray
    tolerance: float
    max_step: float = np.inf
    sampled: bool = False  # keep the states at all the times


def new_batch(task: Task) -> Batch:
    system, layout = task.system, task.system.layout
    # Padded, since rows that lie a power of two apart compete for the same lines of the processor's cache.
    records = np.empty((layout.fields, task.count // 64 * 64 + 72))[:, : task.count]
    samples = np.full((task.count, len(task.times), len(system.states) if task.sampled else 0), np.nan)
    batch = Batch(system, records, task.start, np.ascontiguousarray(task.times, dtype=float), samples)
    batch[layout.tolerance][:] = task.tolerance
    batch[layout.span][:] = task.times[-1] - task.start
    batch[layout.max_step][:] = task.max_step
    for slot, symbol in zip(layout.inputs, system.inputs, strict=True):
        batch[slot][:] = task.inputs[symbol.name]
    _restart(batch, task, slice(None))

    start = _columns([*task.initial, *[0.0] * len(system.integrands)])
    smallest = np.where(start == 0, np.inf, np.abs(start)).min(axis=0)
    smallest = np.where(np.isfinite(smallest), np.maximum(smallest, 1e-200), 1.0)
    batch[layout.least_floor][:] = smallest * _LEAST_FLOOR
    batch[layout.floors][:] = smallest * np.where(start == 0, _RISING_FLOOR, _LEAST_FLOOR)
    return batch


def integrate(task: Task) -> tuple[Batch, np.ndarray]:
    """The finished records, and for each run Flag.OK or why it failed."""
    batch, layout = new_batch(task), task.system.layout
    _run_kernels(batch)

    # A value that never passed its rising floor was not followed to relative precision.
    least, floors, sizes = batch[layout.least_floor], batch[layout.floors], np.abs(batch[layout.values])
    faint = ((floors > least) & (sizes > 0) & (sizes < floors)).any(axis=0)
    if faint.any():
        _retry(batch, task, np.flatnonzero(faint), least[faint])
    _drop_noise(batch, task.tolerance)
    if (batch[slots.STATUS] != slots.DONE).any():
        _rescue(batch, task)
    return batch, _FLAGS[batch[slots.STATUS].astype(np.intp)]


def _drop_noise(batch: Batch, tolerance: float) -> None:
    """A state that has decayed to the solver's absolute error is 0, so that its noise is never ranked."""
    layout = batch.system.layout
    noise = batch[layout.least_floor] * (100 * tolerance)
    for states, level in (batch[layout.states], noise), (batch.samples, noise[:, None, None]):
        states[np.abs(states) < level] = 0


def _columns(values: Sequence[ArrayLike]) -> np.ndarray:
    """[value, run], with one column if no value differs between runs."""
    return np.array(np.broadcast_arrays(*map(np.atleast_1d, values)), dtype=float)


def _restart(batch: Batch, task: Task, runs: slice | np.ndarray) -> None:
    system, layout = task.system, task.system.layout
    point = {**task.inputs, "t": task.start} | {s.name: y for s, y in zip(system.states, task.initial, strict=True)}
    start = {
        slots.STATUS: slots.FOR_EXPLICIT,
        slots.TIME: task.start,
        slots.STEP: 1e-3 * (task.times[-1] - task.start),
        slots.SAMPLED: 0,
        **dict(zip(layout.states, task.initial, strict=True)),
        **dict.fromkeys(layout.integrals, 0.0),
        **dict(zip(layout.peaks, evaluate_all(system.watched, point), strict=True)),
        **dict.fromkeys(layout.peak_times, task.start),
    }
    for slot, value in start.items():
        batch[slot][runs] = np.asarray(value)[runs] if np.ndim(value) else value


def _run_kernels(batch: Batch) -> None:
    explicit = kernel_for(batch.system, stiff=False)
    if explicit is None:
        raise TbuaError(Problem("the equations are too large to compile", "simplify them, or use fewer compartments"))
    explicit.run(batch, may_hand_over=True)
    status = batch[slots.STATUS]
    waiting = (status == slots.FOR_STIFF) | (status == slots.STEP_LIMIT)
    if waiting.any():
        stiff = kernel_for(batch.system, stiff=True)
        status[waiting] = slots.FOR_STIFF if stiff else slots.FOR_EXPLICIT
        (stiff or explicit).run(batch)


def _retry(batch: Batch, task: Task, runs: np.ndarray, floor: np.ndarray) -> None:
    layout = task.system.layout
    _restart(batch, task, runs)
    batch[layout.least_floor][runs] = floor
    batch[layout.floors][:, runs] = floor
    _run_kernels(batch)


def _rescue(batch: Batch, task: Task) -> None:
    layout = task.system.layout
    smallest = batch[layout.least_floor] / _LEAST_FLOOR
    largest = np.abs(
        np.vstack([np.broadcast_to(_columns(task.initial), batch[layout.states].shape), batch[layout.states]])
    )
    largest = np.where(largest.max(axis=0) > 0, largest.max(axis=0), 1.0)
    for floor in _ABSOLUTE_FLOORS:
        if len(runs := _worth_retrying(batch)):
            _retry(batch, task, runs, floor * largest[runs])

    failures = 0
    for run in _worth_retrying(batch):
        from tbua.simulators.ode.runtime.fallback import solve_with_scipy

        status = batch[slots.STATUS][run]
        _restart(batch, task, np.array([run]))
        solved = solve_with_scipy(batch, run, smallest[run])
        batch[slots.STATUS][run] = slots.DONE if solved else status
        failures = 0 if solved else failures + 1
        if failures == _PATIENCE:
            break


def _worth_retrying(batch: Batch) -> np.ndarray:
    """The runs that another solver might finish. Those that blow up or chatter are marked so, as none would."""
    status = batch[slots.STATUS]
    stuck = np.flatnonzero((status == slots.STEP_TOO_SMALL) | (status == slots.NO_NUMBER))
    status[stuck[_blow_up(batch, stuck)]] = _BLOWN_UP
    slow = np.flatnonzero(status == slots.STEP_LIMIT)
    status[slow[_stand_on_a_jump(batch, slow)]] = _CHATTERS
    return np.flatnonzero((status == slots.STEP_TOO_SMALL) | (status == slots.STEP_LIMIT))


def _values_at(batch: Batch, runs: np.ndarray, expressions: Sequence[sp.Expr]) -> np.ndarray:
    """[expression, run], where the runs stand."""
    system, layout = batch.system, batch.system.layout
    names = [symbol.name for symbol in (*system.states, *system.inputs, TIME)]
    point = {
        name: batch[slot][runs] for name, slot in zip(names, [*layout.states, *layout.inputs, slots.TIME], strict=True)
    }
    return np.array([np.broadcast_to(value, runs.shape) for value in evaluate_all(expressions, point)])


def _blow_up(batch: Batch, runs: np.ndarray) -> np.ndarray:
    states, slopes = batch[batch.system.layout.states][:, runs], _values_at(batch, runs, batch.system.slopes)
    largest = np.abs(states).argmax(axis=0), np.arange(len(runs))
    growth = slopes[largest] / states[largest] * (batch[slots.TIME][runs] - batch.start)
    return (growth > 1e9) | (np.abs(states[largest]) > 1e100)


def _stand_on_a_jump(batch: Batch, runs: np.ndarray) -> np.ndarray:
    """Whether the terms in the argument of some step() of the states cancel."""
    found = np.zeros(len(runs), dtype=bool)
    for jump in {jump for slope in batch.system.slopes for jump in slope.atoms(Step)}:
        if jump.free_symbols & batch.system.state_set:
            terms = _values_at(batch, runs, sp.Add.make_args(jump.args[0]))
            found |= np.abs(terms.sum(axis=0)) < 1e-5 * np.abs(terms).sum(axis=0)
    return found
