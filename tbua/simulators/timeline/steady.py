"""The equations that a steady run-in follows: trends held at the start, the cycle running, and no events."""

from functools import lru_cache
from typing import Any

import numpy as np

from tbua.expressions.functions import TIME, TableSlope, TableValue
from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import Values
from tbua.model.cycle import LENGTH, cycle_of
from tbua.model.definitions import parts_in
from tbua.model.model import Model
from tbua.model.waves import MOMENT
from tbua.simulators.timeline.courses import Timing
from tbua.simulators.timeline.timed_model import timed_model


class SteadyEquations:
    """Their t counts from 0. With a cycle it counts cycles, and each whole number is at the phase of the start."""

    def __init__(self, model: Model) -> None:
        self._model, self._cycle = model, cycle_of(model, events=False)
        self.has_cycle = self._cycle is not None
        timed = timed_model(self._cycle.model if self._cycle else model, Timing())
        held = {} if self._cycle else {TIME: MOMENT}
        self.rates = tuple(rate.xreplace(held) for rate in timed.rates)
        self.definitions = {name: expression.xreplace(held) for name, expression in timed.definitions.items()}
        self.max_step = timed.model.max_step if self._cycle else np.inf
        parts = parts_in([*self.rates, *self.definitions.values()])
        readings = (x for x in parts if isinstance(x, TableValue | TableSlope) and x.args[1:] != (MOMENT,))
        self._held_tables = model.time_tables.keys() - {x.args[0].name for x in readings}

    def inputs(self, baseline: Values) -> dict[str, Any]:
        """Return what the equations read. A held table keeps one value, so that its later ones tell no runs apart."""
        start = self._model.start
        inputs = {**baseline, MOMENT.name: start}
        if self._cycle:
            inputs = self._cycle.values(inputs)
            # In a draw in which nothing repeats, any length will do.
            inputs[LENGTH.name] = np.where(inputs[LENGTH.name] == 0, 1.0, inputs[LENGTH.name])
        return inputs | {x: Interpolant.through([start], [baseline[x](start)], "step") for x in self._held_tables}

    def lacks_period(self, inputs: Values) -> np.ndarray:
        """Mark the runs whose waves have no common period."""
        return np.asarray(np.isnan(inputs.get(LENGTH.name, 1.0)))


steady_equations = lru_cache(maxsize=256)(SteadyEquations)
