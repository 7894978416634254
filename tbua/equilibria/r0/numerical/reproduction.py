"""R0 as a number for each draw, at a cost that grows with the model's flows and not with their written-out form."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.equilibria.r0.base import (
    DRAINED,
    LEFT_OPEN,
    NO_CHAIN,
    NO_DERIVATIVE,
    NO_STATE,
    Faults,
    Reproduction,
    ask_for_state,
    flattened,
)
from tbua.equilibria.r0.numerical.disease_free import NumericalState
from tbua.equilibria.r0.numerical.matrices import Matrices, linearised
from tbua.equilibria.r0.numerical.radius import Radius
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.stats.derivatives import STEPS, significant_digits, slope
from tbua.symbolic.structure import counters

_NOISE = 2e-13  # relative, of a spectral radius
_FIRST_STEPS, _DECIMALS = np.array([2.0**-12, 2.0**-11]), 8  # for a smooth R0; a whole ladder of steps for the rest
_PARAMETERS_AT_ONCE = 64


class NumericalReproduction(Reproduction):
    """R0 from a model's named form, with no formula. Raises OpenStateError if the model needs `disease_free`."""

    def __init__(self, model: Model) -> None:
        read = model.reads([*(model.rates[name] for name in model.infected), *model.infection_rates.values()])
        self._state = state = NumericalState(model, read & model.rates.keys())
        matrices = _matrices(model, state)
        self._radius = Radius(matrices)
        super().__init__(model, _obstacle(model, state, matrices, self._radius))
        self._cells = dict(model.constants)
        self._given_tables = model.reads(model.disease_free.values()) & model.time_tables.keys()
        self.renewing = tuple(state.renewing)
        self.state_formulas = dict.fromkeys([*model.infected, *state.empty], sp.S.Zero)

    @cached_property
    def depends_on(self) -> frozenset[str]:
        """The parameters that R0 reads, by the structure alone, so one that cancels is among them."""
        if not self.applies:
            return frozenset()
        reads = self._radius.reads
        return (reads if reads.isdisjoint(self.model.rates) else reads | self._state.reads).intersection(
            self.model.parameters
        )

    @property
    def draws_at_once(self) -> int:
        return self._radius.draws_at_once

    def evaluate(self, values: Values, draws: int) -> tuple[list[np.ndarray], Faults]:
        state, useless = self._state.values(values, draws)
        for given in self._given(values):
            useless |= given < 0
        radii, faults = self._radius({**values, **state}, draws)
        return radii, {NO_STATE: useless, **faults}

    def _given(self, values: Values) -> list[np.ndarray]:
        known = ChainMap[str, Any](dict(values), self._cells)
        tables = {name: self.model.time_tables[name].interpolant(known) for name in self._given_tables}
        return evaluate_all(self.model.disease_free.values(), known.new_child(tables))

    def elasticities(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return the elasticities by extrapolated differences, rounded to the digits that those settle."""
        r0 = float(self.values(values))
        if not r0 > 0:
            return dict.fromkeys(self.model.parameters, np.nan)
        indices = dict.fromkeys(self.model.parameters, 0.0)
        names = [name for name in indices if name in self.depends_on and values[name]]
        doubtful = []
        for name, (above, below) in self._moved(values, names, _FIRST_STEPS):
            central, bends = (above - below) / (2 * r0 * _FIRST_STEPS), (above + below - 2 * r0) / (r0 * _FIRST_STEPS)
            # Where R0 is smooth, the bend grows with the step. At a kink it stays.
            if abs(central[0] - central[1]) < 1e-5 and abs(2 * bends[0] - bends[1]) < 1e-7:
                indices[name] = round(float(4 * central[0] - central[1]) / 3, _DECIMALS) + 0.0
            else:
                doubtful.append(name)
        for name, (above, below) in self._moved(values, doubtful, STEPS):
            found = slope(1.0, above / r0, below / r0, _NOISE)
            indices[name] = significant_digits(found.value, found.error) if found.error > 0 else found.value
        return indices

    def _moved(
        self, values: Mapping[str, float], names: Sequence[str], steps: np.ndarray
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each parameter, with R0 where it is raised and where it is lowered by these shares."""
        for first in range(0, len(names), _PARAMETERS_AT_ONCE):
            part = names[first : first + _PARAMETERS_AT_ONCE]
            factors = 1 + np.eye(len(part))[:, :, None, None] * [steps, -steps]
            moved = {name: values[name] * x for name, x in zip(part, factors, strict=True)}
            yield from zip(part, self.values({**values, **moved}), strict=True)

    @cached_property
    def _whole_state(self) -> NumericalState:
        left_out = self._state.left_out
        if not left_out or left_out <= set(counters(self.model)):
            return self._state
        return NumericalState(self.model, self.model.rates.keys() - counters(self.model))

    def disease_free(self, values: Values) -> dict[str, np.ndarray]:
        model = self.model
        flat, shape = flattened(values)
        draws = int(np.prod(shape))
        found: dict[str, Any] = dict.fromkeys([*model.infected, *self._whole_state.empty], 0.0)
        found |= dict(zip(model.disease_free, self._given(flat), strict=True))
        for state in dict.fromkeys([self._whole_state, self._state]):
            found |= state.values(flat, draws)[0]
        return {name: np.full(draws, found.get(name, np.nan)).reshape(shape) for name in model.compartments}

    @cached_property
    def _at_any_state(self) -> Radius:
        return Radius(_matrices(self.model))

    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        return max(radius.item() for radius in self._at_any_state({**values, **state}, 1)[0])


def _matrices(model: Model, state: NumericalState | None = None) -> Matrices:
    """Return F and V without the disease. Without a `state`, every uninfected compartment is an input."""
    graph = SimplifyingGraph()
    at = Recorder(graph, model, state.known(graph) if state else {}, vanishing=model.infected, hold_time=True)
    slopes = Slopes(at, model.infected)
    return linearised(model, slopes, slopes)


def _obstacle(model: Model, state: NumericalState, matrices: Matrices, radius: Radius) -> str:
    if state.open:
        unknown = {*state.open, *state.empty}
        raise ask_for_state(model, [name for name in model.compartments if name in unknown], LEFT_OPEN)
    if radius.strains and matrices.are_finite:
        return ""
    refilled = _matrices(model)
    if state.empty and refilled.are_finite and Radius(refilled).strains:
        raise ask_for_state(model, state.empty, DRAINED)
    return NO_CHAIN if matrices.are_finite else NO_DERIVATIVE
