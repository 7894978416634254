"""A model's expressions under a timing of changes. They hold no number of the study, so they can be compiled."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.model.definitions import Definitions, TooLargeError
from tbua.model.model import Event, Model
from tbua.simulators.timeline.courses import FOR_EVENTS, Timing, in_time
from tbua.simulators.timeline.windows import Windows


@dataclass(frozen=True)
class Jump:
    """An event. Its times read inputs alone, and its assignments read the states just before it."""

    times: tuple[sp.Expr, ...]
    assignments: tuple[tuple[sp.Symbol, sp.Expr], ...]
    every: sp.Expr | None = None  # each time repeats at this interval,
    until: sp.Expr | None = None  # up to and including this time
    rounds: str = ""  # in place of those three: the input that lists its times, as `Rounds`

    @property
    def expressions(self) -> list[sp.Expr]:
        repeats = [expression for expression in (self.every, self.until) if expression is not None]
        return [*self.times, *repeats, *(expression for _, expression in self.assignments)]


class TimedModel:
    """Rates, events and outcomes as functions of t, the compartments, the definitions and `Conditions.inputs`."""

    def __init__(self, model: Model, timing: Timing) -> None:
        self.model, self._timing, self._is_written_out = model, timing, _is_small(model)
        self.definitions = {} if self._is_written_out else {n: in_time(x, timing) for n, x in model.definitions.items()}
        self.rates = tuple(map(self.expression, model.rates.values()))
        self.outcomes = {name: x for name, x in model.outcomes.items() if x.reads_the_run}
        self.windows = Windows(self.outcomes)
        self.measured = {n: self.windows.weighted(x, self.expression(x.written)) for n, x in self.outcomes.items()}
        # The events whose times change during the run, under the names of their inputs.
        self.rescheduled = {
            f"{name} rounds": event
            for name, event in model.events.items()
            if any(in_time(x, timing).has(TIME) for x in event.schedule)
        }
        self._for_events = self._copy_for_events()
        self.events = tuple(self._jump(f"{name} rounds", event) for name, event in model.events.items())

    def expression(self, named: sp.Expr) -> sp.Expr:
        """Return an expression of the model in these terms."""
        return in_time(self.model.expand(named) if self._is_written_out else named, self._timing)

    def _copy_for_events(self) -> dict[sp.Expr, sp.Expr]:
        """Add the definitions as events read them, whose times carry rounding, and return the names that differ."""
        gates = {gate: symbol(gate.name + FOR_EVENTS) for gate in self._timing.gates}
        if not (gates and self.model.events):
            return {}
        read = (self.expression(x) for event in self.model.events.values() for x in event.assignments.values())
        copies, names = Definitions(self.definitions).copied(read, gates, FOR_EVENTS)
        self.definitions |= copies
        return names

    def _jump(self, rounds: str, event: Event) -> Jump:
        assignments = tuple(
            (symbol(name), self.expression(x).xreplace(self._for_events)) for name, x in event.assignments.items()
        )
        if rounds in self.rescheduled:
            return Jump((), assignments, rounds=rounds)
        every, until = (None if x is None else in_time(x, self._timing) for x in (event.every, event.until))
        return Jump(tuple(in_time(x, self._timing) for x in event.times), assignments, every, until)


timed_model = lru_cache(maxsize=256)(TimedModel)


@lru_cache(maxsize=256)
def _is_small(model: Model) -> bool:
    """Return whether the model can be written out, so that its like terms merge and it runs faster."""
    if not model.sets:
        with suppress(TooLargeError):
            list(model.where.values()), list(model.equations.values())
            return True
    return False
