"""The values in force at each moment, in a batch of runs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME
from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import Values, evaluate
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.courses import dated_tables, in_time
from tbua.simulators.timeline.new_values import ARGUMENT, changed_values, new_value
from tbua.simulators.timeline.rounds import Rounds, find_rounds


class Conditions:
    """`count` runs of an agenda. `parameters` holds every parameter's value, or its value in each run."""

    def __init__(self, agenda: Agenda, parameters: Values, count: int) -> None:
        self.agenda, self.parameters, self.count = agenda, parameters, count
        self.baseline = {**parameters, **agenda.model.table_values(parameters)}
        # `invalid` marks the runs in which the scenario takes a parameter outside its valid range.
        self._new, self.invalid = changed_values(agenda.model, agenda.scenario, self.baseline, count, agenda.end)
        # Not `cached_property`: in Python 3.11 its lock is the class's, so threads would take turns.
        self._inputs: dict[str, Any] | None = None

    @property
    def inputs(self) -> dict[str, Any]:
        """What the expressions of the agenda's `TimedModel` read, besides t and the compartments."""
        if self._inputs is None:
            agenda, inputs = self.agenda, self.baseline
            if at_once := {x: self._new[x] for x in agenda.scenario.changes if x not in agenda.courses.changes}:
                inputs = self._with_tables(inputs | at_once)
            self._inputs = inputs | agenda.courses.inputs(self.baseline, agenda.slack) | agenda.inputs
        return self._inputs

    def rounds(self, until: float) -> dict[str, Rounds]:
        """Return the times up to `until` of the events that the scenario reschedules, by their `Jump.rounds`."""
        agenda, timing, found = self.agenda, self.agenda.courses.timing, {}
        # Outcomes still see a change that ends with the run, but events do not.
        inputs = self.inputs | agenda.courses.inputs(self.baseline, agenda.slack)
        for name, event in agenda.timed.rescheduled.items():
            every, last = (None if x is None else in_time(x, timing) for x in (event.every, event.until))
            times, stretches = [in_time(x, timing) for x in event.times], list(agenda.stretches(event, until))
            found[name] = find_rounds(times, every, last, inputs, stretches, agenda.start, agenda.slack)
        return found

    def at(self, time: float | np.ndarray) -> dict[str, Any]:
        """Return each parameter, cell and table as it stands at this time. A table is a function of its argument."""
        point, timing = {**self.inputs, TIME.name: time}, self.agenda.courses.timing
        values = {name: point[name] for name in self.baseline}
        values |= {name.name: evaluate(course, point) for name, course in timing.parameters}
        return values | {name.name: _as_table(course, point) for name, course in timing.tables}

    @property
    def complete(self) -> dict[str, Any]:
        """The values with every change made in full, for what is read at no time. A dated table keeps its dates."""
        agenda, model = self.agenda, self.agenda.model
        if not (agenda.scenario.changes and model.time_tables):
            return self._new
        values = self._with_tables(self._new)
        for name in agenda.scenario.changes.keys() & model.time_tables.keys():
            to = new_value(model, name, agenda.scenario.changes[name].phases[-1])
            is_dated, point = name in dated_tables(model), {**self.baseline, TIME.name: agenda.end}
            values[name] = self.at(agenda.end)[name] if is_dated else _as_table(to, point)
        return values

    def unchanged(self) -> np.ndarray:
        """Mark the runs in which the scenario changes nothing."""
        same = np.ones(self.count, dtype=bool)
        for name, phase in self.agenda.scenario.phases:
            if phase.path or phase.to.has(TIME) or name in self.agenda.model.time_tables:
                return ~np.ones_like(same)
            same &= evaluate(phase.to, self.baseline) == self.baseline[name]
        return same

    def _with_tables(self, values: dict[str, Any]) -> dict[str, Any]:
        return values | {name: table.interpolant(values) for name, table in self.agenda.model.time_tables.items()}


def _as_table(curve: sp.Expr, point: Values) -> Callable[..., np.ndarray]:
    """Return an expression of ARGUMENT as a function that is called as an Interpolant is."""
    return lambda x, order=0: evaluate(curve.diff(ARGUMENT, order) if order else curve, {**point, ARGUMENT.name: x})


def of_runs(values: Values, runs: np.ndarray) -> dict[str, Any]:
    """Return the parameters, tables and rounds of some runs. What all runs share stays as it is."""

    def part(value: Any) -> Any:
        if isinstance(value, Interpolant | Rounds):
            return value.take(runs)
        return np.asarray(value)[runs] if np.size(value) > 1 else value

    return {name: part(value) for name, value in values.items()}
