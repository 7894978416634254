"""An experiment's designs, and the model's runs on them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tbua.analyses.budget import hypercube_size, is_dear
from tbua.analyses.joint import inputs_of
from tbua.model.function import FunctionModel
from tbua.model.model import Model
from tbua.model.study import Experiment, Scenario, Timeline
from tbua.sampling.designs import Design, EfastDesign, LatinHypercube, MorrisDesign, SobolDesign
from tbua.sampling.inputs import Inputs
from tbua.simulators.base import Simulator, TimeSimulator
from tbua.simulators.factory import simulator_for, time_simulator_for
from tbua.simulators.runs import Runs
from tbua.stats.methods import MOST_EMULATED_INPUTS, methods_on

_MOST_KEPT_VALUES = 2**23
_FIRST_SOBOL_ROWS = 2_048
_FEWEST_EMULATED = 2_000  # draws, for an emulator that the study has not asked for


def parameter_groups(experiment: Experiment) -> dict[str, tuple[str, ...]]:
    """Return each group's varying members: the study's groups, then each indexed parameter by its bare name."""
    varying = experiment.model.varying
    groups = {name: tuple(x for x in members if x in varying) for name, members in experiment.groups.items()}
    for name, array in experiment.model.arrays.items():
        if array.kind == "parameter" and (members := tuple(x for x in array.elements if x in varying)):
            groups.setdefault(name, members)
    return groups


def group_dimensions(experiment: Experiment) -> tuple[tuple[int, ...], ...]:
    names = list(experiment.model.varying)
    return tuple(tuple(sorted(map(names.index, members))) for members in parameter_groups(experiment).values())


def wants_variance_shares(experiment: Experiment) -> bool:
    return bool(experiment.groups) or not set(methods_on("sobol")).isdisjoint(experiment.sampling.methods)


def settles(experiment: Experiment) -> bool:
    """Whether the Sobol design starts small and grows where it must. More rows cannot improve on a table of draws."""
    return experiment.sampling.formula_tolerance is not None and experiment.model.dependence.table is None


def is_emulated(experiment: Experiment) -> bool:
    """Whether an emulator of the hypercube replaces the Sobol design: with `runs`, and by default for a large model."""
    sampling = experiment.sampling
    if sampling.runs:
        return True
    if sampling.formula_tolerance is None or sampling.lhs < _FEWEST_EMULATED or not is_dear(experiment):
        return False
    inputs = inputs_of(experiment.model)
    return inputs.dimensions <= MOST_EMULATED_INPUTS and (inputs.are_independent or inputs.table is not None)


def usual_runs(experiment: Experiment) -> int:
    """Return the runs of one scenario, with a Sobol design that has grown to its usual size."""
    rows = experiment.sampling.sobol
    return sum(rows * x.stride if isinstance(x, SobolDesign) else x.size for x in designs(experiment).values())


def sobol_design(experiment: Experiment) -> SobolDesign:
    """Return the Sobol design with the runs that the study's methods and groups need."""
    sampling = experiment.sampling
    return inputs_of(experiment.model).sobol_design(
        sampling.seed,
        min(sampling.sobol, _FIRST_SOBOL_ROWS) if settles(experiment) else sampling.sobol,
        group_dimensions(experiment),
        second_order="sobol_second" in sampling.methods,
        shapley="shapley" in sampling.methods,
    )


def designs(experiment: Experiment) -> dict[str, Design]:
    """Return the designs that the baseline and each scenario are run on. There is always an "lhs"."""
    sampling, inputs = experiment.sampling, inputs_of(experiment.model)
    seed, methods, dimensions = sampling.seed, sampling.methods, inputs.dimensions
    if not dimensions:
        return {"lhs": LatinHypercube(seed, 0, 1)}
    chosen: dict[str, Design] = {"lhs": LatinHypercube(seed, dimensions, hypercube_size(experiment))}
    if wants_variance_shares(experiment) and len(inputs.inseparable) < dimensions and not is_emulated(experiment):
        chosen["sobol"] = sobol_design(experiment)
    if "morris" in methods and inputs.are_independent:
        chosen["morris"] = MorrisDesign(seed, dimensions, sampling.morris)
    if "efast" in methods and inputs.are_independent:
        chosen["efast"] = EfastDesign(seed, dimensions, sampling.efast)
    return chosen


class Ensemble:
    """Simulates the runs that it is asked for. A subclass may read them from stored shards instead."""

    def __init__(self, experiment: Experiment, workers: int | None = None) -> None:
        self.experiment = experiment
        self.workers = workers
        self._last_draws: dict[tuple[Design, int, int], dict[str, np.ndarray]] = {}
        self._hypercube_runs: dict[tuple[Design, str], Runs] = {}  # several tables read them

    @cached_property
    def inputs(self) -> Inputs:
        return inputs_of(self.experiment.model)

    @cached_property
    def simulator(self) -> Simulator:
        return simulator_for(self.experiment.model, self.experiment.timeline, self.workers)

    @property
    def time_simulator(self) -> TimeSimulator:
        """The simulator of a model that has compartments."""
        assert isinstance(self.simulator, TimeSimulator)
        return self.simulator

    def simulator_of(self, model: Model, timeline: Timeline) -> Simulator:
        """Return a simulator for a variant of the model, such as the one that a paper's claims are about."""
        return simulator_for(model, timeline, self.workers)

    def time_simulator_of(self, model: Model, timeline: Timeline) -> TimeSimulator:
        """Return the same for a model that has compartments."""
        return time_simulator_for(model, timeline, self.workers)

    def must_spare(self, runs: int) -> bool:
        """Whether `runs` limits the study, or so many on the side would add over a tenth to that of a function."""
        experiment = self.experiment
        if experiment.sampling.runs:
            return True
        return isinstance(experiment.model, FunctionModel) and 10 * runs > usual_runs(experiment)

    def draws(self, design: Design, start: int, stop: int) -> dict[str, np.ndarray]:
        """Return the varying parameters' values in runs `start` to `stop`, the same in every scenario."""
        key = design, start, stop
        if key not in self._last_draws:
            self._last_draws.clear()
            self._last_draws[key] = self.inputs.draws(*key)
        return dict(self._last_draws[key])

    def runs(self, design: Design, scenario: Scenario, start: int, stop: int) -> Runs:
        """Return the outcomes of runs `start` to `stop`. A Sobol `design` may have outgrown that in `designs`."""
        if not isinstance(design, LatinHypercube) or start:
            return self.simulator.run(self.draws(design, start, stop), scenario)
        key = design, scenario.name
        runs = self._hypercube_runs.get(key)
        if runs is None or len(runs) < stop:
            runs = self.simulator.run(self.draws(design, 0, stop), scenario)
            if sum(kept.values.size for kept in (runs, *self._hypercube_runs.values())) <= _MOST_KEPT_VALUES:
                self._hypercube_runs[key] = runs
        errors = {run: message for run, message in runs.errors.items() if run < stop}
        return Runs(runs.names, runs.values[:, :stop].copy(), runs.flags[:, :stop].copy(), errors)

    def kept(
        self,
        design: Design,
        scenario: Scenario,
        start: int,
        stop: int,
        outcomes: tuple[str, ...],
        compute: Callable[[], dict[str, np.ndarray]],
    ) -> dict[str, np.ndarray]:
        """Return what `compute` makes of these runs. A subclass may store that, in place of the runs."""
        return compute()
