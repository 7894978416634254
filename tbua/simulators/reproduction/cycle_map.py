"""The map from a model's state at the start of a cycle to that at its end, for many draws at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.model.study import Timeline
from tbua.simulators.ode.schedule import Schedule, Setting
from tbua.simulators.reproduction.linearised import start_of
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.agenda import Agenda

_MOST_VALUES = 2**21  # of compartments and parameters, in one batch


@dataclass(frozen=True)
class CycleMap:
    model: Model  # from `linearised`
    values: Values  # of parameters and table cells: one number, or one for each draw
    tolerance: float

    def __call__(self, draws: np.ndarray, states: np.ndarray, **more: np.ndarray) -> np.ndarray:
        """Return the states [draw, run, compartment] one cycle on; NaN where a run fails.

        `more` has further parameters, with a value for each of these draws.
        """
        model, (count, runs, size) = self.model, states.shape
        setting = Setting(Agenda(model, Timeline(1.0)), self.tolerance)
        flat, owners = states.reshape(-1, size), np.repeat(np.arange(count), runs)
        ends, step = np.empty_like(flat), max(8, _MOST_VALUES // (4 * size + len(self.values)))
        for first in range(0, len(flat), step):
            rows = slice(first, first + step)
            own = owners[rows]
            point: dict[str, Any] = {name: x[draws[own]] if np.size(x) > 1 else x for name, x in self.values.items()}
            point |= {name: x[own] for name, x in more.items()}
            point |= zip(map(start_of, model.compartments), np.ascontiguousarray(flat[rows].T), strict=True)
            batch, flags = Schedule(setting, model.nominal | point, len(own)).solve(np.ones(1))
            ends[rows] = np.where(flags == Flag.OK, batch[setting.structure.system.layout.states], np.nan).T
        return ends.reshape(states.shape)
