"""The best constant values of a problem's levers, for each of its budgets."""

from collections.abc import Mapping
from dataclasses import astuple
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.optimisation.measures import Measured, Measurer
from tbua.analyses.optimisation.samples import SplitDraws
from tbua.analyses.optimisation.search import MixSearch, Optimum, Surface
from tbua.analyses.optimisation.solution import Solution
from tbua.model.optimisation import OptimisationProblem
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.reasons import optimisation as reasons
from tbua.stats.economics.information import mean_with_interval

_DRAWS_OF_A_FORMULA = 20_000
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_STATES = 500, 4_000, 100_000  # of the full search, where a draw takes a run
_ROUGH_SHARE, _FEWEST_ROUGH, _MOST_ROUGH = 32, 32, 512
_FEW_COMPARTMENTS = 20
_NOISY_STEP, _LARGEST_STEP = 0.02, 1e-3  # as shares of a lever's range
_DIGITS = 6


def solve_mixes(ensemble: Ensemble, problem: OptimisationProblem) -> Solution:
    solution = Solution()
    # More threads could reorder a sum, and change the last digits.
    with threadpool_limits(1):
        samples = _Samples(ensemble, problem)
        for free in problem.strategies:
            _Mixes(ensemble, problem, samples, free).add_to(solution)
    return solution


