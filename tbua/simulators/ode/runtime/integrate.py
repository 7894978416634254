"""Solve a batch of runs, moving each from solver to solver until one finishes it.

What happens to a run depends on that run alone, never on the others in its batch.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from tbua.errors import Problem, TbuaError
from tbua.simulators.ode import slots
from tbua.simulators.ode.rounding import calm_states, rounding_levels
from tbua.simulators.ode.runtime.batch import DEEPEST_FLOOR, Batch, Task
from tbua.simulators.ode.runtime.diagnosis import diagnose, drop_ratios_of_noise
from tbua.simulators.ode.runtime.kernel import kernel_for
from tbua.simulators.runs import Flag

__all__ = ["Batch", "Task", "integrate"]

# Rounding noise can defeat relative errors. Such a run is tried again with absolute ones.
_ABSOLUTE_FLOORS = (1e-15, 1e-10, 1e-5)  # times the largest value
# A run in which a state came back from under the floor must give the same course with a floor this much higher.
_OTHER_FLOOR, _COMPARED_TIMES, _SAME_WITHIN = 100, 64, 1e-4
# If it does not, it is solved with the lowest states lifted by each of these powers of 2, which must agree.
_LIFTS, _LIFTED_NOISE = (260, 200), 1e-60
_TROUGH_TOLERANCE, _DEEP = 4e-9, 1e-30  # of a person

_FLAGS = np.zeros(slots.TOO_DEEP + 1, dtype=np.uint8)
_FLAGS[slots.STEP_TOO_SMALL :] = (
    Flag.STEP_TOO_SMALL, Flag.STEP_LIMIT, Flag.UNDEFINED_EQUATIONS, Flag.BLOW_UP, Flag.CHATTER, Flag.TROUGH_TOO_DEEP,
)  # fmt: skip


def integrate(task: Task) -> tuple[Batch, np.ndarray]:
    """Solve a task, and return the finished records and, for each run, Flag.OK or why it failed."""
    batch, layout = Batch(task), task.system.layout
    is_plain = _run_kernels(batch)

    # A value that never passed its rising floor was not followed to relative precision.
    sizes, floors = np.abs(batch[layout.values]), batch[layout.floors]
    if task.rounding is not None:
        sizes[task.rounding > 0] = 0
    if np.count_nonzero(sizes < floors):
        faint = np.flatnonzero(((floors > DEEPEST_FLOOR) & (sizes > 0) & (sizes < floors)).any(axis=0))
        if len(faint):
            _retry(batch, faint, DEEPEST_FLOOR, np.maximum(batch.shallow_floor[faint], 2 * DEEPEST_FLOOR))
            is_plain = _are_done(batch)
    is_whole = is_plain and not np.count_nonzero(np.isnan(batch[layout.integrals]))
    apart = None if is_whole else _without_rounding(batch, task)
    if not is_plain:
        _rescue(batch, task)
    if not is_plain or np.count_nonzero(np.abs(batch[layout.marks]) > slots.AFLOAT):
        _check_returns(batch, task)
        _drop_noise(batch, task)
    if batch.origin:
        batch[layout.peak_times][:] += batch.origin
        batch[slots.TIME][:] += batch.origin
    if task.tolerance > _TROUGH_TOLERANCE:
        _refine_troughs(batch, task)
    if apart:
        batch.adopt(*apart, slice(None))
    if task.rounding is not None:
        _drop_rounding(batch, task.rounding)
    return batch, _FLAGS.take(batch[slots.STATUS].astype(np.intp))


def _run_kernels(batch: Batch) -> bool:
    """Solve the runs that wait, and return whether all the runs are done."""
    explicit = kernel_for(batch.system, stiff=False)
    if explicit is None:
        raise TbuaError(Problem("the equations are too large to compile", "simplify them, or use fewer compartments"))
    is_fresh = batch[slots.STATUS] <= slots.FOR_STIFF  # a run that stopped in an earlier try must not go on
    explicit.run(batch, may_hand_over=True)
    if _are_done(batch):
        return True
    status = batch[slots.STATUS]
    waiting = is_fresh & ((status == slots.FOR_STIFF) | (status == slots.STEP_LIMIT))
    if waiting.any():
        stiff = kernel_for(batch.system, stiff=True)
        status[waiting] = slots.FOR_STIFF if stiff else slots.FOR_EXPLICIT
        (stiff or explicit).run(batch)
    return _are_done(batch)


def _are_done(batch: Batch) -> bool:
    return not np.count_nonzero(batch[slots.STATUS] != slots.DONE)


def _retry(batch: Batch, runs: np.ndarray, least_floor: np.ndarray | float, rising_floor: np.ndarray) -> None:
    batch.restart(runs, least_floor, rising_floor)
    _run_kernels(batch)


def _without_rounding(batch: Batch, task: Task) -> tuple[np.ndarray, Batch] | None:
    """Solve anew the runs that are stuck on values of mere rounding error, and return them with their records."""
    layout = task.system.layout
    # The kernels take such an integral for one with a pole, and give it up.
    runs = np.union1d(_unfinished(batch), np.flatnonzero(np.isnan(batch[layout.integrals]).any(axis=0)))
    if not len(runs):
        return None
    own = task.only(runs)
    point = {**own.inputs, "t": batch[slots.TIME][runs] + batch.origin}
    values = np.nan_to_num(batch[layout.values][:, runs])
    levels = rounding_levels(task.system, point, values, task.times[-1] - task.start)
    known = np.zeros_like(levels) if own.rounding is None else own.rounding
    stuck = np.flatnonzero((levels > 10 * known).any(axis=0))
    if not len(stuck):
        return None
    solved, _ = integrate(replace(own.only(stuck), rounding=np.maximum(levels, known)[:, stuck]))
    batch[slots.STATUS][runs[stuck]] = slots.SOLVED_APART
    return runs[stuck], solved


def _drop_rounding(batch: Batch, levels: np.ndarray) -> None:
    """Set to 0 what is still within its rounding error, so that this noise is never ranked."""
    values, samples = batch[batch.system.layout.values], batch.sampled_values
    values[np.abs(values) < levels] = 0
    samples[np.abs(samples) < levels.T[:, None, : samples.shape[2]]] = 0


def _rescue(batch: Batch, task: Task) -> None:
    layout, status = task.system.layout, batch[slots.STATUS]
    largest = np.fmax(np.abs(batch.initial), np.abs(batch[layout.states]))[task.system.feeding].max(axis=0)
    largest, shallow = np.where(largest > 0, largest, 1.0), batch.shallow_floor
    diagnose(batch, task)
    # At a tight tolerance, the time's own rounding can keep a state from leaving 0 under a low floor.
    if len(runs := np.flatnonzero((status == slots.STEP_TOO_SMALL) & (batch[layout.states] == 0).any(axis=0))):
        batch[layout.floors_fall_at][runs] = np.inf
        _retry(batch, runs, DEEPEST_FLOOR, batch[layout.rising_floor][runs])
        diagnose(batch, task)
    # Near the deepest floor, a product of two states underflows, and a ratio of such products is no number.
    sizes = np.abs(batch[layout.states])
    is_deep = ((sizes > 0) & (sizes < shallow)).any(axis=0)
    runs = np.flatnonzero(is_deep & np.isin(status, (slots.STEP_TOO_SMALL, slots.STEP_LIMIT, slots.NO_NUMBER)))
    if len(runs):
        _retry(batch, runs, shallow[runs], batch[layout.rising_floor][runs])
        diagnose(batch, task)
    if len(_unfinished(batch)):
        _solve_absolutely(batch, task, largest)
    if len(runs := _unfinished(batch)) and not task.system.has_pools:  # a pool's outcomes are tried again, apart
        from tbua.simulators.ode import reference  # SciPy's solvers are slow to import

        reference.finish(batch, task, runs)


def _solve_absolutely(batch: Batch, task: Task, largest: np.ndarray) -> None:
    """Try ever larger absolute errors: first for the states that may be at fault where a run stops, then for all."""
    layout, span = task.system.layout, task.times[-1] - task.start
    relative = np.where(batch.initial == 0, batch.shallow_floor, DEEPEST_FLOOR)
    batch.calm_floors = calm = np.full(relative.shape, np.inf)
    is_calm = np.ones(relative.shape, dtype=bool)
    for spares_calm, floor in product((True, False), _ABSOLUTE_FLOORS):
        if not len(runs := _unfinished(batch)):
            return
        point = {**task.only(runs).inputs, "t": batch[slots.TIME][runs] + batch.origin}
        states = batch[layout.states][:, runs]
        is_calm[:, runs] &= calm_states(task.system, point, states, span) & (np.abs(states) > relative[:, runs])
        calm[:, runs] = np.where(is_calm[:, runs] & spares_calm, relative[:, runs], np.inf)
        _retry(batch, runs, floor * largest[runs], 2 * floor * largest[runs])
        diagnose(batch, task)
        if not spares_calm and task.tolerance < _TROUGH_TOLERANCE:
            # No check reports on these runs, so one that has lost the precision that it was asked for must fail.
            is_lost = is_calm[:, runs] & (np.abs(batch[layout.states][:, runs]) < floor * largest[runs])
            batch[slots.STATUS][runs[is_lost.any(axis=0)]] = slots.STEP_LIMIT


def _unfinished(batch: Batch) -> np.ndarray:
    return np.flatnonzero((batch[slots.STATUS] == slots.STEP_TOO_SMALL) | (batch[slots.STATUS] == slots.STEP_LIMIT))


def _check_returns(batch: Batch, task: Task) -> None:
    """Solve again, or fail, the runs whose course depends on the floor.

    A state that an inflow refills forgets how low it was. One that grows back by itself does not.
    """
    layout, status = task.system.layout, batch[slots.STATUS]
    # Under an absolute floor a state can grow to a size that matters without passing it.
    is_absolute = batch.is_absolute
    has_returned = np.abs(batch[layout.marks]).max(axis=0) >= np.where(is_absolute, slots.SUNK, slots.RETURNED)
    runs = np.flatnonzero(has_returned & np.isin(status, (slots.DONE, slots.BLOWN_UP)))
    if not len(runs):
        return
    floor = batch[layout.least_floor][runs]
    calm = None if batch.calm_floors is None else batch.calm_floors[:, runs]
    courses = [
        _solved(_on_grid(task.only(runs)), x * floor, calm=None if calm is None else x * calm)
        for x in (1, _OTHER_FLOOR)
    ]
    runs = runs[_differ(courses, noise=floor * np.where(is_absolute[runs], 1e3 * _OTHER_FLOOR * task.tolerance, 1e3))]
    status[runs] = slots.TOO_DEEP
    if len(runs := runs[batch[layout.least_floor][runs] == DEEPEST_FLOOR]):
        own = task.only(runs)
        lifted, *courses = (
            _solved(each, DEEPEST_FLOOR, lift) for each, lift in ((own, _LIFTS[0]), *product([_on_grid(own)], _LIFTS))
        )
        agree = ~_differ(courses, noise=_LIFTED_NOISE) & (lifted[slots.STATUS] == slots.DONE)
        batch.adopt(runs, lifted, agree)


def _refine_troughs(batch: Batch, task: Task) -> None:
    """Solve more closely the runs with a deep trough, since a long fall multiplies every error in the rates."""
    layout = task.system.layout
    phases = batch[layout.epidemics]
    if not np.count_nonzero(phases >= slots.FADED):
        return
    sizes = np.abs(batch[layout.states])
    is_deep = (phases == slots.FADED).any(axis=0) & ((sizes > 0) & (sizes < _DEEP * batch[layout.person])).any(axis=0)
    runs = np.flatnonzero((batch.restarted | is_deep) & (batch[slots.STATUS] == slots.DONE))
    if len(runs):
        closer, flags = integrate(replace(task.only(runs), tolerance=_TROUGH_TOLERANCE))
        batch.adopt(runs, closer, (flags == Flag.OK) & (closer[layout.least_floor] <= batch[layout.least_floor][runs]))


def _on_grid(task: Task) -> Task:
    return replace(task, times=np.linspace(task.start, task.times[-1], _COMPARED_TIMES + 1)[1:], sampled=True)


def _solved(task: Task, least_floor: np.ndarray | float, lift: int = 0, calm: np.ndarray | None = None) -> Batch:
    batch = Batch(task, lift)
    batch.calm_floors = calm
    rising_floor = np.maximum(batch[task.system.layout.rising_floor], 2 * least_floor)
    _retry(batch, np.arange(task.count), least_floor, rising_floor)
    return batch


@np.errstate(invalid="ignore")
def _differ(pair: Sequence[Batch], noise: np.ndarray | float) -> np.ndarray:
    peaks = pair[0].system.layout.peaks
    a, b = (np.vstack([x.sampled_values.reshape(len(x.sampled_values), -1).T, x[peaks]]) for x in pair)
    return np.asarray(((np.abs(a - b) > _SAME_WITHIN * np.abs(a) + noise) | (np.isnan(a) != np.isnan(b))).any(axis=0))


def _drop_noise(batch: Batch, task: Task) -> None:
    """Set to 0 each state that has decayed to the solver's absolute error, so that its noise is never ranked."""
    layout = batch.system.layout
    floor = batch[layout.least_floor]
    noise = np.where(batch.is_absolute, floor * (100 * task.tolerance), floor)
    noise[(floor == DEEPEST_FLOOR) & (np.abs(batch[layout.marks]).max(axis=0) == slots.AFLOAT)] = 0
    drop_ratios_of_noise(batch, task, noise)
    levels = noise[None] if batch.calm_floors is None else np.minimum(noise, batch.calm_floors)
    for states, level in (batch[layout.states], levels), (batch.samples, levels.T[:, None, : batch.samples.shape[2]]):
        states[np.abs(states) < level] = 0
