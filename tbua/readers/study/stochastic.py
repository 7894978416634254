"""An entry's `stochastic: true`, and the settings that cannot go with it."""

from dataclasses import replace

from tbua.model.chance import with_chance
from tbua.model.study import Experiment
from tbua.problems import Problems
from tbua.readers.yaml.document import Document

_NEED_SMOOTH_OUTCOMES = ("morris", "efast")


def as_stochastic(experiment: Experiment, document: Document, problems: Problems) -> Experiment:
    """Return the experiment with chance among its inputs."""
    sampling, place = experiment.sampling, document.locate("stochastic")
    for method in (x for x in _NEED_SMOOTH_OUTCOMES if x in sampling.methods):
        cause = f"The method `{method}` cannot go with `stochastic`: it would take chance for the parameters' effects."
        problems.add(cause, "Use `sobol`, which gives chance its own index.", place)
    if sampling.runs:
        cause = "`runs` cannot go with `stochastic`: its emulator cannot follow chance."
        problems.add(cause, "Give `lhs` and `sobol` in its place.", place)
    original = experiment.original_model or experiment.model
    return replace(experiment, model=with_chance(experiment.model), original_model=original)
