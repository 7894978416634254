"""Short ways to run a model, or a system that no file describes."""

import numpy as np
import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.study import BASELINE, Timeline
from tbua.simulators.factory import time_simulator_for
from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.integrate import Batch, Task
from tbua.simulators.ode.schedule import TOLERANCE
from tbua.simulators.ode.system import System


def simulate(model, draws, *, duration, run_in=0.0, scenario=BASELINE, workers=None, precise=False):
    return time_simulator_for(model, Timeline(duration, run_in), workers).run(draws, scenario, precise=precise)


def trajectories(model, draws, quantities, times, *, run_in=0.0, scenario=BASELINE, workers=None, precise=False):
    simulator = time_simulator_for(model, Timeline(times[-1], run_in), workers)
    return simulator.trajectories(draws, quantities, times, scenario, precise=precise)


def symbols(names):
    return [symbol(name) for name in names.split()]


def system_with(slopes, integrands=(), watched=(), **others):
    """From {state: slope}."""
    return System(tuple(slopes), tuple(map(sp.S, slopes.values())), tuple(integrands), tuple(watched), **others)


def task_for(system, initial, times, start=0.0, options=None, **inputs):
    count = max([np.size(value) for value in [*initial, *inputs.values()]])
    times = np.atleast_1d(times).astype(float)
    return Task(system, count, inputs, initial, start, times, TOLERANCE, sampled=True, **options or {})


def lanes_at(kernel, system, t, values, limit, **constants):
    """A workspace in which the next step goes from t to the limit. Its other inputs are 1."""
    task = task_for(system, [1.0] * len(system.states), limit, options={"max_step": 1}, **constants)
    lanes = kernel.workspace(Batch(task))
    lanes[[slots.TIME, slots.LIMIT, system.layout.least_floor]] = [[t], [limit], [0]]
    lanes[system.layout.values] = values
    for program in "plan", "hold", "prepare":
        kernel.call(program, lanes)
    return lanes
