"""A slow, careful solver that shares no code with the kernels: SciPy on NumPy, one run at a time.

Each study checks a few of its runs against it, and it is the last resort for a run that the kernels fail.
"""

import threading
import warnings
from dataclasses import replace

import numpy as np

from tbua.simulators.ode import slots
from tbua.simulators.ode.reference.run import GaveUp, Run
from tbua.simulators.ode.rounding import rounding_levels
from tbua.simulators.ode.runtime.batch import DEEPEST_FLOOR, Batch, Task
from tbua.simulators.runs import Flag

__all__ = ["finish", "integrate"]

_MOST_EVALUATIONS = 25_000  # of the equations, in one run: a few tenths of a second
_one_at_a_time = threading.Lock()  # the warning filters are global


def integrate(task: Task, most_evaluations: int = _MOST_EVALUATIONS) -> tuple[Batch, np.ndarray]:
    """Solve a task at a tolerance of 1e-10 or less. A run that cannot be finished has Flag.STEP_LIMIT."""
    batch = Batch(task)
    batch[slots.STATUS][:] = slots.STEP_LIMIT
    for run in range(task.count):
        _solve(batch, task, run, most_evaluations, is_patient=True)
    batch[task.system.layout.peak_times][:] += batch.origin
    return batch, np.where(batch[slots.STATUS] == slots.DONE, Flag.OK, Flag.STEP_LIMIT).astype(np.uint8)


def finish(batch: Batch, task: Task, runs: np.ndarray) -> None:
    """Solve these runs anew, in the batch's records. One that makes little progress soon keeps its failure."""
    for run in runs:
        _solve(batch, task, int(run), 4 * _MOST_EVALUATIONS, is_patient=False)


def _solve(batch: Batch, task: Task, index: int, budget: int, is_patient: bool) -> None:
    layout, own = task.system.layout, task.only(np.array([index]))
    with _one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        values = np.vstack([own.initial_states(), np.zeros((len(layout.integrals), 1))])
        point, span = {**own.inputs, "t": task.start}, task.times[-1] - task.start
        own = replace(own, rounding=rounding_levels(task.system, point, values, span))
        for is_noisy in False, True:
            run = Run(own, budget, is_patient, is_noisy)
            try:
                run.solve()
            except GaveUp:
                if is_patient and run.t - task.start > 0.1 * (task.times[-1] - task.start):
                    return  # it is long, not noisy
                continue
            batch[slots.STATUS][index] = slots.DONE
            batch[layout.least_floor][index] = DEEPEST_FLOOR
            batch[layout.values][:, index] = run.samples[-1]
            batch[layout.peaks][:, index] = run.peaks.values
            batch[layout.peak_times][:, index] = run.peaks.times - batch.origin
            batch[layout.marks][:, index] = np.where(run.was_negative, -slots.AFLOAT, slots.AFLOAT)
            batch.sampled_values[index] = run.samples[:, : batch.sampled_values.shape[2]]
            return
