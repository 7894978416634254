"""Where the runs stand at the model's start: after the run-in, which every scenario of a draw shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.model.study import STEADY, Timeline
from tbua.simulators.ode import slots
from tbua.simulators.ode.formulas import FlatFormulas
from tbua.simulators.ode.recent import Recent, digest_of_draws
from tbua.simulators.ode.runtime.integrate import Task
from tbua.simulators.ode.runtime.kernel import Batch
from tbua.simulators.ode.settled_runs import SettledRuns
from tbua.simulators.ode.steady import settle
from tbua.simulators.ode.structure import steady_system, structure_of
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.conditions import of_runs
from tbua.simulators.timeline.steady import steady_equations
from tbua.symbolic.structure import counters

Solver = Callable[[Task], tuple[Batch, np.ndarray]]


@dataclass(frozen=True)
class Start:
    states: list[np.ndarray]  # each is one number, or one for each run
    flags: np.ndarray
    # Of a run-in of fixed length, as in a Batch.
    negative: np.ndarray | None = None
    restarted: np.ndarray | None = None

    @property
    def size(self) -> int:
        return len(self.states) * len(self.flags)


@dataclass(frozen=True)
class RunIn:
    model: Model
    length: float
    tolerance: float
    solver: Solver

    def start(self, baseline: Values, count: int) -> Start:
        """Return where the runs stand after the run-in. `baseline` has the parameters and the tables."""
        if not self.length:
            return Start(self._initial(baseline), np.zeros(count, dtype=np.uint8))
        solve = self._settled if self.length == STEADY else self._fixed
        return _recent.get((self, count, digest_of_draws(self.model, baseline)), lambda: solve(baseline, count))

    def _initial(self, baseline: Values) -> list[np.ndarray]:
        return _initial_values(self.model)(baseline)

    def _fixed(self, baseline: Values, count: int) -> Start:
        model, agenda = self.model, Agenda(self.model, Timeline(run_in=self.length))
        system = structure_of(agenda.timed, agenda.varying_cells).integrating(())
        inputs, initial, times = {**baseline, **agenda.inputs}, self._initial(baseline), np.array([agenda.start])
        task = Task(system, count, inputs, initial, agenda.first, times, self.tolerance, model.max_step)
        batch, flags = self.solver(replace(task, events_at_end=False))
        states = np.where(flags == Flag.OK, batch[task.system.layout.states], np.nan)
        return Start(list(states), flags, batch.negative, batch.restarted)

    def _settled(self, baseline: Values, count: int) -> Start:
        equations, system = steady_equations(self.model), steady_system(self.model)
        given = equations.inputs(baseline)
        inputs = {name: given[name] for name in (*system.inputs, *system.tables)}
        initial = np.empty((len(system.states), count))
        for row, value in zip(initial, self._initial(baseline), strict=True):
            row[:] = value

        def solve(runs: np.ndarray) -> np.ndarray:
            own = of_runs(inputs, runs)

            def advance(rows: np.ndarray, states: np.ndarray, times: np.ndarray, is_stiff: np.ndarray) -> Any:
                task = Task(system, len(rows), of_runs(own, rows), list(states), 0.0, times, self.tolerance)
                task = replace(task, max_step=equations.max_step, sampled=True, stiff_at_once=is_stiff)
                batch, flags = self.solver(task)
                return batch.samples.transpose(1, 2, 0), flags, batch[slots.STEP]

            counters = counters_of(self.model)
            return np.vstack(settle(advance, initial[:, runs], counters, self.tolerance, equations.has_cycle)).T

        shared, read = _split(inputs, count)
        found = _settled_runs.get((self, shared), np.vstack([initial, *read]).T, solve).T
        flags = np.where(equations.lacks_period(given), Flag.NO_PERIOD, found[-1])
        return Start(list(found[:-1].copy()), flags.astype(np.uint8))


def _split(inputs: Values, count: int) -> tuple[tuple[bytes, ...], list[np.ndarray]]:
    """Return the numbers that all runs share, with b"" for each of the others; and those others as [number, run]."""
    shared, own = [], []
    for value in inputs.values():
        is_table = isinstance(value, Interpolant)
        numbers = np.asarray(value.coefficients if is_table else value, dtype=float)
        varies = not value.is_shared if is_table else numbers.ndim > 0
        shared.append(b"" if varies else numbers.tobytes())
        own += [numbers.reshape(-1, count)] if varies else []
    return tuple(shared), own


_recent, _settled_runs = Recent[Start](), SettledRuns()


@lru_cache(maxsize=256)
def _initial_values(model: Model) -> FlatFormulas:
    return FlatFormulas(model.initial.values())


@lru_cache(maxsize=256)
def counters_of(model: Model) -> np.ndarray:
    """Mark the compartments that feed nothing back."""
    return np.isin(model.compartments, counters(model))
