"""The tables of a problem with controls, and a scenario for each of its optimal schedules."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.optimal_control.conditions import CheckedConditions
from tbua.analyses.optimal_control.planner import Planner, Unaffordable, hamiltonian_of
from tbua.analyses.optimal_control.search import OptimalPaths, Search
from tbua.analyses.optimal_control.strategies import strategy_rows
from tbua.analyses.optimisation.measures import Measured, Measurer
from tbua.analyses.optimisation.samples import SplitDraws
from tbua.analyses.optimisation.solution import Solution
from tbua.expressions.functions import symbol
from tbua.model.optimisation import OptimisationProblem
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.codes import with_codes
from tbua.results.reasons import optimal_control as reasons
from tbua.results.reasons import optimisation as shared
from tbua.results.reasons.chance import SOUGHT_WITHOUT_CHANCE
from tbua.simulators.adjoint.sweep import Paths
from tbua.stats.economics.information import mean_with_interval
from tbua.threads import one_blas_thread

_FEWEST_DRAWS, _MOST_DRAWS, _MOST_CELLS = 32, 256, 2**19  # of the search, and of their Jacobians
_TIMES = 101

Row = dict[str, Any]


@one_blas_thread
def solve_controls(ensemble: Ensemble, problem: OptimisationProblem) -> Solution:
    if why := next(filter(None, map(ensemble.simulator.why_undefined, problem.objective.outcomes)), ""):
        return Solution([{"levers": "+".join(problem.bounds), "n": 0, "note": notes.NOT_APPLICABLE(why=why)}])
    schedules = _Schedules(ensemble, problem)
    for free in problem.strategies:
        for limit in problem.limits:
            schedules.add(free, limit)
    return schedules.finished()


class _Schedules:
    def __init__(self, ensemble: Ensemble, problem: OptimisationProblem) -> None:
        self._ensemble, self._problem, self._hamiltonian = ensemble, problem, hamiltonian_of(ensemble, problem)
        split, cells = SplitDraws(ensemble, nominal=problem.nominal), (len(self._hamiltonian.states) + 1) ** 2
        self._searched = split.for_search(min(max(_MOST_CELLS // cells, _FEWEST_DRAWS), _MOST_DRAWS)).without_chance()
        self._unseen, self._sign = Measurer(ensemble, problem, split.unseen), -1 if problem.maximise else 1
        self._solution, self._measured = Solution(), [self._unseen.measure({})]
        self._strategies: list[Row] = [{"scenario": BASELINE.name}]
        self._conditions: list[Row] = []
        self._curves = [self._trajectories(BASELINE)]

    def add(self, free: tuple[str, ...], limit: float | None) -> None:
        """Solve one strategy under one budget."""
        problem, solution, key = self._problem, self._solution, {"limit": limit, "levers": "+".join(free)}
        planner = Planner(self._ensemble, problem, self._hamiltonian, free, self._searched)
        try:
            optimum, price = planner.best(limit)
        except (Search.Unsolvable, Unaffordable) as error:
            note = reasons.UNAFFORDABLE(cost=error.cost) if isinstance(error, Unaffordable) else shared.ALL_FAIL
            solution.optima.append({**key, "n": 0, "note": note})
            return
        scenario = optimum.paths.scenario(problem.scenario_name(free, limit))
        found = self._unseen.measure_scenario(scenario)
        if found.too_many_failed:
            solution.optima.append({**key, "n": 0, "note": found.failure_note})
            return
        nominal, rival = Planner(self._ensemble, problem, self._hamiltonian, free), None
        if self._searched.draws:
            with suppress(Search.Unsolvable, Unaffordable):
                rival = nominal.best(limit)[0].paths
        solution.scenarios.append(scenario)
        solution.optima.append({**key, "scenario": scenario.name, **self._optimum(optimum, found, limit)})
        solution.levers += [key | row for row in self._path_rows(optimum.paths, rival)]
        self._measured.append(found)
        strategy = {**key, "scenario": scenario.name, "price": price if problem.budget else np.nan}
        self._strategies.append(strategy | (self._loss(rival, found) if rival else {}))
        self._curves.append(self._with_adjoints(self._trajectories(scenario), nominal, optimum, price))
        if len(free) == len(problem.bounds):
            checked = CheckedConditions(self._hamiltonian, problem.bounds, planner.sweepers(price), optimum)
            self._conditions += [{"scenario": scenario.name, **row} for row in checked.rows()]

    def finished(self) -> Solution:
        solution, scenarios = self._solution, [BASELINE, *self._solution.scenarios]
        if solution.scenarios:
            ratios = strategy_rows(self._ensemble, self._problem, scenarios, self._measured)
            means = [np.nan if x.too_many_failed else x.objective.mean() for x in self._measured]
            rows = ({**a, **b, "objective": x} for a, b, x in zip(self._strategies, ratios, means, strict=True))
            tables = {
                "strategies": pd.DataFrame(with_codes(rows)),
                "optimality": pd.DataFrame(with_codes(self._conditions)),
                "control_trajectories": pd.concat(self._curves, ignore_index=True),
            }
            solution.tables = {name: x.assign(problem=self._problem.name) for name, x in tables.items()}
        return solution

    def _optimum(self, optimum: OptimalPaths, found: Measured, limit: float | None) -> Row:
        problem, economics = self._problem, self._ensemble.experiment.economics
        row: Row = {**self._unseen.estimates(found)}
        is_over = limit is not None and found.extra_cost.mean() > limit
        remarks = [
            "" if optimum.is_settled else reasons.UNSETTLED,
            reasons.RIVALS if optimum.has_rivals else "",
            shared.OVER_BUDGET(cost=found.extra_cost.mean(), limit=limit) if is_over else "",
            found.failure_note,
            shared.NOMINAL if problem.nominal else "",
            SOUGHT_WITHOUT_CHANCE if CHANCE in found.sample.draws else "",
        ]
        if cost := problem.budget.cost.text if problem.budget else economics and economics.cost:
            row |= {"extra_cost": found.extra_cost.mean(), "cost_outcome": cost}
        within = np.nan if limit is None else (found.extra_cost <= limit).mean()
        return row | {"p_within": within, "n": len(found.objective), "note": notes.join(*remarks)}

    def _path_rows(self, paths: Paths, nominal: Paths | None) -> Iterator[Row]:
        times = paths.times_with(nominal) if nominal else paths.times
        others = nominal.at(times) if nominal else dict.fromkeys(paths.values, np.full(len(times), np.nan))
        for name, values in paths.at(times).items():
            low, high = self._problem.bounds[name]
            for time, value, other in zip(times, values, others[name], strict=True):
                yield {"lever": name, "time": time, "value": value, "nominal": other, "low": low, "high": high}

    def _loss(self, nominal: Paths, found: Measured) -> Row:
        """Return by how much the schedule for the nominal values is worse, on the draws that no search saw."""
        rival = self._unseen.measure_scenario(nominal.scenario("nominal"))
        if rival.too_many_failed:
            return {}
        kept = found.kept & rival.kept
        losses = self._sign * (rival.every_objective - found.every_objective)[kept]
        loss = mean_with_interval(losses + 0.0, found.sample.resampling[kept])
        row = {"nominal_loss": loss.value, "ci_low": loss.low, "ci_high": loss.high}
        return row | ({"nominal_cost": rival.extra_cost.mean()} if self._problem.budget else {})

    def _trajectories(self, scenario: Scenario) -> pd.DataFrame:
        """Return each compartment over time, at the nominal values."""
        model = self._hamiltonian.model
        times = model.start + self._ensemble.experiment.duration * np.arange(_TIMES) / (_TIMES - 1)
        values = self._ensemble.time_simulator.trajectories({}, list(map(symbol, model.compartments)), times, scenario)
        names = np.repeat(model.compartments, _TIMES)
        return pd.DataFrame(
            {
                "scenario": scenario.name,
                "compartment": names,
                "time": np.resize(times, len(names)),
                "value": values.ravel(),
            }
        )

    def _with_adjoints(
        self, curves: pd.DataFrame, nominal: Planner, optimum: OptimalPaths, price: float
    ) -> pd.DataFrame:
        (sweeper,), times = nominal.sweepers(price), curves["time"].to_numpy()[:_TIMES]
        is_later = times >= sweeper.start
        mesh = sweeper.mesh(np.union1d(optimum.paths.times, times[is_later]), optimum.steps)
        sweep = sweeper(optimum.paths, mesh)
        edges = np.concatenate([sweep.ends[0], sweep.ends[1, -1:]])[:, 0, :-1]
        found = dict(
            zip(self._hamiltonian.states, edges[np.abs(mesh.edges - times[:, None]).argmin(axis=1)].T, strict=True)
        )
        is_known = is_later & np.isfinite(sweep.objective[0])
        columns = [np.where(is_known, found.get(name, 0.0), np.nan) for name in self._hamiltonian.model.compartments]
        return curves.assign(adjoint=np.concatenate(columns))
