"""What a stochastic study will cost, from a few runs."""

import time
from collections.abc import Iterator

from tbua.errors import Problem
from tbua.model.study import Experiment

_PROBES = 16
_LONG_WAIT = 120  # seconds of one core


def long_wait(experiment: Experiment) -> Iterator[Problem]:
    """Yield a warning if the study's stochastic runs will take long."""
    if not experiment.model.is_stochastic:
        return
    from tbua.analyses.ensemble import Ensemble, designs
    from tbua.sampling.designs import LatinHypercube

    ensemble = Ensemble(experiment, workers=1)
    draws = ensemble.draws(LatinHypercube(experiment.sampling.seed, ensemble.inputs.dimensions, _PROBES), 0, _PROBES)
    # The first call compiles, and the last is the cost of a call without that of its runs.
    seconds = []
    for count in (_PROBES, _PROBES, 1):
        began = time.thread_time()
        ensemble.simulator.run({name: values[:count] for name, values in draws.items()})
        seconds.append(time.thread_time() - began)
    runs = (1 + len(experiment.scenarios)) * sum(design.size for design in designs(experiment).values())
    if (total := runs * (seconds[1] - seconds[2]) / (_PROBES - 4)) > _LONG_WAIT:
        length = f"{total / 3600:,.0f} hours" if total > 7200 else f"{total / 60:,.0f} minutes"
        yield Problem(
            f"The study has about {runs:,} stochastic runs, which will take about {length} of one core.",
            "To shorten it, lower `lhs` and `sobol` under `samples`, or leave `sobol` out of `methods`.",
        )
