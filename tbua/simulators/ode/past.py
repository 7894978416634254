"""The time before a scenario's first change, which is the baseline's and is solved once for all scenarios."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tbua.simulators.ode.recent import Recent, digest_of_draws
from tbua.simulators.ode.runtime.batch import Batch, Past, Task
from tbua.simulators.ode.runtime.kernel import kernel_for
from tbua.simulators.ode.structure import structure_of
from tbua.simulators.ode.system import System
from tbua.simulators.timeline.conditions import Conditions

_LEAST_SHARE = 0.25  # of the run
_recent = Recent[Past]()


def shared_past(task: Task, conditions: Conditions, initial: Sequence[np.ndarray]) -> Past | None:
    """Return the baseline's runs just before the scenario's first change, or None where that saves little.

    A small model's runs cost little more than keeping them would.
    """
    agenda, end = conditions.agenda, task.times.item(-1)
    if not (agenda.courses.timing and task.system.features.is_large):
        return None
    # The events at the change's own time belong to the scenario.
    until = min(phase.start for _, phase in agenda.scenario.phases) - 16 * agenda.slack
    # An expression may read a table ahead of t.
    if not task.start + _LEAST_SHARE * (end - task.start) <= until < end or _changes_a_table(conditions):
        return None
    baseline, times = agenda.baseline, np.append(task.times[task.times < until], until)
    system = structure_of(baseline.timed, baseline.varying_cells, task.system.has_pools).system
    if task.system.rounds or _carried(system) != _carried(task.system) or not (kernel := kernel_for(system, False)):
        return None

    def solve() -> Past:
        inputs = {**conditions.baseline, **baseline.inputs}
        batch = Batch(replace(task, system=system, inputs=inputs, initial=initial, times=times, horizon=end))
        kernel.run(batch, may_hand_over=True)
        return batch.as_past()

    runs = agenda.model, agenda.timeline, task.count, digest_of_draws(agenda.model, conditions.baseline)
    return _recent.get((runs, system, times.tobytes(), end, task.tolerance, task.sampled, task.interpolated), solve)


def _changes_a_table(conditions: Conditions) -> bool:
    return not conditions.agenda.model.time_tables.keys().isdisjoint(conditions.agenda.scenario.changes)


def _carried(system: System) -> tuple[object, ...]:
    return system.layout.values, system.layout.peaks, system.layout.carried, system.epidemics
