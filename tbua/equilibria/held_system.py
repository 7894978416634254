"""A model's equations as the search for endemic states needs them: with time held, and populations held in size."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.compute.jacobian import Jacobian
from tbua.equilibria.matrices import solve_each
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import connected_groups, strong_components, upstream
from tbua.symbolic.algebra.terms import terms_in
from tbua.symbolic.flows import destinations, transfers
from tbua.symbolic.structure import changing_names, counters, is_plain, reads_graph

MOST_COMPARTMENTS = 250
_TRACE = 1e-30  # of the population: stands in for no infection, so that max(0, I) has the slope of its upper side
_GENERATIONS = 4


@dataclass(frozen=True, eq=False)
class Strain:
    """Infected compartments that fill each other, and renew themselves by infection."""

    members: np.ndarray  # their positions among all compartments,
    places: np.ndarray  # and among the infected
    moved: np.ndarray  # the positions of the compartments that its new infections enter or leave
    jacobian: Jacobian  # of every rate, and then of what the new infections add to each of those


class HeldSystem:
    """The compartments that bear on infection, with their rates averaged over some `moments`.

    A population that nothing regulates, being closed or growing, is held at its disease-free size: an endemic state is
    then one of steady shares. `nominal` has the nominal values with their disease-free state.
    """

    def __init__(self, model: Model, moments: np.ndarray, nominal: Values) -> None:
        self.model, self.moments, self._nominal = model, moments, nominal
        bearing = upstream(reads_graph(model), model.infected) - set(counters(model))
        self.names = tuple(x for x, rate in model.rates.items() if x in bearing and rate is not sp.S.Zero)
        self.is_infected = np.isin(self.names, model.infected)
        self._healthy = self.state_in(nominal, 1)

    def state_in(self, values: Values, draws: int) -> np.ndarray:
        """Return the compartments among the values, as [draw, compartment]."""
        return np.column_stack([np.broadcast_to(values[name], draws) for name in self.names])

    @cached_property
    def _jacobian(self) -> Jacobian:
        model, infected = self.model, np.array(self.names)[self.is_infected]
        new = [model.infection_rates.get(name, sp.S.Zero) for name in infected]
        return Jacobian.of([*(model.rates[name] for name in self.names), *new], self.names, model)

    def evaluate(self, jacobian: Jacobian, values: Values, state: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the rates at state[draw, compartment] and their derivatives; then the same for new infections."""
        point = {**values, **dict(zip(self.names, state.T, strict=True))}
        if len(self.moments) == 1:
            rates, slopes = jacobian({**point, TIME.name: self.moments[0]})
        else:
            rates, slopes = (x.mean(axis=0) for x in jacobian({**point, TIME.name: self.moments[:, None]}))
        count = len(self.names)
        return rates[:, :count], slopes[:, :count], rates[:, count:], slopes[:, count:]

    def size(self, healthy: np.ndarray) -> np.ndarray:
        """Return each draw's disease-free total, or 1 in a model that has only infected compartments."""
        return np.where(healthy.any(axis=1), healthy.sum(axis=1), 1.0)

    def prevalence(self, state: np.ndarray, healthy: np.ndarray) -> np.ndarray:
        """Return the largest ratio of a population's infected to its disease-free size."""
        groups = self._populations
        return np.nan_to_num(((state * self.is_infected) @ groups.T) / (healthy @ groups.T)).max(axis=1, initial=0)

    def is_fed_from_outside(self, values: Values, healthy: np.ndarray) -> np.ndarray:
        """Return whether the infected compartments fill even when they are empty, as by immigration."""
        rates = self.evaluate(self._jacobian, values, healthy)[0]
        return np.asarray((rates[:, self.is_infected] > 0).any(axis=1))

    def leading_mode(self, strain: Strain, values: Values, healthy: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each compartment's infectiousness, and roughly the shares and the R0 of a small outbreak."""
        _, slopes, _, new_slopes = self._near_zero(values, healthy)
        infections = new_slopes[:, strain.places[:, None], strain.members]
        generation = solve_each(infections - slopes[:, strain.members[:, None], strain.members], infections)
        shares = np.ones(infections.shape[:2])
        for _ in range(_GENERATIONS):  # two at a time, since hosts and vectors take turns
            following = np.einsum("dij,dj->di", generation, shares)
            second = np.einsum("dij,dj->di", generation, following)
            r0 = np.sqrt(second.sum(axis=1) / shares.sum(axis=1))
            shares = following + second / r0[:, None]
        weights, seed = np.zeros((2, *healthy.shape))
        weights[:, strain.members] = infections.sum(axis=1)
        seed[:, strain.members] = shares / shares.sum(axis=1, keepdims=True)
        return weights, seed, r0

    def _near_zero(self, values: Values, healthy: np.ndarray) -> tuple[np.ndarray, ...]:
        return self.evaluate(self._jacobian, values, healthy + _TRACE * self.size(healthy)[:, None] * self.is_infected)

    @cached_property
    def strains(self) -> list[Strain]:
        # With every flow switched on, since a draw or a lever may do that.
        values = {name: np.where((x == 0) | (x == 1), 0.37, x) for name, x in self._nominal.items()}
        healthy = self._healthy + 0.01 * self.size(self._healthy) * ~self.is_infected
        _, slopes, _, new_slopes = self._near_zero(values, healthy)
        infected = np.flatnonzero(self.is_infected)
        links, infects = (np.abs(x[:, infected]) > 1e10 * _TRACE for x in (slopes[0, infected], new_slopes[0]))
        graph = {str(i): [str(j) for j in np.flatnonzero(row)] for i, row in enumerate(links)}
        groups = (np.array(group, dtype=int) for group in strong_components(graph))
        return [self._strain(infected[x], x) for x in groups if infects[x[:, None], x].any()]

    def _strain(self, members: np.ndarray, places: np.ndarray) -> Strain:
        model, changing = self.model, changing_names(self.model)
        written = model.new_infections if is_plain(model) else model.infection_rates
        new = {name: written[name] for name in np.array(self.names)[members].tolist() if name in written}
        terms = defaultdict(list, {name: [rate] for name, rate in new.items()})
        for flow in transfers(model):
            if flow.target in new and flow.product in terms_in(new[flow.target], changing):
                terms[flow.source].append(-flow.rate)
        moved = [i for i, name in enumerate(self.names) if name in terms]
        expressions = [*(model.rates[name] for name in self.names), *(sp.Add(*terms[self.names[i]]) for i in moved)]
        return Strain(members, places, np.array(moved), Jacobian.of(expressions, self.names, model))

    @cached_property
    def _populations(self) -> np.ndarray:
        """[population, compartment]: 1 for its members."""
        groups = np.array([np.isin(self.names, group) for group in connected_groups(destinations(self.model))])
        return groups[groups @ self._healthy[0] > 0].astype(float)

    @cached_property
    def held(self) -> np.ndarray:
        """The populations that do not grow when they are very small and shrink when they are very large."""
        states = np.array([[1e-6], [1e6]]) * self._healthy
        rates, slopes, _, _ = self.evaluate(self._jacobian, self._nominal, states)
        small, large = rates @ self._populations.T
        rounding = 1e-10 * np.einsum("dij,dj->di", np.abs(slopes), states) @ self._populations.T
        return self._populations[~((small > rounding[0]) & (large < -rounding[1]))]

    @cached_property
    def is_exact(self) -> bool:
        """Whether its steady states are the model's: nothing is averaged, and what is held grows in proportion."""
        once, twice = (
            self.evaluate(self._jacobian, self._nominal, np.array([[1], [2]]) * self._healthy)[0] @ self.held.T
        )
        rounding = 1e-9 * self.size(self._healthy)
        return len(self.moments) == 1 and bool(np.allclose(twice, 2 * once, rtol=1e-6, atol=rounding))

    @cached_property
    def closed(self) -> np.ndarray:
        """The held populations whose susceptibles nothing replaces. One that loses anybody cannot be at rest."""
        occupied = {name for name, x in zip(self.names, self._healthy[0], strict=True) if x > 0}
        refilled = [x.target for x in transfers(self.model) if x.target in occupied and x.source not in occupied]
        return self.held[self.held @ np.isin(self.names, refilled) == 0]
