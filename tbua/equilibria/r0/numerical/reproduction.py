"""R0 as a number for each draw, at a cost that grows with the model's flows and not with their written-out form."""

from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import replace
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
from tbua.equilibria.r0.numerical.elasticities import differenced_elasticities
from tbua.equilibria.r0.numerical.matrices import Matrices, linearised
from tbua.equilibria.r0.numerical.radius import Radius
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.symbolic.structure import counters


class NumericalReproduction(Reproduction):
    """R0 from a model's named form, with no formula. Raises OpenStateError if the model needs `disease_free`.

    With `names` it is that of those infected compartments alone, at a `state` that is already known.
    """

    def __init__(self, model: Model, state: NumericalState | None = None, names: Collection[str] | None = None) -> None:
        read = model.reads([*(model.rates[name] for name in model.infected), *model.infection_rates.values()])
        self._state = state = state or NumericalState(model, read & model.rates.keys())
        matrices = matrices_of(model, state, names)
        self._radius = Radius(matrices)
        if names is None:
            super().__init__(model, _obstacle(model, state, matrices, self._radius))
        else:
            super().__init__(model, "" if self._radius.strains else NO_CHAIN)
        self._names = names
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
        return differenced_elasticities(self, values)

    def within(self, names: Collection[str]) -> Reproduction:
        return NumericalReproduction(self.model, self._state, names) if self.applies else self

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
        return Radius(matrices_of(self.model, None, self._names))

    def at_state(self, values: Mapping[str, float], state: Mapping[str, float]) -> float:
        return max(radius.item() for radius in self._at_any_state({**values, **state}, 1)[0])


def matrices_of(model: Model, state: NumericalState | None = None, names: Collection[str] | None = None) -> Matrices:
    """Return F and V without the disease, or their rows and columns of these `names`.

    Without a `state`, every uninfected compartment is an input.
    """
    graph = SimplifyingGraph()
    at = Recorder(graph, model, state.known(graph) if state else {}, vanishing=model.infected, hold_time=True)
    if names is not None:
        new = {name: x for name, x in model.infection_rates.items() if name in names}
        model = replace(model, infected=tuple(name for name in model.infected if name in names), infection_rates=new)
    slopes = Slopes(at, model.infected)
    return linearised(model, slopes, slopes)


def _obstacle(model: Model, state: NumericalState, matrices: Matrices, radius: Radius) -> str:
    if state.open:
        unknown = {*state.open, *state.empty}
        raise ask_for_state(model, [name for name in model.compartments if name in unknown], LEFT_OPEN)
    if radius.strains and matrices.are_finite:
        return ""
    refilled = matrices_of(model)
    if state.empty and refilled.are_finite and Radius(refilled).strains:
        raise ask_for_state(model, state.empty, DRAINED)
    return NO_CHAIN if matrices.are_finite else NO_DERIVATIVE
