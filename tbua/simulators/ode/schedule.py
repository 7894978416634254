"""A model under a scenario, as tasks for the solver: the run-in, then the time from 0."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.expressions.functions import TIME, Minimum, Step, symbol
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.model.study import Change, Scenario
from tbua.simulators.ode.runtime.integrate import Task, integrate
from tbua.simulators.ode.runtime.kernel import Batch
from tbua.simulators.ode.system import System
from tbua.simulators.runs import Flag

# For each step.
TOLERANCE = 2e-7  # keeps the error of a whole run under runs.ACCURACY
FLAT_PEAK_TOLERANCE = 1e-10
PRECISE_TOLERANCE = 1e-12

Timing = tuple[tuple[str, bool], ...]  # the parameters that change during a run, and whether by a ramp


@dataclass(frozen=True)
class Setting:
    model: Model
    run_in: float
    scenario: Scenario
    tolerance: float

    @property
    def timing(self) -> Timing:
        changes = self.scenario.changes
        return tuple((name, changes[name].ramp > 0) for name in sorted(changes) if _is_timed(changes[name]))


def _is_timed(change: Change) -> bool:
    return change.start > 0 or change.ramp > 0 or change.end < math.inf


@lru_cache(maxsize=1024)
def in_time(expression: sp.Expr, timing: Timing) -> sp.Expr:
    """The expression with each timed parameter as a function of t. No user's name holds a space, as these do."""
    schedules = {}
    for name, ramped in timing:
        to, start, ramp, end = (symbol(f"{name} {part}") for part in ("to", "start", "ramp", "end"))
        share = Step(TIME - start) * (1 - Step(TIME - end)) * (Minimum(1, (TIME - start) / ramp) if ramped else 1)
        schedules[symbol(name)] = symbol(name) * (1 - share) + to * share
    return expression.xreplace(schedules)


@lru_cache(maxsize=256)
def system_of(model: Model, timing: Timing = ()) -> System:
    def read_by(*kinds: str) -> tuple[sp.Expr, ...]:
        found = (outcome.expression for outcome in model.outcomes.values() if outcome.kind in kinds)
        return tuple(dict.fromkeys(in_time(expression, timing) for expression in found))

    slopes = tuple(in_time(slope, timing) for slope in model.equations.values())
    return System(tuple(map(symbol, model.equations)), slopes, read_by("cumulative"), read_by("peak", "peak_time"))


class Schedule:
    """`count` runs under one setting. `baseline` holds every parameter's value, or its value in each run."""

    def __init__(self, setting: Setting, baseline: Mapping[str, float | np.ndarray], count: int) -> None:
        self.setting, self.baseline, self.count = setting, baseline, count
        changes = setting.scenario.changes
        targets = dict(zip(changes, evaluate_all([change.to for change in changes.values()], baseline), strict=True))
        self.changed: Values = {**baseline, **targets}
        self.inputs: dict[str, ArrayLike] = dict(self.changed)
        for name, _ in setting.timing:
            change = changes[name]
            parts: Values = {"to": targets[name], "start": change.start, "ramp": change.ramp, "end": change.end}
            self.inputs[name] = baseline[name]
            self.inputs |= {f"{name} {part}": value for part, value in parts.items()}

        self.invalid, self.unchanged = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        for name, target in targets.items():
            low, high = setting.model.parameters[name].valid
            self.invalid |= ~((target >= low) & (target <= high) & np.isfinite(target))
            self.unchanged &= target == baseline[name]

    def only(self, runs: np.ndarray, setting: Setting) -> "Schedule":
        values = {name: np.asarray(v)[runs] if np.ndim(v) else v for name, v in self.baseline.items()}
        return Schedule(setting, values, len(runs))

    def solve(self, times: np.ndarray, sampled: bool = False) -> tuple[Batch, np.ndarray, list[np.ndarray]]:
        """The finished batch, each run's flag, and the states at t = 0."""
        model, run_in = self.setting.model, self.setting.run_in
        initial = evaluate_all([model.initial[name] for name in model.compartments], self.baseline)
        task = Task(
            system_of(model), self.count, self.baseline, initial, -run_in, np.zeros(1), self.setting.tolerance,
            model.max_step,
        )  # fmt: skip
        earlier = np.zeros(self.count, dtype=np.uint8)
        if run_in:
            batch, earlier = integrate(task)
            initial = list(np.where(earlier == Flag.OK, batch[task.system.layout.states], np.nan))
        if self.invalid.any():
            earlier[self.invalid] = Flag.INVALID_SCENARIO
            initial = [np.where(self.invalid, np.nan, value) for value in initial]

        task = replace(task, initial=initial, start=0.0, times=times, sampled=sampled)
        batch, flags = integrate(replace(task, system=system_of(model, self.setting.timing), inputs=self.inputs))
        return batch, np.where(earlier == Flag.OK, flags, earlier), initial

    def point(self, t: float | np.ndarray, states: np.ndarray | list[np.ndarray]) -> Values:
        return {**self.inputs, "t": t} | dict(zip(self.setting.model.compartments, states, strict=True))
