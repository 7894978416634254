"""R0 of a model with a cycle (Bacaër 2007): the λ at which x' = (F(t)/λ - V(t))x neither grows nor fades."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.equilibria.r0.absent import NO_PERIOD, OPEN_STATE
from tbua.equilibria.r0.base import NO_CHAIN, NO_DERIVATIVE
from tbua.expressions.numeric import Values
from tbua.model.cycle import LENGTH, Cycle
from tbua.model.model import Model
from tbua.simulators.reproduction.cycle_map import CycleMap
from tbua.simulators.reproduction.disease_free import keeping_totals, settled
from tbua.simulators.reproduction.linearised import GROWTH, WEIGHT, Linearised, linearised
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.linearise import NotDifferentiable
from tbua.symbolic.flows import destinations

TOLERANCE, PRECISE_TOLERANCE = 2e-9, 1e-12  # of the solver's steps
_MOST_ENTRIES = 2**21  # of the matrices of one batch
_MOST_TRIALS, _LONGEST_STRIDE = 100, 8.0
_LEAST_R0, _GREATEST_R0 = 1e-12, 1e12


class PeriodicR0:
    """`cycle` is that of `model`, with what reaches the infected. Where R0 does not apply, `obstacle` says why."""

    def __init__(self, model: Model, cycle: Cycle) -> None:
        self.model, self.cycle = model, cycle

    @cached_property
    def _parts(self) -> Linearised | None:
        try:
            return linearised(self.cycle.model)
        except NotDifferentiable:
            return None

    @cached_property
    def obstacle(self) -> str:
        if np.isnan(self.cycle.length(self.model.nominal)):
            return NO_PERIOD
        if self._parts is None or not self._parts.infected:
            return NO_CHAIN if self._parts else NO_DERIVATIVE
        unknown = [name for hosts, _ in self._hosts for name in hosts if name not in self.model.disease_free]
        if not unknown:
            return ""
        shifted = self._solve(self.model.nominal, 1, TOLERANCE, self._guess, unknown).item()
        return OPEN_STATE if abs(shifted - self._nominal) > 1e-5 * self._guess else ""

    @cached_property
    def depends_on(self) -> frozenset[str]:
        """The parameters that can change R0, by the structure alone."""
        if self._parts is None or self.obstacle:
            return frozenset()
        invaded, source = self._parts.invaded, self.cycle.source
        read = [*invaded.rates.values(), *(x for event in invaded.events.values() for x in event.assignments.values())]
        others = [x for periods in self.cycle.clocks.values() for x in periods]
        others += [x for event in source.events.values() for x in (*event.times, event.every, event.condition)]
        others += self._first_values
        return frozenset((invaded.reads(read) | self.model.reads(others)) & self.model.parameters.keys())

    def values(self, values: Values, count: int, precise: bool = False) -> np.ndarray:
        """Return R0 in each draw, given every parameter; NaN where it is undefined."""
        return self._solve(values, count, PRECISE_TOLERANCE if precise else TOLERANCE, self._guess)

    def disease_free(self, values: Values, count: int) -> dict[str, np.ndarray]:
        """Return the uninfected compartments that R0 reads, as the disease-free cycle begins."""
        states = self._disease_free(self._with_cycle(values), count, TOLERANCE, [])
        return dict(zip(self._linear.healthy.compartments, states.T, strict=True))

    @property
    def _linear(self) -> Linearised:
        assert self._parts, "only a model without an obstacle is asked for values"
        return self._parts

    @cached_property
    def _nominal(self) -> float:
        return float(self._solve(self.model.nominal, 1, TOLERANCE, 1.0).item())

    @property
    def _guess(self) -> float:
        """Where every draw's search starts."""
        return self._nominal if self._nominal > 0 else 1.0

    @cached_property
    def _hosts(self) -> list[tuple[list[str], list[str]]]:
        """The uninfected and the infected compartments of each population that the disease can enter."""
        healthy, infected = self._linear.healthy.rates, set(self.model.infected)
        groups = connected_groups(destinations(self.model))
        pairs = (([x for x in group if x in healthy], [x for x in group if x in infected]) for group in groups)
        return [pair for pair in pairs if all(pair)]

    @cached_property
    def _first_values(self) -> list[sp.Expr]:
        """Where the search for the disease-free cycle starts. The infected of `initial` count as their hosts do."""
        model = self.model
        first = {name: model.disease_free.get(name, model.initial[name]) for name in self._linear.healthy.rates}
        for hosts, infected in self._hosts:
            if model.disease_free.keys().isdisjoint(hosts):
                total, cases = (sp.Add(*(model.initial[name] for name in names)) for names in (hosts, infected))
                first |= {name: first[name] * (1 + cases / total) for name in hosts if total != 0}
        return list(first.values())

    def _with_cycle(self, values: Values) -> Values:
        point = self.cycle.values(values)
        return point | {LENGTH.name: np.where(point[LENGTH.name] == 0, 1.0, point[LENGTH.name])}

    @np.errstate(all="ignore")
    def _disease_free(self, point: Values, count: int, tolerance: float, shifted: list[str]) -> np.ndarray:
        """Return the states [draw, compartment]. The `shifted` compartments start from other values."""
        linear, names = self._linear, self._linear.healthy.compartments
        first = self.model.evaluate(self._first_values, {**self.model.table_values(point), **point})
        start = np.array([np.broadcast_to(x, count) for x in first]).reshape(len(names), count).T
        places = {name: place for place, name in enumerate(names)}
        populations = [[places[x] for x in hosts] for hosts, _ in self._hosts if linear.fixed.isdisjoint(hosts)]
        totals = [start[:, members].sum(axis=1, keepdims=True) for members in populations]
        if shifted:
            start[:, [places[name] for name in shifted]] += 0.1 * start.max() / len(shifted)
            for members, total in zip(populations, totals, strict=True):
                start[:, members] *= total / start[:, members].sum(axis=1, keepdims=True)
        if not (free := [places[name] for name in names if name not in linear.fixed]):
            return start
        step = keeping_totals(CycleMap(linear.healthy, point, tolerance / 10), start, populations)
        return settled(step, start, free, tolerance / 10)

    @np.errstate(all="ignore")
    def _solve(
        self, values: Values, count: int, tolerance: float, guess: float, shifted: list[str] | None = None
    ) -> np.ndarray:
        found, most = np.empty(count), max(1, _MOST_ENTRIES // len(self._linear.invaded.rates) ** 2)
        for first in range(0, count, most):
            part = found[first : first + most]
            point = self._with_cycle({k: x[first : first + most] if np.ndim(x) else x for k, x in values.items()})
            states = self._disease_free(point, len(part), tolerance, shifted or [])
            growth = self._growth(CycleMap(self._linear.invaded, point, tolerance), states)
            part[:] = _critical_ratio(growth, len(part), guess, 300 * tolerance)
            part[(states < 0).any(axis=1) | np.isnan(point[LENGTH.name])] = np.nan
        return found

    def _growth(self, advance: CycleMap, healthy: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """Return the function (draws, 1/λ) -> the log of the spectral radius of the monodromy matrix."""
        linear = self._linear
        places = {name: place for place, name in enumerate(linear.invaded.compartments)}
        hosts, infected = ([places[x] for x in names] for names in (linear.healthy.compartments, linear.infected))

        def growth(draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
            starts = np.zeros((len(draws), len(infected), len(places)))
            starts[:, :, hosts], starts[:, :, infected] = healthy[draws, None], np.eye(len(infected))
            ends = advance(draws, starts, **{WEIGHT: weights})
            logs = ends[:, :, places[GROWTH]]
            top = logs.max(axis=1)
            matrices = ends[:, :, infected] * np.exp(logs - top[:, None])[:, :, None]
            failed = ~np.isfinite(matrices).all(axis=(1, 2))
            matrices[failed] = 0
            return np.where(failed, np.nan, top + np.log(np.abs(np.linalg.eigvals(matrices)).max(axis=1)))

        return growth


def _critical_ratio(
    growth: Callable[[np.ndarray, np.ndarray], np.ndarray], count: int, guess: float, tolerance: float
) -> np.ndarray:
    """Return the λ at which the growth is 0: 0 if it stays below, and NaN if it stays above or fails.

    The growth rises with 1/λ and is nearly linear in it, so secants take about five trials from one side. SciPy's
    vectorised root finders need a bracket first, and twice as many.
    """
    found, draws = np.full(count, np.nan), np.arange(count)
    low, high, weight = np.zeros(count), np.full(count, np.inf), np.full(count, 1 / guess)
    last_weight = last_value = np.full(count, np.nan)
    for trial in range(_MOST_TRIALS):
        value = growth(draws, weight)
        low, high = np.where(value <= 0, weight, low), np.where(value >= 0, weight, high)
        secant = weight - value * (weight - last_weight) / (value - last_value)
        stride = _LONGEST_STRIDE if trial else 1.1
        fallback = np.select([high == np.inf, low == 0], [low * stride, high / stride], np.sqrt(low * high))
        is_usable = (secant >= low) & (secant <= high) & np.isfinite(last_value) & (trial < 12 or trial % 2 == 0)
        new = np.where(is_usable, secant.clip(weight / _LONGEST_STRIDE, weight * _LONGEST_STRIDE), fallback)
        is_found = (np.abs(new - weight) <= tolerance * weight) & ~np.isnan(value)
        found[draws[is_found]] = 1 / new[is_found]
        found[draws[low > 1 / _LEAST_R0]] = 0.0
        goes_on = ~is_found & ~np.isnan(value) & (low <= 1 / _LEAST_R0) & (high >= 1 / _GREATEST_R0)
        draws, low, high, weight, last_weight, last_value = (x[goes_on] for x in (draws, low, high, new, weight, value))
        if not len(draws):
            break
    return found
