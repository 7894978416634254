"""The simulator for a model. Importing this module loads no compiler."""

from tbua.model.function import FunctionModel
from tbua.model.model import Model
from tbua.model.study import Timeline
from tbua.simulators.base import Simulator, TimeSimulator


def simulator_for(model: Model, timeline: Timeline | None = None, workers: int | None = None) -> Simulator:
    if isinstance(model, FunctionModel):
        from tbua.simulators.function import FunctionSimulator

        return FunctionSimulator(model, workers)
    return time_simulator_for(model, timeline, workers)


def time_simulator_for(model: Model, timeline: Timeline | None = None, workers: int | None = None) -> TimeSimulator:
    """Return the simulator of a model that is written as equations."""
    if model.is_stochastic:
        from tbua.simulators.jumps.simulator import JumpSimulator

        return JumpSimulator(model, timeline or Timeline(), workers)
    from tbua.simulators.ode.simulator import OdeSimulator

    return OdeSimulator(model, timeline or Timeline(), workers)
