"""What a study aims at: control of the disease, or one of its goals.

An aim gives each draw a score that is continuous in a lever, and under 1 exactly where the aim is met.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.quantities import by_name, with_changes
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate_all
from tbua.model.decisions import Comparison, Condition, Goal, change_of, comparisons_in
from tbua.model.study import Change, Scenario, first_change
from tbua.results import notes
from tbua.results.reasons import control as reasons
from tbua.sampling.inputs import Draws
from tbua.simulators.base import Cost
from tbua.simulators.runs import Runs

_FEWEST_DRAWS, _MOST_COSTLY_DRAWS = 200, 2_000
_MOST_STATES, _MOST_MATRIX_ENTRIES = 50_000, 32_000  # in one pass over the draws


@dataclass(frozen=True)
class AimWords:
    subject: str
    met: str
    aim: str
    worsens: str
    turns: str


@dataclass(frozen=True)
class SearchSize:
    """How many draws and points a search uses. A lever takes 70 to 200 passes over its draws."""

    lever_draws: int
    grid_draws: int
    grid_side: int


class Aim(ABC):
    """A condition on outcomes, and how to score it in the study's runs or at other values of the levers."""

    words: AimWords

    def __init__(self, goal: Goal, ensemble: Ensemble) -> None:
        self.goal, self._ensemble = goal, ensemble
        simulator = ensemble.simulator
        self.depends_on = frozenset().union(*map(simulator.parameters_of, goal.outcomes))
        self.reads = self.depends_on  # the parameters that can change the score, and not only the outcomes
        self.needs_solver = self.is_costly = any(map(simulator.needs_solver, goal.outcomes))
        self.sees_history = self.needs_solver  # a lever's own draw counts, until the lever moves
        why = next(filter(None, map(simulator.why_undefined, goal.outcomes)), "")
        self.undefined = notes.NOT_APPLICABLE(why=why) if why else ""
        experiment = ensemble.experiment
        self._start = first_change(experiment.model, experiment.scenarios) if goal.start is None else goal.start

    @property
    @abstractmethod
    def size(self) -> SearchSize: ...

    @property
    def _in_step(self) -> int:
        """A fifth of the study's draws, so that a slow model which is given few gets a small search too."""
        return designs(self._ensemble.experiment)["lhs"].size // 5

    @abstractmethod
    def score(self, runs: Runs) -> np.ndarray:
        """Return each run's score, or NaN where it has none."""

    @abstractmethod
    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        """Return the scores with the levers moved, as [..., draw]. A lever has one value, or a column of them."""

    def scenario(self, levers: Mapping[str, float]) -> Scenario:
        """Return the scenario that moves the levers to these values, at the aim's time."""
        return Scenario(
            "levers", {name: Change(sp.Float(x), self._start, self.goal.ramp) for name, x in levers.items()}
        )

    @property
    def timing_note(self) -> str:
        """A note on when the levers move, where that matters."""
        if not (self.sees_history and self._ensemble.experiment.model.compartments):
            return ""
        start, ramp = self._start, self.goal.ramp
        gradually = f", reaching its value at t = {start + ramp:g}" if ramp else ""
        return reasons.MOVES_FROM(start=start, ramp=ramp, gradually=gradually)


