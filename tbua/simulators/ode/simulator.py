"""A model file as a `Simulator`: its equations are solved, and its algebra says what can affect what."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.model.model import Model
from tbua.model.study import BASELINE, Scenario, Timeline
from tbua.simulators.base import Values
from tbua.simulators.ode.outcomes import is_simulated, outcome_names, with_prerequisites
from tbua.simulators.ode.simulate import simulate, trajectories
from tbua.simulators.runs import ACCURACY, Runs
from tbua.stats.outputs import PRECISE_ROUNDING, ROUNDING
from tbua.symbolic.algebra.terms import names_in_all
from tbua.symbolic.dependence import parameters_of, parameters_reaching
from tbua.symbolic.r0.reproduction import reproduction

_PRECISE_ACCURACY = 2e-11


@dataclass(frozen=True)
class OdeSimulator:
    model: Model
    timeline: Timeline
    workers: int | None

    @property
    def outcomes(self) -> tuple[str, ...]:
        return outcome_names(self.model)

    def run(
        self,
        draws: Values,
        scenario: Scenario = BASELINE,
        *,
        outcomes: Collection[str] | None = None,
        precise: bool = False,
    ) -> Runs:
        return simulate(
            self.model,
            draws,
            duration=self.timeline.duration,
            run_in=self.timeline.run_in,
            scenario=scenario,
            outcomes=outcomes,
            workers=self.workers,
            precise=precise,
        )

    def trajectories(
        self,
        draws: Values,
        quantities: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
        *,
        precise: bool = False,
    ) -> np.ndarray:
        return trajectories(
            self.model,
            draws,
            quantities,
            times,
            run_in=self.timeline.run_in,
            scenario=scenario,
            workers=self.workers,
            precise=precise,
        )

    def accuracy(self, outcome: str, *, precise: bool = False) -> float:
        if self.needs_solver(outcome):
            return _PRECISE_ACCURACY if precise else ACCURACY
        return PRECISE_ROUNDING if precise else ROUNDING

    def needs_solver(self, outcome: str) -> bool:
        return is_simulated(self.model, outcome)

    def parameters_of(self, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
        own = parameters_of(self.model, outcome)
        read = names_in_all(change.to for name, change in scenario.changes.items() if name in own)
        # A simulation still sees a changed parameter's old value: in the initial state, and before the change.
        return (own if self.needs_solver(outcome) else own - set(scenario.changes)) | read

    def parameters_reaching(self, quantity: sp.Expr) -> frozenset[str]:
        return parameters_reaching(self.model, quantity)

    def why_undefined(self, outcome: str) -> str:
        r0 = reproduction(self.model)
        return r0.note if r0 and not r0.applies and "R0" in with_prerequisites(self.model, (outcome,)) else ""

    def exact_elasticities(self, outcome: str) -> Mapping[str, float]:
        r0 = reproduction(self.model)
        return r0.elasticities(self.model.nominal) if r0 and outcome == "R0" else {}

    def noisy_outcomes(self) -> frozenset[str]:
        return frozenset()
