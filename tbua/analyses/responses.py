"""What gets indices: each outcome in each scenario, and its paired change from the baseline."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.model.model import Model
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.sampling.designs import Design, LatinHypercube
from tbua.simulators.ode.simulate import is_simulated, outcome_names, simulate
from tbua.simulators.runs import ACCURACY, Runs
from tbua.stats.outputs import ROUNDING, Outputs
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.dependence import parameters_of
from tbua.symbolic.r0.reproduction import reproduction

Draws = Mapping[str, np.ndarray]

_PROBE_RUNS = 32
_NOISE_MARGIN = 5


@dataclass(frozen=True, eq=False)
class Response:
    scenario: Scenario
    outcome: str
    is_change: bool
    reaching: frozenset[str]  # the parameters that can affect it
    accuracy: float
    floor: float  # of the outcome; for a change, of the noisier of its two terms
    undefined: str  # why it has no value at all, or ""

    @property
    def label(self) -> str:
        return f"change({self.outcome})" if self.is_change else self.outcome

    def outputs(self, runs: Runs, baseline: Runs) -> Outputs:
        outputs = Outputs(runs[self.outcome], self.accuracy, self.floor)
        return outputs - Outputs(baseline[self.outcome], self.accuracy, self.floor) if self.is_change else outputs


def responses_of(ensemble: Ensemble) -> list[Response]:
    """In the order of the tables: the baseline's outcomes, then each scenario's outcomes and their changes."""
    experiment = ensemble.experiment
    model = experiment.model
    r0 = reproduction(model)
    no_r0 = r0.note if r0 is not None and not r0.applies else ""
    reads = {name: names_in(x.expression) for name, x in model.outcomes.items() if x.kind == "value"}
    responses = []
    baseline = _outcome_floors(ensemble, BASELINE)
    for scenario in (BASELINE, *experiment.scenarios):
        own = baseline if scenario is BASELINE else _outcome_floors(ensemble, scenario)
        for is_change in (False,) if scenario is BASELINE else (False, True):
            floors = np.maximum(own, baseline) if is_change else own
            for name, floor in zip(outcome_names(model), floors, strict=True):
                reaching = _reaching(model, name, scenario, is_change)
                accuracy = ACCURACY if is_simulated(model, name) else ROUNDING
                undefined = no_r0 if "R0" in upstream(reads, [name]) else ""
                responses.append(Response(scenario, name, is_change, reaching, accuracy, float(floor), undefined))
    return responses


def by_scenario(responses: Sequence[Response], run: Callable[[Scenario], Runs]) -> Iterator[dict[Response, Outputs]]:
    """The responses' values, a scenario at a time so that memory does not grow with their number."""
    baseline = run(BASELINE)
    for scenario in {response.scenario.name: response.scenario for response in responses}.values():
        runs = baseline if scenario is BASELINE else run(scenario)
        yield {response: response.outputs(runs, baseline) for response in responses if response.scenario is scenario}


def read_responses(
    ensemble: Ensemble, responses: Sequence[Response], design: Design, start: int, stop: int
) -> Iterator[dict[Response, Outputs]]:
    return by_scenario(responses, lambda scenario: ensemble.runs(design, scenario, start, stop))


def run_at(experiment: Experiment, draws: Draws, scenario: Scenario, *, precise: bool) -> Runs:
    """A few runs outside the designs."""
    duration, run_in = experiment.duration, experiment.run_in
    return simulate(experiment.model, draws, duration=duration, run_in=run_in, scenario=scenario, precise=precise)


def noise_floors(ensemble: Ensemble, run: Callable[[Draws, bool], np.ndarray]) -> np.ndarray:
    """The spread that noise alone could give each row of `run(draws, precise)`, which is [..., run].

    A relative accuracy says nothing about a value that should be 0, such as a difference of equal totals. So the
    noise is measured: against the precise solver, at draws moved by a few roundings.
    """
    experiment = ensemble.experiment
    design = LatinHypercube(experiment.sampling.seed, len(experiment.model.varying), _PROBE_RUNS)
    draws = ensemble.draws(design, 0, design.size)
    moved = {name: values * (1 - 4 * np.finfo(float).eps) for name, values in draws.items()}
    errors = np.nan_to_num(abs(run(draws, False) - run(moved, True)))
    # Not the largest: one run at a jump would pass for noise.
    return _NOISE_MARGIN * np.quantile(errors, 0.9, axis=-1)


def _outcome_floors(ensemble: Ensemble, scenario: Scenario) -> np.ndarray:
    experiment = ensemble.experiment
    return noise_floors(ensemble, lambda draws, precise: run_at(experiment, draws, scenario, precise=precise).values)


def _reaching(model: Model, outcome: str, scenario: Scenario, is_change: bool) -> frozenset[str]:
    own = parameters_of(model, outcome)
    read = {
        symbol.name for name, change in scenario.changes.items() if name in own for symbol in change.to.free_symbols
    }
    # A simulation still sees a changed parameter's old value: in the initial state, the run-in, or before the change.
    kept = own if is_change or is_simulated(model, outcome) else own - set(scenario.changes)
    return kept | read
