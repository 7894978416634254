"""An experiment's designs, and the model's runs on them."""

from functools import cached_property

import numpy as np

from tbua.model.study import Experiment, Scenario
from tbua.sampling.designs import Design, EfastDesign, LatinHypercube, MorrisDesign, SobolDesign
from tbua.sampling.inputs import IndependentInputs, Inputs
from tbua.simulators.base import Simulator, TimeSimulator
from tbua.simulators.factory import simulator_for
from tbua.simulators.runs import Runs


def designs(experiment: Experiment) -> dict[str, Design]:
    """The designs that the baseline and each scenario are run on. There is always an "lhs"."""
    sampling, names = experiment.sampling, list(experiment.model.varying)
    seed, methods, dimensions = sampling.seed, sampling.methods, len(names)
    if not dimensions:
        return {"lhs": LatinHypercube(seed, 0, 1)}
    chosen: dict[str, Design] = {"lhs": LatinHypercube(seed, dimensions, sampling.lhs)}
    if "sobol" in methods or "sobol_second" in methods or experiment.groups:
        groups = tuple(
            tuple(i for i, name in enumerate(names) if name in members) for members in experiment.groups.values()
        )
        second_order = "sobol_second" in methods and dimensions > 1
        chosen["sobol"] = SobolDesign(seed, dimensions, sampling.sobol, second_order, groups)
    if "morris" in methods:
        chosen["morris"] = MorrisDesign(seed, dimensions, sampling.morris)
    if "efast" in methods:
        chosen["efast"] = EfastDesign(seed, dimensions, sampling.efast)
    return chosen


class Ensemble:
    """Simulates the runs that it is asked for. A subclass may read them from stored shards instead."""

    def __init__(self, experiment: Experiment, workers: int | None = None) -> None:
        self.experiment = experiment
        self.workers = workers

    @cached_property
    def inputs(self) -> Inputs:
        return IndependentInputs(self.experiment.model.varying)

    @cached_property
    def simulator(self) -> Simulator:
        return simulator_for(self.experiment.model, self.experiment.timeline, self.workers)

    @property
    def time_simulator(self) -> TimeSimulator:
        """For a model that has compartments."""
        assert isinstance(self.simulator, TimeSimulator)
        return self.simulator

    def draws(self, design: Design, start: int, stop: int) -> dict[str, np.ndarray]:
        """The varying parameters' values in runs `start` to `stop`, the same in every scenario."""
        return self.inputs.draws(design, start, stop)

    def runs(self, design: Design, scenario: Scenario, start: int, stop: int) -> Runs:
        """With `sobol: auto`, `design` may be longer than the one in `designs`, whose key it shares."""
        return self.simulator.run(self.draws(design, start, stop), scenario)
