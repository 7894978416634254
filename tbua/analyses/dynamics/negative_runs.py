"""Whether compartments go negative in a sample of a study's runs, the run-in included."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.expressions.functions import symbol
from tbua.model.study import BASELINE, Timeline
from tbua.results.typeset import brief_names
from tbua.sampling.designs import LatinHypercube
from tbua.simulators.runs import ACCURACY

_DRAWS, _TIMES, _MOST_VALUES = 200, 201, 10_000_000


@dataclass(frozen=True)
class NegativeRuns:
    names: tuple[str, ...]
    count: int  # of the draws in which any is negative, in the baseline or a scenario
    draws: int
    in_run_in: bool

    def in_words(self) -> str:
        if not self.names:
            return f"In {self.draws} draws that were run to check, no compartment went below zero."
        when = ", already during the run-in" if self.in_run_in else ""
        names = brief_names(self.names)
        return f"In {self.count} of {self.draws} draws that were run to check, {names} went below zero{when}."


def negative_runs(ensemble: Ensemble) -> NegativeRuns:
    experiment, model = ensemble.experiment, ensemble.experiment.model
    size = min(_DRAWS, 1 + _MOST_VALUES // (_TIMES * len(model.compartments))) if model.varying else 1
    draws = ensemble.draws(LatinHypercube(experiment.sampling.seed, ensemble.inputs.dimensions, size), 0, size)
    quantities, start = [symbol(name) for name in model.compartments], model.start

    def curves() -> Iterator[tuple[bool, np.ndarray]]:
        if 0 < experiment.run_in < math.inf:
            unscaled = replace(model, start=start - experiment.run_in, population=None)
            earlier = ensemble.time_simulator_of(unscaled, Timeline(experiment.run_in))
            yield True, earlier.trajectories(draws, quantities, np.linspace(start - experiment.run_in, start, _TIMES))
        times = np.linspace(start, start + experiment.duration, _TIMES)
        for scenario in (BASELINE, *experiment.scenarios):
            yield False, ensemble.time_simulator.trajectories(draws, quantities, times, scenario)

    negative, in_run_in = np.zeros((len(quantities), size), dtype=bool), False
    for is_run_in, values in curves():
        values = np.nan_to_num(values)
        # The solver's error is relative to the compartment's size, and may take an emptied one just under 0.
        noise = ACCURACY * (np.abs(values).max(axis=1) + ACCURACY * np.abs(values).max(axis=(0, 1)))
        negative |= values.min(axis=1) < -noise
        in_run_in |= is_run_in and bool(negative.any())
    names = tuple(name for name, row in zip(model.compartments, negative, strict=True) if row.any())
    return NegativeRuns(names, int(negative.any(axis=0).sum()), size, in_run_in)
