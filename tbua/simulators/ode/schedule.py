"""An agenda's runs as tasks for the solver: the run-in, then the run itself."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.simulators.ode.past import shared_past
from tbua.simulators.ode.run_in import RunIn, Solver, Start
from tbua.simulators.ode.runtime.integrate import Task, integrate
from tbua.simulators.ode.runtime.kernel import Batch
from tbua.simulators.ode.structure import Structure, structure_of
from tbua.simulators.ode.system import System
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.conditions import Conditions, of_runs
from tbua.simulators.timeline.population import scaled

# For each step.
TOLERANCE = 2e-7  # keeps the error of a whole run under runs.ACCURACY
FLAT_PEAK_TOLERANCE = 1e-10
PRECISE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Setting:
    """An agenda, and how its runs are solved."""

    agenda: Agenda
    tolerance: float = TOLERANCE
    solver: Solver = integrate
    run_in_solver: Solver = integrate
    may_pool: bool = True  # outcomes that differ only in their periods may share an integral or a peak

    @property
    def model(self) -> Model:
        return self.agenda.model

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.agenda.timed, self.agenda.varying_cells, self.may_pool and self.solver is integrate)

    @cached_property
    def run_in(self) -> RunIn:
        return RunIn(self.model, self.agenda.timeline.run_in, self.tolerance, self.run_in_solver)


class Schedule:
    """`count` runs under one setting. `parameters` holds every parameter's value, or its value in each run."""

    def __init__(self, setting: Setting, parameters: Values, count: int) -> None:
        self.setting, self.count = setting, count
        self.conditions = Conditions(setting.agenda, parameters, count)
        # Not `cached_property`: in Python 3.11 its lock is the class's, so threads would take turns at their run-ins.
        self._before_scaling: Start | None = None
        self._start: Start | None = None

    def only(self, runs: np.ndarray, setting: Setting) -> "Schedule":
        """Return some of the runs, under another setting."""
        return Schedule(setting, of_runs(self.conditions.parameters, runs), len(runs))

    @property
    def before_scaling(self) -> Start:
        """The runs at the end of the run-in."""
        if self._before_scaling is None:
            self._before_scaling = self.setting.run_in.start(self.conditions.baseline, self.count)
        return self._before_scaling

    @property
    def start(self) -> Start:
        """The runs at the start, at the population's size."""
        if self._start is None:
            self._start = self._scaled(self.before_scaling) if self.setting.model.population else self.before_scaling
        return self._start

    def solve(
        self, times: np.ndarray, sampled: bool = False, system: System | None = None, interpolated: bool = False
    ) -> tuple[Batch, np.ndarray]:
        """Solve the runs up to the last of the times, and return their records and each one's flag."""
        initial, earlier, conditions = self.start.states, self.start.flags, self.conditions
        if np.count_nonzero(conditions.invalid):
            earlier = np.where(conditions.invalid, np.uint8(Flag.INVALID_SCENARIO), earlier)
            initial = [np.where(conditions.invalid, np.nan, value) for value in initial]
        setting, model = self.setting, self.setting.model
        may_share = system is None and setting.solver is integrate
        system, tolerance, inputs = system or setting.structure.system, setting.tolerance, conditions.inputs
        if system.rounds:
            inputs = inputs | conditions.rounds(until=times[-1])
        task = Task(
            system, self.count, inputs, initial, model.start, times, tolerance, model.max_step, sampled,
            interpolated=interpolated,
        )  # fmt: skip
        if may_share and (past := shared_past(task, conditions, self.start.states)):
            task = replace(task, past=past)
        batch, flags = setting.solver(task)
        return batch, np.where(earlier == Flag.OK, flags, earlier) if np.count_nonzero(earlier) else flags

    def point(self, t: float | np.ndarray, states: Iterable[np.ndarray]) -> dict[str, Any]:
        """Return all that the timed model's expressions read, at these times and states."""
        point = {**self.conditions.inputs, "t": t}
        point.update(zip(self.setting.model.compartments, states, strict=True))
        return point

    def at_start(self, expressions: Iterable[sp.Expr], states: list[np.ndarray]) -> list[np.ndarray]:
        """Evaluate expressions of the model at these states, in the baseline at the start."""
        model = self.setting.model
        point = {**self.conditions.baseline, "t": model.start} | dict(zip(model.compartments, states, strict=True))
        return model.evaluate(expressions, point)

    def _scaled(self, start: Start) -> Start:
        states, is_empty = scaled(self.setting.model, self.conditions.baseline, start.states)
        flags = np.where((start.flags == Flag.OK) & is_empty, np.uint8(Flag.NO_POPULATION), start.flags)
        return replace(start, states=states, flags=flags)
