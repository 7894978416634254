"""The cost and health of each option, the baseline among them, on the draws where all of them have a value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.model.decisions import Economics
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.reasons import economics as reasons
from tbua.sampling.inputs import Resampling
from tbua.stats.economics.foresight import Foresight, evpi_with_chance, foresee
from tbua.stats.economics.information import Estimate, evpi
from tbua.stats.failures import too_many_failed
from tbua.stats.paired import direction


@dataclass(frozen=True)
class Options:
    """The cost and health of the baseline and each scenario, draw by draw."""

    names: list[str]  # the baseline first; empty where nothing can be compared
    costs: np.ndarray  # [option, draw]
    health: np.ndarray
    sign: float  # 1 where more of the health outcome is better
    kept: np.ndarray  # which of the part's draws these are
    resampling: Resampling  # of the kept draws
    note: str
    left_out: dict[str, str]  # option -> why
    weights: np.ndarray | None = None  # of the kept draws, where they differ
    chance_with: Mapping[str, np.ndarray] | None = None  # the kept draws, where chance has a part in the values
    parts: Sequence["Options"] = ()  # those that these draws are pooled from

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of `values[option, draw]` for each option."""
        return np.average(values, axis=1, weights=self.weights)

    def central_range(self, values: np.ndarray) -> np.ndarray:
        """Return the ends of the 95% range of one option's values."""
        method: Any = "linear" if self.weights is None else "inverted_cdf"
        return np.quantile(values, [0.025, 0.975], method=method, weights=self.weights)

    @property
    def extra_costs(self) -> np.ndarray:
        return self.costs - self.costs[0]

    @property
    def health_gained(self) -> np.ndarray:
        return self.sign * (self.health - self.health[0]) + 0.0  # no negative zero

    def net_benefits(self, willingness_to_pay: float) -> np.ndarray:
        return willingness_to_pay * self.health_gained - self.extra_costs

    def chosen(self, benefits: np.ndarray) -> int:
        """Return the option with the highest mean net benefit; of equals the cheapest, and then the healthiest."""
        return int(np.lexsort([-self._means[1], self._means[0], -self.mean(benefits)])[0])

    def evpi(self, willingness_to_pay: float, rows: np.ndarray | slice = np.s_[:]) -> Estimate:
        """Return the value of knowing every parameter, in these of the kept draws. Chance cannot be known."""
        benefits, resampling = self.net_benefits(willingness_to_pay)[:, rows], self.resampling[rows]
        weights = None if self.weights is None else self.weights[rows]
        if not self.has_chance:
            return evpi(benefits, resampling, weights)
        costs, health, leverage = (x[:, rows] for x in self._foresight)
        return evpi_with_chance(benefits, willingness_to_pay * health - costs, leverage, resampling, weights)

    @property
    def has_chance(self) -> bool:
        return self.chance_with is not None or any(part.has_chance for part in self.parts)

    @cached_property
    def _foresight(self) -> Foresight:
        if self.parts:
            return Foresight(*map(np.hstack, zip(*(part._foresight for part in self.parts), strict=True)))
        if self.chance_with is None:
            return Foresight(self.extra_costs, self.health_gained, np.zeros(self.costs.shape))
        inputs = np.array([values for name, values in self.chance_with.items() if name != CHANCE])
        # More threads could reorder a sum, and change the last digits.
        with threadpool_limits(1):
            return foresee(self.extra_costs, self.health_gained, inputs, self.resampling)

    @cached_property
    def _means(self) -> tuple[np.ndarray, np.ndarray]:
        return self.mean(self.extra_costs), self.mean(self.health_gained)


def options_of(ensemble: Ensemble, economics: Economics, part: HypercubePart) -> Options:
    experiment, simulator = ensemble.experiment, ensemble.simulator
    outcomes = (economics.cost, economics.health)
    values: dict[str, np.ndarray] = {}
    left_out: dict[str, str] = {}
    why = next(filter(None, map(simulator.why_undefined, outcomes)), "")
    for scenario in (BASELINE, *experiment.scenarios):
        runs = part.runs(scenario)
        pair = np.array([runs[name] for name in outcomes])
        failed = np.isnan(pair).any(axis=0)
        if why:
            left_out[scenario.name] = notes.NOT_APPLICABLE(why=why)
        elif too_many_failed(int(failed.sum()), part.n):
            left_out[scenario.name] = part.failure_note(failed, runs.flags[runs.names.index(economics.cost)])
        else:
            values[scenario.name] = pair
    failed = np.isnan(np.array(list(values.values())).reshape(-1, part.n)).any(axis=0)
    note = notes.join(
        part.failure_note(failed), reasons.LEFT_OUT(names=", ".join(left_out)) if left_out else "", part.note
    )
    if BASELINE.name in left_out or len(values) < 2 or too_many_failed(int(failed.sum()), part.n):
        left_out |= dict.fromkeys(values, left_out.get(BASELINE.name, note))
        return Options([], np.empty((0, 0)), np.empty((0, 0)), 1.0, ~failed, part.resampling, note, left_out)
    costs, health = (
        _without_noise(np.array([pair[row, ~failed] for pair in values.values()]), simulator.accuracy(name))
        for row, name in enumerate(outcomes)
    )
    measure = experiment.model.outcomes.get(economics.health)
    sign = 1.0 if measure and measure.higher_is_better else -1.0
    options = Options(list(values), costs, health, sign, ~failed, part.resampling[~failed], note, left_out)
    if experiment.model.is_stochastic and any(CHANCE in simulator.parameters_of(name) for name in outcomes):
        return replace(options, chance_with={name: x[~failed] for name, x in part.draws.items()})
    return options


def _without_noise(values: np.ndarray, accuracy: float) -> np.ndarray:
    """Make options equal that differ by solver noise in every draw: a ratio would blow that up into a finding."""
    for later in range(1, len(values)):
        same = (i for i in range(later) if not direction(values[i], values[later], accuracy).any())
        values[later] = values[next(same, later)]
    return values
