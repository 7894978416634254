"""A model under a scenario, as tasks for the solver: the run-in, then the run itself."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.model.study import STEADY, Scenario, Timeline
from tbua.simulators.changes import changed_values
from tbua.simulators.ode.run_in import RunIn, Solver, Start, of_runs
from tbua.simulators.ode.runtime.integrate import Task, integrate
from tbua.simulators.ode.runtime.kernel import Batch
from tbua.simulators.ode.structure import Structure, structure_of
from tbua.simulators.ode.system import System
from tbua.simulators.ode.timing import TimedChanges
from tbua.simulators.runs import Flag

# For each step.
TOLERANCE = 2e-7  # keeps the error of a whole run under runs.ACCURACY
FLAT_PEAK_TOLERANCE = 1e-10
PRECISE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Setting:
    """All that the runs of one call have in common."""

    model: Model
    timeline: Timeline
    scenario: Scenario
    tolerance: float = TOLERANCE
    solver: Solver = integrate

    @property
    def end(self) -> float:
        return self.model.start + self.timeline.duration

    @cached_property
    def timed(self) -> TimedChanges:
        return _timed_changes(self.model, tuple(self.scenario.changes.items()))

    @cached_property
    def structure(self) -> Structure:
        cells = frozenset(self.scenario.changes.keys() & self.model.constants.keys())
        return structure_of(self.model, self.timed.timing, cells)

    @cached_property
    def inputs(self) -> dict[str, float]:
        return self.structure.inputs()

    @cached_property
    def run_in(self) -> RunIn:
        # One check of the run-in by another solver is enough, since the scenarios share it.
        solver = self.solver if not self.scenario.changes and self.timeline.run_in != STEADY else integrate
        return RunIn(self.model, self.timeline.run_in, self.tolerance, solver)


@lru_cache(maxsize=256)
def _timed_changes(model: Model, changes: tuple[tuple[str, Any], ...]) -> TimedChanges:
    return TimedChanges(model, Scenario("", dict(changes)))


class Schedule:
    """`count` runs under one setting. `parameters` holds every parameter's value, or its value in each run."""

    def __init__(self, setting: Setting, parameters: Values, count: int) -> None:
        self.setting, self.parameters, self.count = setting, parameters, count
        self.baseline = {**parameters, **setting.model.table_values(parameters)}
        self.changed, self.invalid = changed_values(setting.model, setting.scenario, self.baseline, count)
        # Not `cached_property`: in Python 3.11 its lock is the class's, so threads would take turns at their run-ins.
        self._inputs: dict[str, Any] | None = None
        self._before_scaling: Start | None = None
        self._start: Start | None = None

    @property
    def inputs(self) -> dict[str, Any]:
        if self._inputs is None:
            self._inputs = (
                self._changed_inputs() if self.setting.scenario.changes else self.baseline
            ) | self.setting.inputs
        return self._inputs

    def _changed_inputs(self) -> dict[str, Any]:
        setting, inputs = self.setting, self.baseline
        if at_once := {x: self.changed[x] for x in setting.scenario.changes if x not in setting.timed.changes}:
            inputs = inputs | at_once
            inputs |= {name: table.interpolant(inputs) for name, table in setting.model.time_tables.items()}
        return inputs | setting.timed.inputs(self.baseline, setting.end)

    def unchanged(self) -> np.ndarray:
        """The runs in which the scenario changes nothing."""
        same = np.ones(self.count, dtype=bool)
        for name, change in self.setting.scenario.phases:
            if change.to.has(symbol("t")) or name in self.setting.model.time_tables:
                return ~np.ones_like(same)
            same &= evaluate_all([change.to], self.baseline)[0] == self.baseline[name]
        return same

    def only(self, runs: np.ndarray, setting: Setting) -> "Schedule":
        return Schedule(setting, of_runs(self.parameters, runs), len(runs))

    @property
    def before_scaling(self) -> Start:
        if self._before_scaling is None:
            self._before_scaling = self.setting.run_in.start(self.baseline, self.count)
        return self._before_scaling

    @property
    def start(self) -> Start:
        if self._start is None:
            is_scaled = self.setting.timeline.population is not None
            self._start = self._scaled(self.before_scaling) if is_scaled else self.before_scaling
        return self._start

    def solve(self, times: np.ndarray, sampled: bool = False, system: System | None = None) -> tuple[Batch, np.ndarray]:
        """The finished batch, and each run's flag."""
        initial, earlier = self.start.states, self.start.flags
        if np.count_nonzero(self.invalid):
            earlier = np.where(self.invalid, np.uint8(Flag.INVALID_SCENARIO), earlier)
            initial = [np.where(self.invalid, np.nan, value) for value in initial]
        setting, model = self.setting, self.setting.model
        system, tolerance = system or setting.structure.system, setting.tolerance
        batch, flags = setting.solver(
            Task(system, self.count, self.inputs, initial, model.start, times, tolerance, model.max_step, sampled)
        )
        return batch, np.where(earlier == Flag.OK, flags, earlier) if np.count_nonzero(earlier) else flags

    def point(self, t: float | np.ndarray, states: Iterable[np.ndarray]) -> dict[str, Any]:
        point = {**self.inputs, "t": t}
        point.update(zip(self.setting.model.compartments, states, strict=True))
        return point

    def evaluate(self, expressions: Iterable[sp.Expr], point: Values) -> list[np.ndarray]:
        """Expressions in the terms of the setting's structure."""
        return self.setting.structure.system.evaluate(list(expressions), point)

    def at_start(self, expressions: Iterable[sp.Expr], states: list[np.ndarray]) -> list[np.ndarray]:
        """Expressions of the model, in the baseline."""
        model = self.setting.model
        point = {**self.baseline, "t": model.start} | dict(zip(model.compartments, states, strict=True))
        return model.evaluate(expressions, point)

    def _scaled(self, start: Start) -> Start:
        model, timeline = self.setting.model, self.setting.timeline
        total = timeline.population_of or sp.Add(*map(symbol, model.compartments))
        wanted, found = self.at_start([timeline.population, total], start.states)
        factor = np.where((wanted > 0) & (found > 0), wanted / found, np.nan)
        flags = np.where((start.flags == Flag.OK) & np.isnan(factor), np.uint8(Flag.NO_POPULATION), start.flags)
        return replace(start, states=[value * factor for value in start.states], flags=flags)
