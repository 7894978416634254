"""A problem's objective, extra cost and goals at some values of its levers, on one set of draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.special import betainc

from tbua.analyses.control.aims import GoalAim
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.optimisation.samples import DrawSample
from tbua.analyses.quantities import values_of, with_changes
from tbua.expressions.functions import symbol
from tbua.model.decisions import Quantity
from tbua.model.optimisation import OptimisationProblem
from tbua.model.study import BASELINE, Change, Scenario
from tbua.sampling.inputs import Resampling
from tbua.simulators.runs import Runs
from tbua.stats.economics.information import mean_with_interval
from tbua.stats.failures import dropped_note, failure_region, refusal_note, too_many_failed


@dataclass(frozen=True)
class Measured:
    """Values in each draw. The properties leave out the draws in which any of them failed."""

    sample: DrawSample
    every_objective: np.ndarray
    every_extra_cost: np.ndarray  # 0 where the study has no cost
    every_score: np.ndarray  # [goal, draw]; under 1 where the goal is met

    @cached_property
    def kept(self) -> np.ndarray:
        return ~np.isnan(np.vstack([self.every_objective, self.every_extra_cost, self.every_score])).any(axis=0)

    @property
    def objective(self) -> np.ndarray:
        return self.every_objective[self.kept]

    @property
    def extra_cost(self) -> np.ndarray:
        return self.every_extra_cost[self.kept]

    @property
    def scores(self) -> np.ndarray:
        return self.every_score[:, self.kept]

    @property
    def resampling(self) -> Resampling:
        return self.sample.resampling[self.kept]

    @property
    def too_many_failed(self) -> bool:
        return too_many_failed(int((~self.kept).sum()), len(self.kept))

    @property
    def failure_note(self) -> str:
        failed, rows = int((~self.kept).sum()), len(self.kept)
        if self.too_many_failed:
            return refusal_note(failed, rows, failure_region(self.sample.draws, ~self.kept), "draws")
        return dropped_note(failed, rows)


class Measurer:
    def __init__(self, ensemble: Ensemble, problem: OptimisationProblem, sample: DrawSample) -> None:
        self._simulator, self._problem, self._sample, self.n = ensemble.simulator, problem, sample, len(sample)
        self._aims = [GoalAim(goal, ensemble, {}) for goal, _ in problem.goals]
        self._cost = problem.budget.cost if problem.budget else None
        if (economics := ensemble.experiment.economics) and self._cost is None:
            self._cost = Quantity(economics.cost, symbol(economics.cost), (economics.cost,))
        of_goals = (name for goal, _ in problem.goals for name in goal.outcomes)
        self.outcomes = sorted({*problem.objective.outcomes, *(self._cost.outcomes if self._cost else ()), *of_goals})

    def scenario(self, levers: Mapping[str, float], name: str = "levers") -> Scenario:
        start, ramp = self._problem.start, self._problem.ramp
        return Scenario(name, {lever: Change(sp.Float(x), start, ramp) for lever, x in levers.items()})

    def _run(self, scenario: Scenario) -> Runs:
        draws = self._sample.draws
        return self._simulator.run(draws, scenario, outcomes=self.outcomes, precise=not draws)

    @cached_property
    def _baseline(self) -> Runs:
        return self._run(BASELINE)

    def measure(self, levers: Mapping[str, float]) -> Measured:
        """Run the draws with these levers moved; with none, measure the baseline."""
        return self.measure_scenario(self.scenario(levers))

    def estimates(self, found: Measured) -> dict[str, float]:
        """Return the columns of `optima` on the mean objective, and on its gain over the baseline."""
        objective = mean_with_interval(found.objective, found.resampling)
        row = {"objective": objective.value, "ci_low": objective.low, "ci_high": objective.high}
        gains = (found.objective - self.measure({}).every_objective[found.kept]) * (1 if self._problem.maximise else -1)
        if not np.isnan(gains).any():
            gain = mean_with_interval(gains + 0.0, found.resampling)
            row |= {"gain": gain.value, "gain_low": gain.low, "gain_high": gain.high}
        return row

    def measure_scenario(self, scenario: Scenario) -> Measured:
        runs = self._run(scenario) if scenario.changes else self._baseline
        runs = with_changes(runs, self._baseline, self.outcomes, self._simulator)
        extra = np.zeros(self.n)
        if self._cost:
            extra = values_of(self._cost, runs) - values_of(self._cost, self._baseline)
        scores = np.array([aim.score(runs) for aim in self._aims]).reshape(-1, self.n)
        return Measured(self._sample, values_of(self._problem.objective, runs), extra, scores)

    def summary(self, levers: Mapping[str, float]) -> np.ndarray:
        """Return what the search minimises, and then what `bounds` limits. All are NaN where too many runs fail."""
        problem, found = self._problem, self.measure(levers)
        # Half of what the report's draws may lose, so that it can be reported; and among few draws, one.
        if not found.kept.any() or too_many_failed(2 * (int((~found.kept).sum()) - (self.n < 200)), self.n):
            return np.full(1 + len(self.bounds(problem.limits[0])), np.nan)
        values = [-found.objective.mean() if problem.maximise else found.objective.mean()]
        if budget := problem.budget:
            extra = found.extra_cost
            values.append(extra.mean() if budget.probability is None else _quantile(extra, budget.probability))
        values += [_quantile(scores, p) for scores, (_, p) in zip(found.scores, problem.goals, strict=True)]
        return np.array(values)

    def bounds(self, limit: float | None) -> np.ndarray:
        return np.array([*([] if limit is None else [limit]), *[np.nextafter(1.0, 0.0)] * len(self._aims)])


def _quantile(values: np.ndarray, probability: float) -> float:
    """Return Harrell and Davis's quantile, which moves more smoothly with the levers than one order statistic."""
    n, ordered = len(values), np.sort(values)
    weights = np.diff(betainc(probability * (n + 1), (1 - probability) * (n + 1), np.arange(n + 1) / n))
    middle = ordered[int(probability * n)]
    return float(middle + weights @ (ordered - middle))
