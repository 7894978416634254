"""The optimal paths of some of a problem's controls: at the nominal values or over draws, and within a budget."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.optimal_control.search import OptimalPaths, Search
from tbua.analyses.optimisation.measures import Measurer
from tbua.analyses.optimisation.samples import NOMINAL, DrawSample
from tbua.expressions.functions import symbol
from tbua.model.functional import at_baseline
from tbua.model.optimisation import OptimisationProblem
from tbua.simulators.adjoint.hamiltonian import Hamiltonian
from tbua.simulators.adjoint.sweep import Paths, Sweeper

NOMINAL_TOLERANCE, _TOLERANCE_OVER_DRAWS = 1e-7, 1e-5
_ROUGH_DRAWS = 16  # on which the starts are compared
_CELLS_IN_A_SWEEP = 2**13  # of the Jacobians of its draws, at each time
_PRICE_STEP, _MOST_PRICE_STEPS = 4.0, 10


class Unaffordable(Exception):
    def __init__(self, cost: float) -> None:
        self.cost = cost


def price_name(ensemble: Ensemble) -> str:
    """Return a free name for the multiplier of the budget."""
    model = ensemble.experiment.model
    taken = {*model.parameters, *model.rates, *model.definitions, *model.constants, *model.time_tables, *model.outcomes}
    return next(name for name in ("nu", "kappa", "nu_budget", "nu of the budget") if name not in taken)


def hamiltonian_of(ensemble: Ensemble, problem: OptimisationProblem) -> Hamiltonian:
    """Return the Hamiltonian of what is minimised: the objective or its negative, and any budget's cost at a price."""
    objective = -problem.objective.expression if problem.maximise else problem.objective.expression
    if problem.budget:
        objective += symbol(price_name(ensemble)) * problem.budget.cost.expression
    return Hamiltonian(ensemble.experiment.model, objective, list(problem.bounds))


class Planner:
    def __init__(
        self,
        ensemble: Ensemble,
        problem: OptimisationProblem,
        hamiltonian: Hamiltonian,
        free: tuple[str, ...],
        sample: DrawSample = NOMINAL,
    ) -> None:
        self._ensemble, self._problem, self._hamiltonian, self._free = ensemble, problem, hamiltonian, free
        self._draws, self._count = dict(sample.draws), len(sample)
        if problem.objective.reads_changes:
            runs = ensemble.simulator.run(sample.draws, outcomes=problem.objective.outcomes, precise=True)
            self._draws |= {at_baseline(name): runs[name] for name in problem.objective.outcomes}
        self._measurer = Measurer(ensemble, problem, sample)
        self._rows = np.arange(self._count)
        if sample.draws:  # one that fails whatever the controls are would stop the search
            self._rows = np.flatnonzero(self._measurer.measure({}).kept)
        self._tolerance = _TOLERANCE_OVER_DRAWS if sample.draws else NOMINAL_TOLERANCE

    def sweepers(self, price: float, most: int | None = None) -> list[Sweeper]:
        """Return sweepers that share out up to `most` of the draws."""
        size, rows = max(_CELLS_IN_A_SWEEP // (len(self._hamiltonian.states) + 1) ** 2, 1), self._rows[:most]
        timeline, start, priced = (
            self._ensemble.experiment.timeline,
            self._problem.start,
            {price_name(self._ensemble): price},
        )
        parts = ({name: x[rows[i : i + size]] for name, x in self._draws.items()} for i in range(0, len(rows), size))
        return [Sweeper(self._hamiltonian, timeline, self._free, start, part | priced) for part in parts]

    def best(self, limit: float | None) -> tuple[OptimalPaths, float]:
        """Return the optimum within a limit on the mean extra cost, and the price of the cost at which it is found."""
        found = {0.0: self._at_price(0.0)}
        if limit is None or (cost := self._measure(found[0.0].paths)[1]) <= limit:
            return found[0.0], 0.0
        costs = {0.0: cost}

        def excess(price: float) -> float:
            if price not in found:
                found[price] = self._at_price(price, found[min(found, key=lambda x: abs(x - price))].paths)
                costs[price] = self._measure(found[price].paths)[1]
            return costs[price] - limit

        gain = abs(self._measure(found[0.0].paths)[0] - self._measurer.summary({})[0])
        low, high = 0.0, gain / max(abs(cost), abs(limit)) or 1.0
        for _ in range(_MOST_PRICE_STEPS):
            if excess(high) <= 0:
                break
            low, high = high, _PRICE_STEP * high
        else:
            raise Unaffordable(min(costs.values()))
        brentq(excess, low, high, xtol=1e-6 * high, rtol=self._tolerance**0.5, disp=False)
        price = min(x for x in costs if costs[x] <= limit)
        dearer = found[max(x for x in costs if x < price)]
        return replace(found[price], paths=self._spent(found[price].paths, dearer.paths, limit)), price

    def _at_price(self, price: float, guess: Paths | None = None) -> OptimalPaths:
        if not len(self._rows):
            raise Search.Unsolvable
        whole = Search(self.sweepers(price), self._problem.bounds)
        few = (
            whole
            if len(self._rows) <= _ROUGH_DRAWS
            else Search(self.sweepers(price, _ROUGH_DRAWS), self._problem.bounds)
        )
        return whole.refined(few.rough(guess), self._tolerance)

    def _measure(self, paths: Paths) -> tuple[float, float]:
        """Return the means of what is minimised and of the extra cost."""
        found = self._measurer.measure_scenario(paths.scenario("controls"))
        return found.objective.mean() * (-1 if self._problem.maximise else 1), found.extra_cost.mean()

    def _spent(self, within: Paths, over: Paths, limit: float) -> Paths:
        """Return the blend of two schedules that just spends the budget, if that is better than the cheaper one."""
        blend = _blends(within, over)
        aim = limit - 1e-9 * abs(limit)
        if self._measure(blend(0.0))[1] >= aim:
            return within
        paths = blend(brentq(lambda share: self._measure(blend(share))[1] - aim, 0, 1, xtol=1e-9, disp=False))
        objective, cost = self._measure(paths)
        return paths if cost <= limit and objective < self._measure(within)[0] else within


def _blends(first: Paths, second: Paths) -> Callable[[float], Paths]:
    times = first.times_with(second)
    a, b = first.at(times), second.at(times)
    return lambda share: Paths(times, {name: a[name] + share * (b[name] - a[name]) for name in a})
