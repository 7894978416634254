"""The stand-in for the next-generation R0 of a model that has no disease-free equilibrium to take it at."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from tbua.equilibria.r0.base import Faults, Reproduction
from tbua.expressions.numeric import Values
from tbua.model.model import Model

PERIODIC = "infection follows a cycle"
NO_PERIOD = "t is inside `sin`, `cos`, `floor` or `mod`, but no common period is evident (state it under `period`)"
OPEN_STATE = "the equations do not determine the disease-free state (give it under `disease_free`)"


class NoReproduction(Reproduction):
    """Every value is NaN."""

    def __init__(self, model: Model, obstacle: str) -> None:
        super().__init__(model, obstacle)
        self.state_formulas = dict.fromkeys(model.infected, sp.S.Zero)

    @property
    def depends_on(self) -> frozenset[str]:
        return frozenset()

    @property
    def draws_at_once(self) -> int:
        return 1

    def evaluate(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        return [np.full(draws, np.nan)], {}

    def elasticities(self, values: Mapping[str, float]) -> dict[str, float]:
        return dict.fromkeys(self.model.parameters, np.nan)

    def disease_free(self, values: Values) -> dict[str, np.ndarray]:
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        return {name: np.full(shape, 0.0 if name in self.state_formulas else np.nan) for name in self.model.rates}

    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        return np.nan