class _Samples:
    """The three sets of draws, which are sized by what a run costs and never by the clock."""

    def __init__(self, ensemble: Ensemble, problem: OptimisationProblem) -> None:
        experiment, split = ensemble.experiment, SplitDraws(ensemble, nominal=problem.nominal)
        self.unseen = Measurer(ensemble, problem, split.unseen)
        outcomes, simulator, states = self.unseen.outcomes, ensemble.simulator, len(experiment.model.compartments)
        self.undefined = next(filter(None, map(simulator.why_undefined, outcomes)), "")
        size, self.effort = _DRAWS_OF_A_FORMULA, 4
        if any(map(simulator.needs_solver, outcomes)):
            size = min(max(_MOST_STATES // max(states, 1), _FEWEST_DRAWS), _MOST_DRAWS)
            self.effort = 1 if states > _FEW_COMPARTMENTS and not split.is_nominal else 3
            if experiment.sampling.runs:
                size, self.effort = max(experiment.sampling.runs // 8, _FEWEST_ROUGH), 1
        self.full = self.rough = Measurer(ensemble, problem, split.for_search(size))
        has_chance = CHANCE in split.unseen.draws and any(CHANCE in simulator.parameters_of(x) for x in outcomes)
        few = _MOST_ROUGH if has_chance else min(max(self.full.n // _ROUGH_SHARE, _FEWEST_ROUGH), _MOST_ROUGH)
        if few < self.full.n:
            self.rough = Measurer(ensemble, problem, split.for_search(few))
        self.is_noisy = has_chance or not simulator.noisy_outcomes().isdisjoint(outcomes)
        accuracy = max(simulator.accuracy(name, precise=split.is_nominal) for name in outcomes)
        self.step = _NOISY_STEP if self.is_noisy else min(max(np.sqrt(accuracy), 1e-6), _LARGEST_STEP)


class _Mixes:
    """The optima with one set of levers free. The other levers keep their baseline values."""

    def __init__(
        self, ensemble: Ensemble, problem: OptimisationProblem, samples: _Samples, free: tuple[str, ...]
    ) -> None:
        self._problem, self._samples, self._free = problem, samples, free
        self._lows, self._highs = np.array([problem.bounds[name] for name in free]).T
        self._full = self._surface(samples.full)
        economics = ensemble.experiment.economics
        self._cost = problem.budget.cost.text if problem.budget else economics.cost if economics else ""

    def _values(self, point: np.ndarray) -> dict[str, float]:
        values = np.clip((1 - point) * self._lows + point * self._highs, self._lows, self._highs).tolist()
        return dict(zip(self._free, values, strict=True))

    def _surface(self, measurer: Measurer) -> Surface:
        is_smooth = not self._samples.is_noisy
        return Surface(lambda point: measurer.summary(self._values(point)), self._samples.step, is_smooth=is_smooth)

    def add_to(self, solution: Solution) -> None:
        samples, search = self._samples, None
        if not samples.undefined:
            rough = self._full if samples.rough is samples.full else self._surface(samples.rough)
            search = MixSearch(rough, self._full, len(self._free), samples.effort)
        for limit in self._problem.limits:
            key = {"limit": limit, "levers": "+".join(self._free)}
            bounds = samples.full.bounds(limit)
            optimum = search.best(bounds) if search and search.works else None
            if not (search and optimum) or np.isnan(self._full(optimum.point)).any():
                note = notes.NOT_APPLICABLE(why=samples.undefined) if samples.undefined else reasons.ALL_FAIL
                solution.optima.append({**key, "n": 0, "note": note})
            elif not optimum.is_feasible:
                solution.optima.append(key | self._nearest_row(self._values(optimum.point), limit))
            else:
                values = self._rounded(search, optimum, bounds)
                name = self._problem.scenario_name(self._free, limit)
                solution.scenarios.append(samples.unseen.scenario(values, name))
                solution.optima.append({**key, "scenario": name, **self._row(values, limit)})
                solution.levers += [key | row for row in self._lever_rows(search, optimum, values, bounds)]

    def _rounded(self, search: MixSearch, optimum: Optimum, bounds: np.ndarray) -> dict[str, float]:
        """Return the levers' values with few digits, rounded away from the constraints, if they still hold then."""
        exact = self._values(optimum.point)
        ways = [(ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)[int(x)] for x in np.sign(search.uphill(optimum.point))]
        rounded = {}
        for (name, value), way in zip(exact.items(), ways, strict=True):
            low, high = self._problem.bounds[name]
            digits = _DIGITS + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low))))
            short = float(Context(digits, way).create_decimal(repr(value)))
            rounded[name] = value if value in (low, high) else min(max(short, low), high)
        holds = (self._samples.full.summary(rounded)[1:] <= bounds).all()
        return rounded if holds else exact

    def _lever_rows(
        self, search: MixSearch, optimum: Optimum, values: Mapping[str, float], bounds: np.ndarray
    ) -> list[dict[str, Any]]:
        gain = np.nan_to_num(self._full(optimum.point)[0] - self._samples.full.summary({})[0])
        lows, highs = map(self._values, search.near_ranges(optimum, bounds, gain).T)
        return [
            {"lever": name, "value": x, "near_low": min(lows[name], x), "near_high": max(highs[name], x)}
            | dict(zip(("low", "high"), self._problem.bounds[name], strict=True))
            for name, x in values.items()
        ]

    def _row(self, values: Mapping[str, float], limit: float | None) -> dict[str, Any]:
        unseen = self._samples.unseen
        found = unseen.measure(values)
        if found.too_many_failed:
            return {"n": 0, "note": found.failure_note}
        return unseen.estimates(found) | self._limited(found, limit, self._misses(found, limit))

    def _nearest_row(self, values: Mapping[str, float], limit: float | None) -> dict[str, Any]:
        found = self._samples.unseen.measure(values)
        if found.too_many_failed:
            return {"n": 0, "note": found.failure_note}
        mix = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
        return self._limited(found, limit, [reasons.IMPOSSIBLE(mix=mix), *self._misses(found, limit)])

    def _limited(self, found: Measured, limit: float | None, remarks: list[str]) -> dict[str, Any]:
        """Return the columns on the budget and the goals."""
        within = [scores < 1 for scores in found.scores] + ([] if limit is None else [found.extra_cost <= limit])
        cost = astuple(mean_with_interval(found.extra_cost, found.resampling)) if self._cost else (np.nan,) * 3
        return {
            **dict(zip(("extra_cost", "extra_cost_low", "extra_cost_high"), cost, strict=True)),
            "cost_outcome": self._cost,
            "p_within": np.all(within, axis=0).mean() if within else np.nan,
            "goal": "+".join(goal.name for goal, _ in self._problem.goals),
            "n": len(found.objective),
            "note": notes.join(*remarks, found.failure_note, reasons.NOMINAL if self._problem.nominal else ""),
        }

    def _misses(self, found: Measured, limit: float | None) -> list[str]:
        """Return a note for each constraint that the draws of the report do not meet."""
        misses: list[str] = []
        if (budget := self._problem.budget) and limit is not None:
            if budget.probability is None and found.extra_cost.mean() > limit:
                misses.append(reasons.OVER_BUDGET(cost=found.extra_cost.mean(), limit=limit))
            elif (share := (found.extra_cost <= limit).mean()) < (budget.probability or 0):
                misses.append(reasons.SELDOM_WITHIN(share=share, wanted=budget.probability))
        for (goal, wanted), scores in zip(self._problem.goals, found.scores, strict=True):
            if (share := (scores < 1).mean()) < wanted:
                margin = 1 - np.quantile(scores, wanted)
                misses.append(reasons.SELDOM_MET(goal=goal.name, share=share, wanted=wanted, margin=margin))
        return misses
