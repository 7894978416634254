"""What the analyses may ask of any kind of model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, runtime_checkable

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.model.study import BASELINE, Scenario
from tbua.simulators.runs import Runs

# Each parameter's value in each run, or one value for all. Those left out keep their nominal value.
DrawValues = Mapping[str, ArrayLike]


def run_count(draws: DrawValues) -> int:
    return max([np.size(x) for x in draws.values() if type(x) is not float and np.ndim(x)], default=1)


class Cost(IntEnum):
    """What one draw's value of an outcome takes, from the least to the most."""

    FORMULA = 0
    EIGENVALUES = 1
    SOLVER = 2


@dataclass(frozen=True)
class Trajectories:
    """NaN from where a run fails, and where a value is not finite."""

    values: np.ndarray  # [quantity, time, run]
    integrals: np.ndarray  # [integrand, time, run], from the model's start
    flags: np.ndarray  # [time, run]: why the run did not reach that time


@dataclass(frozen=True)
class RunSigns:
    """What each run did that its outcomes do not show."""

    negative: np.ndarray  # the name of a compartment that went below 0, or ""
    negative_in_run_in: np.ndarray
    restarted: np.ndarray  # the infected fell to a fraction of a person, and came back
    absolute: np.ndarray  # the solver held it to absolute errors
    drift: np.ndarray  # the largest relative rate of change at the end of a run-in of fixed length; else NaN
    drifting: np.ndarray  # the name of that compartment


class Simulator(Protocol):
    """Draws in, outcomes out. R0 is one of the outcomes, where the model has it."""

    @property
    def outcomes(self) -> tuple[str, ...]: ...

    def run(
        self,
        draws: DrawValues,
        scenario: Scenario = BASELINE,
        *,
        outcomes: Collection[str] | None = None,
        precise: bool = False,
    ) -> Runs:
        """Return each draw's outcomes. Naming `outcomes` saves work, and `precise` is for numerical derivatives."""

    def accuracy(self, outcome: str, *, precise: bool = False) -> float:
        """Return the relative error of the outcome's values."""

    def needs_solver(self, outcome: str) -> bool:
        """Return whether the outcome takes a run. A formula of the parameters costs next to nothing."""

    def parameters_of(self, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
        """Return the parameters that can affect the outcome; all of them where that is not known."""

    def why_undefined(self, outcome: str) -> str:
        """Return why the outcome has no value in any run, or ""."""

    def exact_elasticities(self, outcome: str) -> Mapping[str, float]:
        """Return the baseline's normalized forward indices at the nominal values, as far as algebra gives them."""

    def noisy_outcomes(self) -> frozenset[str]:
        """Return the outcomes that differ between two runs of one draw."""


class EndemicSearch(Protocol):
    """Finds whether the disease can last in draws with R0 < 1, under one scenario, when control is judged."""

    @property
    def obstacle(self) -> str:
        """Why endemic states cannot be sought, or ""."""

    @property
    def is_imported(self) -> bool:
        """Whether infection keeps arriving from outside, at the nominal values."""

    @property
    def is_averaged(self) -> bool:
        """Whether the states are those of a periodic model's average."""

    @property
    def affordable_draws(self) -> int:
        """How many draws take about a second."""

    def scores(self, draws: DrawValues, r0: np.ndarray) -> np.ndarray:
        """Return for each draw a number from its R0 up that is continuous, and under 1 if it has no endemic state."""


@runtime_checkable
class TimeSimulator(Simulator, Protocol):
    """A simulator that can also follow quantities over time."""

    def trajectories(
        self,
        draws: DrawValues,
        quantities: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
        *,
        precise: bool = False,
    ) -> np.ndarray:
        """Return [quantity, time, run] at the rising `times`; NaN from where a run fails or a value is not finite."""

    def follow(
        self,
        draws: DrawValues,
        quantities: Sequence[sp.Expr],
        integrands: Sequence[sp.Expr],
        times: ArrayLike,
        scenario: Scenario = BASELINE,
    ) -> Trajectories:
        """Return the trajectories with integrals and the reasons for failures. The runs stop at the last time."""

    def run_signs(self, draws: DrawValues, scenario: Scenario = BASELINE) -> RunSigns: ...

    def disagreements(self, draws: DrawValues, scenario: Scenario = BASELINE) -> Mapping[str, np.ndarray]:
        """Return each outcome's relative difference from a slow, independent solver's, in each run."""

    def doubtful_terms(self) -> Sequence[tuple[sp.Expr, str]]:
        """Return the jumps that the solver may miss: each one's argument, and the reason with its fix."""

    def cost(self, outcome: str) -> Cost:
        """Return what one draw's value of the outcome takes."""

    def endemic_search(self, scenario: Scenario = BASELINE) -> EndemicSearch:
        """Return the search for endemic states, in a model that has R0."""

    def parameters_reaching(self, quantity: sp.Expr) -> frozenset[str]:
        """Return the parameters that can affect a quantity at any time."""
