"""Chance as one more uncertain input of a model. Its value in a draw seeds that run."""

from dataclasses import replace
from functools import lru_cache

from tbua.model.model import Model, Parameter
from tbua.model.study import Experiment
from tbua.results.chance import CHANCE
from tbua.sampling.distributions import Distribution

# The nominal value, 0, stands for the deterministic run.
_CHANCE = Parameter(
    0.0, Distribution("uniform", 0.0, 1.0), valid=(0.0, 1.0), label="Chance", source="The seed of each run"
)


@lru_cache(maxsize=64)
def with_chance(model: Model) -> Model:
    return replace(model, parameters={**model.parameters, CHANCE: _CHANCE})


@lru_cache(maxsize=64)
def without_chance(model: Model) -> Model:
    if not model.is_stochastic:
        return model
    return replace(model, parameters={name: x for name, x in model.parameters.items() if name != CHANCE})


def deterministic(experiment: Experiment) -> Experiment:
    """Return the experiment without chance, as fits and the analyses of the equations take it."""
    if not experiment.model.is_stochastic:
        return experiment
    fit = experiment.fit and replace(experiment.fit, prior=deterministic(experiment.fit.prior))
    return replace(experiment, model=without_chance(experiment.model), fit=fit)
