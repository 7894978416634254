"""What gets indices: each outcome in each scenario, and its paired change from the baseline."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.sampling.designs import Design, LatinHypercube
from tbua.sampling.inputs import Draws
from tbua.simulators.runs import Runs
from tbua.stats.outputs import Outputs

_PROBE_RUNS, _FEW_PROBE_RUNS = 32, 8
_NOISE_MARGIN = 5
_FOUND: WeakKeyDictionary[Ensemble, list["Response"]] = WeakKeyDictionary()  # the precise probes are dear


@dataclass(frozen=True, eq=False)
class Response:
    """An outcome in one scenario, or its paired change from the baseline."""

    scenario: Scenario
    outcome: str
    is_change: bool
    reaching: frozenset[str]  # the parameters that can affect it
    accuracy: float
    floor: float  # of the outcome; for a change, of the noisier of its two terms
    undefined: str  # why it has no value at all, or ""
    is_noisy: bool  # two runs of one draw differ

    @property
    def label(self) -> str:
        return f"change({self.outcome})" if self.is_change else self.outcome

    def outputs(self, runs: Runs, baseline: Runs) -> Outputs:
        outputs = Outputs(runs[self.outcome], self.accuracy, self.floor)
        return outputs - Outputs(baseline[self.outcome], self.accuracy, self.floor) if self.is_change else outputs


def responses_of(ensemble: Ensemble) -> list[Response]:
    """Return the baseline's outcomes, then each scenario's outcomes and their changes, as the tables order them."""
    if ensemble not in _FOUND:
        _FOUND[ensemble] = _responses(ensemble)
    return list(_FOUND[ensemble])


def _responses(ensemble: Ensemble) -> list[Response]:
    simulator = ensemble.simulator
    responses, noisy = [], simulator.noisy_outcomes()
    baseline = _outcome_floors(ensemble, BASELINE)
    for scenario in (BASELINE, *ensemble.experiment.scenarios):
        own = baseline if scenario is BASELINE else _outcome_floors(ensemble, scenario)
        for is_change in (False,) if scenario is BASELINE else (False, True):
            floors = np.maximum(own, baseline) if is_change else own
            for name, floor in zip(simulator.outcomes, floors, strict=True):
                reaching = simulator.parameters_of(name, scenario)
                if is_change:
                    reaching |= simulator.parameters_of(name)
                accuracy, why = simulator.accuracy(name), simulator.why_undefined(name)
                undefined = notes.NOT_APPLICABLE(why=why) if why else ""
                responses.append(
                    Response(scenario, name, is_change, reaching, accuracy, float(floor), undefined, name in noisy)
                )
    return responses


def by_scenario(responses: Sequence[Response], run: Callable[[Scenario], Runs]) -> Iterator[dict[Response, Outputs]]:
    """Yield the responses' values, a scenario at a time so that memory does not grow with their number."""
    baseline = run(BASELINE)
    for scenario in {response.scenario.name: response.scenario for response in responses}.values():
        runs = baseline if scenario is BASELINE else run(scenario)
        yield {response: response.outputs(runs, baseline) for response in responses if response.scenario is scenario}


def read_responses(
    ensemble: Ensemble, responses: Sequence[Response], design: Design, start: int, stop: int
) -> Iterator[dict[Response, Outputs]]:
    return by_scenario(responses, lambda scenario: ensemble.runs(design, scenario, start, stop))


def noise_floors(ensemble: Ensemble, run: Callable[[Draws, bool], np.ndarray]) -> np.ndarray:
    """Return the spread that noise alone could give each row of `run(draws, precise)`, which is [..., run].

    A relative accuracy says nothing about a value that should be 0, such as a difference of equal totals. So the
    noise is measured: against the precise solver, at draws moved by a few roundings.
    """
    experiment = ensemble.experiment
    runs = _FEW_PROBE_RUNS if ensemble.must_spare(2 * _PROBE_RUNS) else _PROBE_RUNS
    design = LatinHypercube(experiment.sampling.seed, ensemble.inputs.dimensions, runs)
    draws = ensemble.draws(design, 0, design.size)
    moved = {name: values * (1 - 4 * np.finfo(float).eps) for name, values in draws.items()}
    errors = np.nan_to_num(abs(run(draws, False) - run(moved, True)))
    # Not the largest: one run at a jump would pass for noise.
    return _NOISE_MARGIN * np.quantile(errors, 0.9, axis=-1)


def _outcome_floors(ensemble: Ensemble, scenario: Scenario) -> np.ndarray:
    """Return each outcome's numerical noise; 0 for a stochastic outcome."""
    simulator = ensemble.simulator
    is_noisy = np.isin(simulator.outcomes, list(simulator.noisy_outcomes()))
    if is_noisy.all():
        return np.zeros(len(is_noisy))
    floors = noise_floors(ensemble, lambda draws, precise: simulator.run(draws, scenario, precise=precise).values)
    return np.where(is_noisy, 0.0, floors)
