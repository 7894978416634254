"""The structure that a kernel is compiled for, and where its values lie in memory. It holds no value."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from tbua.expressions.functions import TIME
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.stops import States


@dataclass(frozen=True)
class System:
    states: tuple[sp.Symbol, ...]
    slopes: tuple[sp.Expr, ...]
    integrands: tuple[sp.Expr, ...]  # of cumulative outcomes
    watched: tuple[sp.Expr, ...]  # for their peaks

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return self.slopes + self.integrands + self.watched

    @cached_property
    def state_set(self) -> States:
        return frozenset(self.states)

    @cached_property
    def inputs(self) -> tuple[sp.Symbol, ...]:
        used = set().union(*(expression.free_symbols for expression in self.expressions))
        return tuple(sorted(used - self.state_set - {TIME}, key=lambda symbol: symbol.name))

    @cached_property
    def tracked(self) -> tuple[int, ...]:
        """The watched expressions that steps which suit the states might not resolve."""
        forced = any(slope.has(TIME) for slope in self.slopes)
        return tuple(i for i, watched in enumerate(self.watched) if forced or not self._is_linear(watched))

    @cached_property
    def may_turn_sharply(self) -> bool:
        """Whether a term can be a smooth pulse or switch. Products and ratios of states, and waves, cannot."""
        curved = {node for expression in self.expressions for node in expression.atoms(sp.exp, sp.Pow)}
        return any(
            node.has(TIME) or (node.free_symbols & self.state_set and not (node.is_Pow and node.exp == -1))
            for node in curved
        )

    def _is_linear(self, expression: sp.Expr) -> bool:
        moving = (*self.states, TIME)
        terms = sp.Add.make_args(expression)
        return all(term.as_independent(*moving, as_Add=False)[1] in self.state_set for term in terms)

    @cached_property
    def layout(self) -> "Layout":
        return Layout(self)


class Layout:
    """The slots of one system, after the fixed ones."""

    def __init__(self, system: System) -> None:
        self.size = slots.FIRST_STATE
        # The states, then the integrals.
        self.values = self._take(len(system.states) + len(system.integrands))
        self.states, self.integrals = self.values[: len(system.states)], self.values[len(system.states) :]
        self.floors = self._take(len(self.values))
        self.peaks = self._take(len(system.watched))
        self.peak_times = self._take(len(system.watched))
        self.carried = self.size - slots.FIRST_FIELD
        self.least_floor, self.tolerance, self.span, self.max_step = self._take(4)
        self.inputs = self._take(len(system.inputs))
        self.fields = self.size - slots.FIRST_FIELD
        self.stop, self.midway, self.step_cap, self.strictness = self._take(4)
        self.slopes = self._take(len(self.values) + len(system.tracked))
        self.probed_slopes = self._take(len(self.values))
        self.probed_watched = self._take(len(system.watched))

    def _take(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)
