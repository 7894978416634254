"""What the search along a lever aims at: R0 < 1, or one of the study's goals.

Each draw gets a score that is continuous in the lever, and under 1 exactly where the aim is met. R0 is its own score.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.analyses.ensemble import Ensemble
from tbua.equilibria.r0.reproduction import Reproduction
from tbua.expressions.numeric import evaluate_all
from tbua.model.decisions import Comparison, Condition, Goal, comparisons_in
from tbua.model.study import Change, Experiment, Scenario
from tbua.sampling.inputs import Draws
from tbua.simulators.runs import Runs


@dataclass(frozen=True)
class Words:
    subject: str
    met: str
    aim: str
    worsens: str
    turns: str


class Criterion(Protocol):
    @property
    def words(self) -> Words: ...

    @property
    def depends_on(self) -> frozenset[str]: ...

    @property
    def needs_solver(self) -> bool: ...

    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        """The `n` draws are the last axis. A lever has one value, or a column of them. NaN where there is none."""

    def scenario(self, levers: Mapping[str, float]) -> Scenario:
        """The levers at these values, from the time at which they move."""


@dataclass(frozen=True)
class BelowOne:
    reproduction: Reproduction
    experiment: Experiment
    needs_solver = False
    words = Words("R0", "under 1", "control", "raises R0", "R0 both rises and falls")

    @property
    def depends_on(self) -> frozenset[str]:
        return frozenset(self.reproduction.depends_on)

    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        r0 = self.reproduction.values({**self.experiment.model.nominal, **draws, **levers})
        return np.broadcast_to(r0, (*r0.shape[:-1], n))

    def scenario(self, levers: Mapping[str, float]) -> Scenario:
        return _moving(levers, first_change(self.experiment), ramp=0.0)


class GoalCriterion:
    words = Words("the goal", "met", "success", "moves away from the goal", "the goal comes both nearer and further")

    def __init__(self, goal: Goal, ensemble: Ensemble, known: dict[object, Runs]) -> None:
        """`known` holds solved runs, which goals with the same timing share."""
        self.goal, self._known = goal, known
        self._simulator = simulator = ensemble.simulator
        self.depends_on = frozenset().union(*map(simulator.parameters_of, goal.outcomes))
        self.needs_solver = any(map(simulator.needs_solver, goal.outcomes))
        self.start = first_change(ensemble.experiment) if goal.start is None else goal.start
        sharing = ensemble.experiment.goals if self.needs_solver else (goal,)
        self._outcomes = sorted({name for each in sharing for name in each.outcomes})
        self._scales = _scales(goal, simulator.run({}, outcomes=goal.outcomes))

    def score(self, runs: Runs) -> np.ndarray:
        return _score(self.goal.condition, {name: runs[name] for name in self.goal.outcomes}, self._scales)

    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        columns = np.broadcast_arrays(*map(np.atleast_1d, levers.values()))
        points = zip(*(column.ravel().tolist() for column in columns), strict=True)
        rows = [np.broadcast_to(self.score(self._run(draws, dict(zip(levers, at, strict=True)))), n) for at in points]
        return np.reshape(rows, (*columns[0].shape[:-1], n))

    def scenario(self, levers: Mapping[str, float]) -> Scenario:
        return _moving(levers, self.start, self.goal.ramp)

    def _run(self, draws: Draws, levers: Mapping[str, float]) -> Runs:
        # Every sample is the start of one hypercube, so its length identifies it.
        key = (*map(len, draws.values()), *levers.items(), self.start, self.goal.ramp)
        if self.needs_solver and key in self._known:
            return self._known[key]
        runs = self._simulator.run(draws, self.scenario(levers), outcomes=self._outcomes)
        if self.needs_solver:
            self._known[key] = runs
        return runs


def first_change(experiment: Experiment) -> float:
    """When the first scenario starts to act: what comes before is history, which no lever can change."""
    starts = [phase.start for scenario in experiment.scenarios for _, phase in scenario.phases]
    return max(experiment.model.start, min(starts, default=experiment.model.start))


def _moving(levers: Mapping[str, float], start: float, ramp: float) -> Scenario:
    return Scenario("levers", {name: Change(sp.Float(value), start, ramp) for name, value in levers.items()})


def _scales(goal: Goal, nominal: Runs) -> dict[Comparison, float]:
    """The size of each comparison's sides, which puts comparisons in different units on one scale."""
    values = {name: nominal[name][0] for name in goal.outcomes}
    scales = {}
    for part in comparisons_in(goal.condition):
        sizes = (abs(float(side)) for side in evaluate_all([part.upper, part.lower], values))
        scales[part] = next((size for size in sizes if 0 < size < np.inf), 1.0)
    return scales


def _score(condition: Condition, outcomes: Mapping[str, np.ndarray], scales: Mapping[Comparison, float]) -> np.ndarray:
    if not isinstance(condition, Comparison):
        parts = [_score(part, outcomes, scales) for part in condition.parts]
        return np.max(parts, axis=0) if condition.needs == "all" else np.min(parts, axis=0)
    lower, upper = evaluate_all([condition.lower, condition.upper], outcomes)
    with np.errstate(all="ignore"):
        score = 1 + (lower - upper) / scales[condition]
    # The comparison itself decides, whatever the rounding of the score.
    met = lower < upper if condition.strict else lower <= upper
    return np.where(met, np.minimum(score, np.nextafter(1.0, 0.0)), np.maximum(score, 1.0))
