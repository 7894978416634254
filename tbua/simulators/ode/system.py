"""The structure that a kernel is compiled for, and where its values lie in memory. It holds no value."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.collection import collection_paused
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.definitions import Definitions
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.analysis.features import Features
from tbua.simulators.ode.codegen.analysis.terms import Term, TermReader, parts_of
from tbua.simulators.timeline.timed_model import Jump


@dataclass(frozen=True)
class System:
    states: tuple[sp.Symbol, ...]
    slopes: tuple[sp.Expr, ...]
    integrands: tuple[sp.Expr, ...]  # of cumulative outcomes
    watched: tuple[sp.Expr, ...]  # for their peaks
    # Named expressions that all the others may read, each after those that it reads.
    definitions: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    constants: frozenset[sp.Symbol] = frozenset()  # the inputs that are one number for all runs
    # None at all, or for each watched expression None or the first and last time that count. They read inputs alone.
    windows: tuple[tuple[sp.Expr, sp.Expr] | None, ...] = ()
    events: tuple[Jump, ...] = ()  # those at one time happen in this order
    infected: tuple[sp.Symbol, ...] = ()
    # So many of the last integrals, and of the first peaks, start anew at each of a task's times.
    pooled_integrals: int = 0
    pooled_peaks: int = 0

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(getattr(self, field.name) for field in fields(self)))

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return self.slopes + self.integrands + self.watched

    @property
    def has_pools(self) -> bool:
        return bool(self.pooled_integrals or self.pooled_peaks)

    @cached_property
    def terms(self) -> TermReader:
        with collection_paused():
            return TermReader(self.states, dict(self.definitions))

    @cached_property
    def features(self) -> Features:
        return Features(*(list(map(self.terms, group)) for group in (self.slopes, self.integrands, self.watched)))

    @cached_property
    def _leaves(self) -> list[Term]:
        others = [time for window in self.windows for time in window or ()]
        others += [expression for event in self.events for expression in event.expressions]
        parts = [*self.features.parts, *parts_of(map(self.terms, others))]
        return [term for term in parts if term.kind in ("input", "table")]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of the numbers that it reads."""
        return tuple(sorted({str(term.value) for term in self._leaves if term.kind == "input"}))

    @cached_property
    def tables(self) -> tuple[str, ...]:
        return tuple(sorted({str(term.value) for term in self._leaves if term.kind == "table"}))

    @cached_property
    def rounds(self) -> tuple[str, ...]:
        """The names of the lists of event times that it reads."""
        return tuple(event.rounds for event in self.events if event.rounds)

    @cached_property
    def feeding(self) -> list[int]:
        """The states that some slope reads. The others only count, so their sizes say nothing about the run's."""
        read = sorted(int(term.value) for term in parts_of(self.features.slopes) if term.kind == "state")
        return read or list(range(len(self.states)))

    @cached_property
    def epidemics(self) -> list[list[int]]:
        """The groups of states whose total is followed, to see whether it grows back from a fraction of a person."""
        if self.infected:
            return [[int(self.terms(state).value) for state in self.infected]]
        return [] if self.features.is_large else [[i] for i in self.features.self_sustaining_states()]

    @cached_property
    def layout(self) -> "Layout":
        return Layout(self)

    @cached_property
    def _named(self) -> Definitions:
        return Definitions({name.name: expression for name, expression in self.definitions})

    def needed_definitions(self, expressions: Iterable[sp.Expr]) -> list[tuple[sp.Symbol, sp.Expr]]:
        names = self._named.needed_by(expressions) if self.definitions else []
        return [(symbol(name), self._named[name]) for name in names]

    def evaluate(self, expressions: Iterable[sp.Expr], values: Values) -> list[np.ndarray]:
        """Evaluate expressions with NumPy, through the definitions that they read."""
        wanted = [sp.S(expression) for expression in expressions]
        return evaluate_all(wanted, values, {name.name: x for name, x in self.needed_definitions(wanted)})


class Layout:
    """The slots of one system, after the fixed ones."""

    def __init__(self, system: System) -> None:
        self.size, count = slots.FIRST_STATE, len(system.states)
        # What a run changes, and carries from one solver to the next. The values are the states, then the integrals.
        self.values = self._take(count + len(system.integrands))
        self.states, self.integrals = self.values[:count], self.values[count:]
        self.peaks = self._take(len(system.watched))
        self.peak_times = self._take(len(system.watched))
        self.floors = self._take(len(self.values))
        self.marks = self._take(count)
        self.epidemics = self._take(len(system.epidemics))
        (self.alert,) = self._take(1)
        self.events_done, self.next_event, self.event_due = self._take(3) if system.events else (0, 0, 0)
        self.rounds_passed = self._named(system.rounds)
        self.carried = self.size - slots.FIRST_FIELD

        # The rest of a run's record.
        self.least_floor, self.rising_floor, self.person, self.floors_fall_at, self.earlier_steps = self._take(5)
        constants = {constant.name for constant in system.constants}
        self.inputs = self._named([name for name in system.inputs if name not in constants])
        coefficients = self._named(system.tables)
        self.first_rounds = self._named(system.rounds)  # where each list begins in the tables' data
        self.fields = self.size - slots.FIRST_FIELD

        # What all the runs of a batch share.
        first_shared = self.size
        self.tolerance, self.span, self.max_step, self.origin, self.event_slack, self.last_event = self._take(6)
        # For each table, the slots of the index of its first knot, of their count, and of the run's first coefficient.
        self.tables = {name: (*self._take(2), coefficients[name]) for name in system.tables}
        self.constants = self._named([name for name in system.inputs if name in constants])
        self.shared = range(first_shared, self.size)

        self.stop, self.midway, self.step_cap, self.strictness = self._take(4)
        self.slopes = self._take(len(self.values) + len(system.features.tracked))
        # A step that has passed a time: its start and its length, then the states at its start and their three bows.
        self.curve = self._take(2 + 4 * count)

    def _take(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def _named(self, names: Iterable[str]) -> dict[str, int]:
        return {name: self._take(1)[0] for name in names}
