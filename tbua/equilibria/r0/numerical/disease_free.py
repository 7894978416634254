"""The disease-free state of a large model: which compartments are empty, and how the rest are solved for."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from tbua.compute.evaluator import GraphEvaluator
from tbua.compute.graph import GraphTooLarge, Node
from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph, degrees
from tbua.compute.slopes import Slopes
from tbua.equilibria.r0.attractors import probe_draws
from tbua.equilibria.r0.numerical.matrices import NodeMatrix
from tbua.equilibria.r0.numerical.steady_parts import Attractor, StableShares, StateSolver, linear
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import connected_groups, strong_components, upstream
from tbua.symbolic.algebra.signs import ROUNDING
from tbua.symbolic.structure import starting_total

_PROBES = 16


class _Equations:
    """The rates of some uninfected compartments without the disease, while the `empty` ones are 0."""

    def __init__(self, model: Model, names: Sequence[str], empty: Collection[str]) -> None:
        self.graph = graph = SimplifyingGraph()
        self.plain = Recorder(graph, model)
        known = dict.fromkeys(empty, graph.zero) | {name: self.plain(x) for name, x in model.disease_free.items()}
        self._at = Recorder(graph, model, known, vanishing=model.infected, hold_time=True)
        self._model = model
        self.rates = {name: self._at(model.rates[name]) for name in names}
        self.inputs = {name: graph.inputs_of([rate]) for name, rate in self.rates.items()}
        self.reads = {name: [x for x in inputs if x in self.rates] for name, inputs in self.inputs.items()}
        self._degrees = degrees(self.rates.values(), set(map(graph.input, names)))
        self._slopes = Slopes(self._at, names)

    def is_linear(self, names: Sequence[str]) -> bool:
        return all(self._degrees[self.rates[name]][0] <= 1 for name in names)

    def is_homogeneous(self, names: Sequence[str]) -> bool:
        """Return whether twice the people would have twice the rates."""
        return all(self.rates[name].equals(0) or self._degrees[self.rates[name]][1] == 1 for name in names)

    def jacobian(self, names: Sequence[str]) -> NodeMatrix:
        return dict(zip(names, self._slopes.gradients(self._model.rates[name] for name in names), strict=True))

    @cached_property
    def _births(self) -> dict[str, frozenset[str]]:
        """For each compartment with a declared inflow from outside, what such flows read."""
        flows = [x for x in self._model.flows if not x.source and x.target in self.rates]
        births = dict.fromkeys((flow.target for flow in flows), frozenset[str]())
        for flow in flows:
            births[flow.target] |= self.graph.inputs_of([self._at(self._model.definitions[flow.name])])
        return births

    def renews(self, names: Sequence[str]) -> bool:
        return any(not self._births[name].isdisjoint(names) for name in names if name in self._births)

    def draining(self, groups: Sequence[Sequence[str]]) -> list[bool]:
        """Return whether each homogeneous group, left to itself, dies out at the nominal values."""
        jacobian = self.jacobian([name for names in groups for name in names])
        ends = [(i, j) for i, row in jacobian.items() for j in row]
        point = {**self._model.nominal, **dict.fromkeys(self.rates, 1.0), TIME.name: self._model.start}
        numbers = dict(
            zip(ends, GraphEvaluator(self.graph, [jacobian[i][j] for i, j in ends])(point, 1)[:, 0], strict=True)
        )
        blocks = (np.nan_to_num([[numbers.get((i, j), 0.0) for j in names] for i in names]) for names in groups)
        return [bool(np.linalg.eigvals(x).real.max() < -ROUNDING * np.abs(x).max()) for x in blocks]


class NumericalState:
    """The state of the `wanted` compartments and of those that they read. Time tables are held at the start."""

    def __init__(self, model: Model, wanted: Collection[str]) -> None:
        self._model = model
        settled = {*model.infected, *model.disease_free}
        names = [name for name in model.compartments if name not in settled]
        everything = _Equations(model, names, ())
        needed = upstream(everything.inputs, wanted)
        self.left_out = frozenset(names) - needed
        self.empty = _empty(everything, [name for name in names if name in needed])
        empty = set(self.empty)
        self._equations = _Equations(model, [x for x in names if x in needed and x not in empty], self.empty)
        self.open, self.renewing = list[str](), list[str]()
        self.reads: frozenset[str] = needed  # with the parameters that can change the state
        self._parts: list[tuple[Sequence[str], StateSolver]] = []
        self._plan()

    def _plan(self) -> None:
        equations, graph = self._equations, self._equations.graph
        linears, renewing = list[tuple[str, ...]](), list[tuple[str, ...]]()
        for names in connected_groups(equations.reads):
            if not equations.is_homogeneous(names):
                if equations.is_linear(names):
                    # Where births outgrow every loss, an inflow on top of them comes to count for nothing.
                    grows = equations.renews(names) and not equations.draining([names])[0]
                    (renewing if grows and _has_one_lineage(equations, names) else linears).append(names)
                else:
                    self._add_attractor(names, None)
            elif not _has_one_lineage(equations, names):
                self.open += names
            elif equations.is_linear(names):
                renewing.append(names)
            else:
                self._add_attractor(names, self._total(names))
        with suppress(GraphTooLarge):
            if members := [name for names in linears for name in names]:
                solve = linear(graph, {x: equations.rates[x] for x in members}, equations.jacobian(members))
                self._parts.append((members, solve))
                # Births that replace the dead, and an inflow on top of them.
                if equations.renews(members) and np.isnan(solve(self._model.nominal, 1)).any():
                    self.open += members
            linears = []
        for names in linears:
            self._add_attractor(names, None)
        totals = [self._total(names) for names in renewing]
        with suppress(GraphTooLarge):
            if members := [name for names in renewing for name in names]:
                shares = StableShares(graph, equations.jacobian(members), list(map(len, renewing)), totals)
                shares.start_from(self._model.nominal)
                self._parts.append((members, shares))
            renewing, totals = [], []
        for names, total in zip(renewing, totals, strict=True):
            self._add_attractor(names, total)

    def _total(self, names: Sequence[str]) -> Node:
        self.renewing += names
        total = self._equations.plain(starting_total(self._model, names))
        self.reads |= self._equations.graph.inputs_of([total])
        return total

    def _add_attractor(self, names: Sequence[str], total: Node | None) -> None:
        model, equations = self._model, self._equations
        initial = [equations.plain(model.initial[name]) for name in names]
        rates = {name: equations.rates[name] for name in names}
        attractor = Attractor(equations.graph, rates, equations.jacobian(names), initial, total)
        if np.isnan(attractor(model.nominal, 1)).any():
            self.open += names
            return
        attractor.start_from(model.nominal, probe_draws(model, _PROBES), _PROBES)
        self.reads |= equations.graph.inputs_of(initial)
        self._parts.append((names, attractor))

    def known(self, graph: SimplifyingGraph) -> dict[str, Node]:
        """Return the compartments that need no solving: the empty ones, and those under `disease_free`."""
        record = Recorder(graph, self._model)
        return dict.fromkeys(self.empty, graph.zero) | {name: record(x) for name, x in self._model.disease_free.items()}

    def values(self, values: Values, draws: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the compartments that are solved for, and the draws in which they have no stable state."""
        state, useless = dict[str, np.ndarray](), np.zeros(draws, dtype=bool)
        for names, solve in self._parts:
            found = solve(values, draws)
            state.update(zip(names, found, strict=True))
            useless |= np.isnan(found).any(axis=0)
        return state, useless


def _empty(equations: _Equations, names: Sequence[str]) -> list[str]:
    """Return the compartments that nothing fills without the disease, and that drain."""
    groups = strong_components({name: equations.reads[name] for name in names})
    groups = [x for x in groups if equations.is_linear(x) and equations.is_homogeneous(x) and not equations.renews(x)]
    empty: dict[str, None] = {}
    for group, drains in zip(groups, equations.draining(groups), strict=True):
        if drains and all(x in empty or x in group for name in group for x in equations.reads[name]):
            empty |= dict.fromkeys(group)
    return list(empty)


def _has_one_lineage(equations: _Equations, names: Sequence[str]) -> bool:
    """Return whether a single group renews itself by births, and the others drain but for what flows in from it."""
    groups = strong_components({name: equations.reads[name] for name in names})
    others = [group for group in groups if not equations.renews(group)]
    return len(others) == len(groups) - 1 and all(equations.draining(others))
