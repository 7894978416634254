"""A Sobol design of their own for the outcomes that need no solver. It doubles until its intervals are narrow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response
from tbua.analyses.sensitivity.settling import OF_SCENARIO
from tbua.analyses.sensitivity.sobol_stream import doubled
from tbua.model.model import Model
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.sampling.designs import Design, SobolDesign
from tbua.simulators.base import Cost
from tbua.simulators.dependence import cost_of
from tbua.simulators.runs import Runs
from tbua.stats.indices import Indices

FORMULA_BLOCK = 16_384  # base rows. In fewer, the calls to NumPy cost more than its arithmetic.
_MOST_VALUES = 2**27  # of parameters, in one scenario's design: a few seconds
_MOST_DEAR_RUNS = 2**21  # where a run takes an eigenvalue, or rejected draws
_MOST_COMPARTMENTS = 24  # beyond these, a numerical R0 costs about as much as a solution


class UnstoredEnsemble(Ensemble):
    """An ensemble of some responses alone, whose runs are cheaper to repeat than to store."""

    def __init__(self, experiment: Experiment, workers: int | None, responses: Sequence[Response]) -> None:
        super().__init__(experiment, workers)
        self._outcomes = list(dict.fromkeys(response.outcome for response in responses))

    def runs(self, design: Design, scenario: Scenario, start: int, stop: int) -> Runs:
        return self.simulator.run(self.draws(design, start, stop), scenario, outcomes=self._outcomes)


class FormulaEnsemble(UnstoredEnsemble):
    """An ensemble of the responses that need no solver, with their own design."""

    def __init__(self, whole: Ensemble, design: SobolDesign, responses: Sequence[Response]) -> None:
        experiment, inputs = whole.experiment, whole.inputs
        design = replace(design, base_rows=experiment.sampling.sobol)
        reaching = inputs.with_partners(frozenset().union(*(response.reaching for response in responses)))
        self.design = _without_idle_runs(design, np.isin(inputs.names, list(reaching)))
        is_dear = any(block.conditions for block in inputs.blocks) or any(
            _takes_eigenvalues(experiment.model, response.outcome) for response in responses
        )
        runs = min(_MOST_VALUES // design.dimensions, _MOST_DEAR_RUNS if is_dear else _MOST_VALUES)
        most = max(design.base_rows, runs // self.design.stride)
        sampling = replace(experiment.sampling, tolerance=experiment.sampling.formula_tolerance, max_sobol=most)
        super().__init__(replace(experiment, sampling=sampling), whole.workers, responses)

    def grow(self, design: SobolDesign, found: Mapping[Response, list[Indices]]) -> tuple[SobolDesign, list[Response]]:
        """Double the design until the baseline meets the tolerance, and each scenario a looser one."""
        sampling, of_baseline = self.experiment.sampling, {x: found[x] for x in found if x.scenario is BASELINE}
        longer, responses = doubled(sampling, design, of_baseline)
        of_scenarios = {x: found[x] for x in found if x not in of_baseline}
        return longer, responses + doubled(replace(sampling, tolerance=OF_SCENARIO), design, of_scenarios)[1]


def formula_responses(ensemble: Ensemble, responses: Sequence[Response]) -> list[Response]:
    """Return the responses that get a Sobol design of their own; none with a stated size or given draws."""
    model = ensemble.experiment.model
    if ensemble.experiment.sampling.formula_tolerance is None or ensemble.inputs.inseparable:
        return []
    is_large = len(model.compartments) > _MOST_COMPARTMENTS
    cheap = {
        name
        for name in ensemble.simulator.outcomes
        if not ensemble.simulator.needs_solver(name) and not (is_large and _takes_eigenvalues(model, name))
    }
    return [response for response in responses if response.outcome in cheap]


def _takes_eigenvalues(model: Model, outcome: str) -> bool:
    return bool(model.infected) and cost_of(model, outcome) == Cost.EIGENVALUES


def _without_idle_runs(design: SobolDesign, matters: np.ndarray) -> SobolDesign:
    """Drop the design's runs that move only dimensions without effect. Second-order indices need them all."""
    if design.second_order:
        return design
    of_subjects = [*matters, *(matters[list(group)].any() for group in design.groups)]
    skipped = tuple(subject for subject, is_needed in enumerate(of_subjects) if not is_needed)
    return replace(design, skipped=skipped, split=tuple(subject for subject in design.split if subject not in skipped))
