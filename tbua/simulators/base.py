"""What the analyses may ask of any kind of model."""

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.model.study import BASELINE, Scenario
from tbua.simulators.runs import Runs

# Each parameter's value in each run, or one value for all. Those left out keep their nominal value.
Values = Mapping[str, ArrayLike]


def run_count(draws: Values) -> int:
    return max((np.size(column) for column in draws.values() if np.ndim(column)), default=1)


class Simulator(Protocol):
    """Draws in, outcomes out. R0 is one of the outcomes, where the model has it."""

    @property
    def outcomes(self) -> tuple[str, ...]: ...

    def run(
        self,
        draws: Values,
        scenario: Scenario = BASELINE,
        *,
        outcomes: Collection[str] | None = None,
        precise: bool = False,
    ) -> Runs:
        """Naming `outcomes` saves the work that only the others need. `precise` is for numerical derivatives."""

    def accuracy(self, outcome: str, *, precise: bool = False) -> float:
        """The relative error of the outcome's values."""

    def needs_solver(self, outcome: str) -> bool:
        """False for an outcome that is a formula of the parameters, and so costs next to nothing."""

    def parameters_of(self, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
        """The parameters that can affect the outcome. Where that is not known, all of them."""

    def why_undefined(self, outcome: str) -> str:
        """Why the outcome has no value in any run, or ""."""

    def exact_elasticities(self, outcome: str) -> Mapping[str, float]:
        """The baseline's normalized forward indices at the nominal values, as far as algebra gives them."""

    def noisy_outcomes(self) -> frozenset[str]:
        """The outcomes that differ between two runs of one draw."""


@runtime_checkable
class TimeSimulator(Simulator, Protocol):
    """A simulator that can also follow quantities over time."""

    def trajectories(
        self,
        draws: Values,
        quantities: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
        *,
        precise: bool = False,
    ) -> np.ndarray:
        """[quantity, time, run] at the rising `times`. NaN from where a run fails, or a value is not finite."""

    def parameters_reaching(self, quantity: sp.Expr) -> frozenset[str]:
        """The parameters that can affect a quantity at any time."""
