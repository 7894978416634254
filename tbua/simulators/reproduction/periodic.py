"""R0 of a model with a cycle (Bacaër 2007): the λ at which x' = (F(t)/λ - V(t))x neither grows nor fades."""

from collections.abc import Collection, Sequence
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
from tbua.simulators.reproduction.floquet import Invasion, StrainSolver
from tbua.simulators.reproduction.linearised import Linearised, linearised
from tbua.simulators.timeline.conditions import of_runs
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.linearise import NotDifferentiable
from tbua.symbolic.flows import destinations, transfers
from tbua.symbolic.sizing import sized_for_r0
from tbua.threads import one_blas_thread

TOLERANCE, PRECISE_TOLERANCE = 2e-9, 1e-12  # of the solver's steps
_MOST_VALUES = 2**15  # of compartments, in one batch


class PeriodicR0:
    """R0 over `cycle`, which has what reaches the infected of the model at the study's population.

    The `absent` infected compartments, those of other strains, are left out.
    """

    def __init__(self, model: Model, cycle: Cycle, absent: Collection[str] = ()) -> None:
        self._absent = absent
        self.model, self.cycle, self._unsized = sized_for_r0(model), cycle, model

    @cached_property
    def _parts(self) -> Linearised | None:
        try:
            return linearised(self.cycle.model, self._absent)
        except NotDifferentiable:
            return None

    @cached_property
    def obstacle(self) -> str:
        """Why R0 has no value in any draw, or "". The state is open if R0 depends on where the search for it starts."""
        if np.isnan(self.cycle.length(self.model.nominal)):
            return NO_PERIOD
        if self._parts is None or not self._parts.strains:
            return NO_CHAIN if self._parts else NO_DERIVATIVE
        unknown = [name for hosts, _ in self._hosts for name in hosts if name not in self.model.disease_free]
        if not unknown:
            return ""
        model = self.model
        first = max(model.evaluate(self._first_values, model.nominal | model.table_values(model.nominal)))
        has_drained = max(self.disease_free(model.nominal, 1).values()) < 1e-6 * first
        nominal = np.max([solver.nominal for solver in self._solvers])
        shifted = self._solve(model.nominal, 1, TOLERANCE, unknown).item()
        return OPEN_STATE if has_drained or abs(shifted - nominal) > 1e-5 * nominal else ""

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
        return self._solve(values, count, PRECISE_TOLERANCE if precise else TOLERANCE)

    def disease_free(self, values: Values, count: int) -> dict[str, np.ndarray]:
        """Return the uninfected compartments that R0 reads, as the disease-free cycle begins."""
        states = self._disease_free(self._with_cycle(values), count, TOLERANCE, ())
        return dict(zip(self._linear.healthy.compartments, states.T, strict=True))

    @cached_property
    def keeps_its_size(self) -> bool:
        """Whether the uninfected return to their numbers after a cycle, and not only to their shares."""
        point = self._with_cycle(self.model.nominal)
        first = self._disease_free(point, 1, TOLERANCE, ())
        last = CycleMap(self._linear.healthy, point, TOLERANCE)(np.zeros(1, dtype=np.intp), first[None])
        return bool(abs(last.sum() - first.sum()) <= 1e3 * TOLERANCE * first.sum())

    @property
    def _linear(self) -> Linearised:
        assert self._parts, "only a model without an obstacle is asked for values"
        return self._parts

    @cached_property
    @one_blas_thread
    @np.errstate(all="ignore")
    def _solvers(self) -> list[StrainSolver]:
        return list(map(StrainSolver, self._invasions(self.model.nominal, 1, TOLERANCE)))

    @cached_property
    def _groups(self) -> list[tuple[str, ...]]:
        """The groups of compartments that flows join."""
        return connected_groups(destinations(self._unsized))

    @cached_property
    def _renewed(self) -> set[str]:
        """The compartments that births or events fill, or whose size is given. A group without any may drain."""
        born = {flow.target for flow in transfers(self._unsized) if not flow.source}
        return born.union(self.model.disease_free, *(event.assignments for event in self.cycle.source.events.values()))

    @cached_property
    def _hosts(self) -> list[tuple[list[str], list[str]]]:
        """The uninfected and the infected compartments of each population that the disease can enter."""
        healthy, infected = self._linear.healthy.rates, set(self.model.infected)
        pairs = (([x for x in group if x in healthy], [x for x in group if x in infected]) for group in self._groups)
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

    @one_blas_thread
    @np.errstate(all="ignore")
    def _disease_free(self, point: Values, count: int, tolerance: float, shifted: Sequence[str]) -> np.ndarray:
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
        kept = [members for members in populations if any(names[place] in self._renewed for place in members)]
        step = keeping_totals(CycleMap(linear.healthy, point, tolerance / 10), start, kept)
        kin = [members for group in self._groups if (members := [places[x] for x in group if x in places])]
        return settled(step, start, free, kin, tolerance / 10)

    @one_blas_thread
    @np.errstate(all="ignore")
    def _solve(self, values: Values, count: int, tolerance: float, shifted: Sequence[str] = ()) -> np.ndarray:
        found, most = np.empty(count), max(1, _MOST_VALUES // len(self._linear.invaded.rates))
        most = max(1, min(most, 64 * _MOST_VALUES // (1 + len(self._linear.healthy.rates) ** 2)))
        for first in range(0, count, most):
            part, own = found[first : first + most], of_runs(values, np.arange(first, min(first + most, count)))
            invasions = self._invasions(own, len(part), tolerance, shifted)
            part[:] = np.max([solve(x) for solve, x in zip(self._solvers, invasions, strict=True)], axis=0)
        return found

    def _invasions(self, values: Values, count: int, tolerance: float, shifted: Sequence[str] = ()) -> list[Invasion]:
        linear, point = self._linear, self._with_cycle(values)
        states = self._disease_free(point, count, tolerance, shifted)
        states[(states < 0).any(axis=1)] = np.nan
        advance = CycleMap(linear.invaded, point, tolerance)
        return [Invasion(advance, states, linear.healthy.compartments, strain) for strain in linear.strains]