class ControlAim(Aim):
    """R0 < 1, at the end of the run where R0 changes over time. R0 is its own score."""

    words = AimWords("R0", "under 1", "control", "raises R0", "R0 both rises and falls")

    def __init__(self, ensemble: Ensemble, outcome: str = "") -> None:
        self.outcome = outcome or ensemble.experiment.model.control_number
        below_one = Comparison(symbol(self.outcome), sp.S.One, strict=True)
        super().__init__(Goal(reasons.DEFAULT_GOAL, f"{self.outcome} < 1", below_one), ensemble)
        self.sees_history = False

    @property
    def size(self) -> SearchSize:
        if self._ensemble.time_simulator.cost(self.outcome) == Cost.FORMULA:
            return SearchSize(32_768, _MOST_COSTLY_DRAWS, 31)
        draws = _MOST_MATRIX_ENTRIES // len(self._ensemble.experiment.model.infected) ** 2
        if self.needs_solver:
            return SearchSize(_affordable(min(draws, self._in_step)), _FEWEST_DRAWS, 13)
        return SearchSize(_affordable(draws), _FEWEST_DRAWS, 15)

    def score(self, runs: Runs) -> np.ndarray:
        return runs[self.outcome]

    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        shape = np.broadcast_shapes((n,), *map(np.shape, levers.values()))
        values = {name: np.broadcast_to(x, shape).ravel() for name, x in {**draws, **levers}.items()}
        return self.score(self._ensemble.simulator.run(values, outcomes=[self.outcome])).reshape(shape)


class GoalAim(Aim):
    words = AimWords("the goal", "met", "success", "moves away from the goal", "the goal comes both nearer and further")

    def __init__(self, goal: Goal, ensemble: Ensemble, known: dict[object, Runs]) -> None:
        """`known` holds solved runs, which goals with the same timing share."""
        super().__init__(goal, ensemble)
        self._known = known
        sharing = ensemble.experiment.goals if self.needs_solver else (goal,)
        self._outcomes = sorted({name for each in sharing for name in each.outcomes})
        self._scales = _scales(goal, ensemble.simulator.run({}, outcomes=goal.outcomes))

    @property
    def size(self) -> SearchSize:
        if not self.needs_solver:
            return SearchSize(100_000, _MOST_COSTLY_DRAWS, 21)
        draws = _MOST_STATES // max(1, len(self._ensemble.experiment.model.compartments))
        return SearchSize(_affordable(min(draws, self._in_step)), _FEWEST_DRAWS, 13)

    def score(self, runs: Runs) -> np.ndarray:
        return _score(self.goal.condition, by_name(runs), self._scales)

    def scores(self, draws: Draws, n: int, levers: Mapping[str, ArrayLike]) -> np.ndarray:
        columns = np.broadcast_arrays(*map(np.atleast_1d, levers.values()))
        points = zip(*(column.ravel().tolist() for column in columns), strict=True)
        runs = (self.run(draws, dict(zip(levers, at, strict=True))) for at in points)
        if changed := self.goal.changed:
            baseline = self.run(draws, {})
            runs = (with_changes(each, baseline, changed, self._ensemble.simulator) for each in runs)
        rows = [np.broadcast_to(self.score(each), n) for each in runs]
        return np.reshape(rows, (*columns[0].shape[:-1], n))

    def run(self, draws: Draws, levers: Mapping[str, float]) -> Runs:
        """Return the goal's outcomes with the levers moved. Runs that needed the solver are made once."""
        # Every sample is the start of one hypercube, so its length identifies it.
        key = (*map(len, draws.values()), *levers.items(), self._start, self.goal.ramp)
        if self.needs_solver and key in self._known:
            return self._known[key]
        runs = self._ensemble.simulator.run(draws, self.scenario(levers), outcomes=self._outcomes)
        if self.needs_solver:
            self._known[key] = runs
        return runs


def _affordable(draws: int) -> int:
    return min(max(draws, _FEWEST_DRAWS), _MOST_COSTLY_DRAWS)


def _scales(goal: Goal, nominal: Runs) -> dict[Comparison, float]:
    """Return the size of each comparison's sides, which puts comparisons in different units on one scale."""
    values = {name: nominal[name][0] for name in goal.outcomes}
    # The baseline has no change to measure. Where no side has a size without one, the outcome's own stands in.
    points = [values | {change_of(name): share * values[name] for name in goal.changed} for share in (0, 1)]
    scales = {}
    for part in comparisons_in(goal.condition):
        sizes = (abs(float(side)) for at in points for side in evaluate_all([part.upper, part.lower], at))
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
