"""A model file as a `Simulator`: its equations are solved, and its algebra says what can affect what."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.model.model import Model
from tbua.model.study import BASELINE, EFFECTIVE_R, Change, Scenario, Timeline
from tbua.simulators.base import Cost, DrawValues, EndemicSearch, RunSigns, Trajectories
from tbua.simulators.dependence import cost_of, parameters_of, parameters_reaching, with_prerequisites
from tbua.simulators.ode.checks import disagreements, run_signs
from tbua.simulators.ode.codegen.analysis.doubts import doubtful_terms
from tbua.simulators.ode.schedule import PRECISE_TOLERANCE, TOLERANCE, Setting
from tbua.simulators.ode.simulate import follow, simulate
from tbua.simulators.reproduction.endemic import endemic_search
from tbua.simulators.reproduction.number import number_of
from tbua.simulators.runs import ACCURACY, Runs
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.windows import time_outside
from tbua.stats.outputs import PRECISE_ROUNDING, ROUNDING
from tbua.symbolic.people import total_of

_PRECISE_ACCURACY = 2e-11


@dataclass(frozen=True)
class OdeSimulator:
    model: Model
    timeline: Timeline
    workers: int | None

    @property
    def outcomes(self) -> tuple[str, ...]:
        return self.model.outcome_names

    def run(
        self,
        draws: DrawValues,
        scenario: Scenario = BASELINE,
        *,
        outcomes: Collection[str] | None = None,
        precise: bool = False,
    ) -> Runs:
        return simulate(self._setting(scenario, precise), draws, outcomes, self.workers)

    def trajectories(
        self,
        draws: DrawValues,
        quantities: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
        *,
        precise: bool = False,
    ) -> np.ndarray:
        return follow(self._setting(scenario, precise), draws, quantities, (), times, self.workers).values

    def follow(
        self,
        draws: DrawValues,
        quantities: Sequence[sp.Expr],
        integrands: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
    ) -> Trajectories:
        return follow(self._setting(scenario), draws, quantities, integrands, times, self.workers, by_run=True)

    def run_signs(self, draws: DrawValues, scenario: Scenario = BASELINE) -> RunSigns:
        return run_signs(self._setting(scenario), draws, self.workers)

    def disagreements(self, draws: DrawValues, scenario: Scenario = BASELINE) -> Mapping[str, np.ndarray]:
        return disagreements(self._setting(scenario), draws)

    def doubtful_terms(self) -> Sequence[tuple[sp.Expr, str]]:
        return doubtful_terms(self._setting(BASELINE).structure.system.features)

    def endemic_search(self, scenario: Scenario = BASELINE) -> EndemicSearch:
        return endemic_search(self.model, number_of(self.model, self.model.control_number, scenario))

    def cost(self, outcome: str) -> Cost:
        return cost_of(self.model, outcome)

    def accuracy(self, outcome: str, *, precise: bool = False) -> float:
        if self.needs_solver(outcome):
            return _PRECISE_ACCURACY if precise else ACCURACY
        return PRECISE_ROUNDING if precise else ROUNDING

    def needs_solver(self, outcome: str) -> bool:
        return cost_of(self.model, outcome) == Cost.SOLVER

    def parameters_of(self, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
        model = self.model
        is_run = any(
            x in model.outcomes and model.outcomes[x].reads_the_run for x in with_prerequisites(model, (outcome,))
        )
        return parameters_of(model, outcome, scenario) | (self._scaling_parameters() if is_run else frozenset())

    def parameters_reaching(self, quantity: sp.Expr) -> frozenset[str]:
        if quantity.has(EFFECTIVE_R):
            return frozenset(self.model.parameters)
        return parameters_reaching(self.model, quantity) | self._scaling_parameters()

    def why_undefined(self, outcome: str) -> str:
        model, start = self.model, self.model.start
        end = start + self.timeline.duration
        for name in with_prerequisites(model, (outcome,)):
            if name in model.reproduction_numbers:
                if note := number_of(model, name).note:
                    return note
            elif (time := time_outside(model.outcomes[name], start, end)) is not None:
                return f"the outcome reads t = {time:g}, outside the run from {start:g} to {end:g}"
        return ""

    def exact_elasticities(self, outcome: str) -> Mapping[str, float]:
        model = self.model
        number = number_of(model, outcome) if outcome in model.reproduction_numbers else None
        return number.elasticities(model.nominal) if number and not number.is_periodic else {}

    def noisy_outcomes(self) -> frozenset[str]:
        return frozenset()

    def _scaling_parameters(self) -> frozenset[str]:
        """Return the parameters that reach the population's size or total, and so every scaled compartment."""
        model = self.model
        return parameters_reaching(model, model.population.size * total_of(model)) if model.population else frozenset()

    def _setting(self, scenario: Scenario, precise: bool = False) -> Setting:
        changes = tuple(scenario.changes.items())
        return _setting(self.model, self.timeline, changes, PRECISE_TOLERANCE if precise else TOLERANCE)


@lru_cache(maxsize=256)
def _setting(model: Model, timeline: Timeline, changes: tuple[tuple[str, Change], ...], tolerance: float) -> Setting:
    return Setting(Agenda(model, timeline, Scenario("", dict(changes))), tolerance)
