"""How a study's `runs` are shared between the Latin hypercube and the few runs beside it."""

from tbua.model.study import Experiment
from tbua.stats.derivatives import FEW_STEPS
from tbua.stats.own_effects import FEW_PER_SLICE, SLICES

# The nominal run, and those that time a function and measure its noise.
_PROBES = 25
_SHARE_BESIDE = 4  # forward indices may take one run in so many, and so may own effects
_DEAR_COMPARTMENTS, _DEAR_WORK = 40, 1_000


def is_dear(experiment: Experiment) -> bool:
    """Whether a base row of a Sobol design costs far more than an emulator's prediction, by the model's size."""
    model = experiment.model
    size = len(model.compartments)
    return size >= _DEAR_COMPARTMENTS and size * (len(model.varying) + 2) >= _DEAR_WORK and not model.is_stochastic


def forward_runs(experiment: Experiment) -> int:
    """Return the runs that forward indices take, at their fewest."""
    return 1 + 2 * len(FEW_STEPS) * len(experiment.model.parameters)


def own_effect_runs(experiment: Experiment) -> int:
    """Return the runs that own effects may take, at their fewest."""
    model = experiment.model
    return 2 * SLICES * FEW_PER_SLICE * len(model.varying) if model.dependence else 0


def affords(experiment: Experiment, runs: int) -> bool:
    """Whether the study may make so many runs beside its hypercube."""
    return experiment.sampling.runs is None or _SHARE_BESIDE * runs <= experiment.sampling.runs


def hypercube_size(experiment: Experiment) -> int:
    """Return the number of draws: what `runs` leaves for them, if it is given. A posterior keeps all of its own."""
    sampling = experiment.sampling
    if sampling.runs is None or experiment.fit:
        return sampling.lhs
    beside = (forward_runs(experiment), own_effect_runs(experiment))
    return min(sampling.lhs, sampling.runs - _PROBES - sum(runs for runs in beside if affords(experiment, runs)))
