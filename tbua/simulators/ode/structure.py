"""A model as the `System` that a kernel is compiled for. Windows and discount rates stay inputs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, Select, Step, TableSlope, TableValue, symbol
from tbua.model.definitions import TooLargeError
from tbua.model.model import Model, Outcome
from tbua.simulators.ode.system import Jump, System
from tbua.simulators.ode.timing import Timing, in_time

HELD_TIME = symbol("held time")
Window = tuple[sp.Expr, sp.Expr] | None


class Structure:
    """One model under one timing of changes. `varying_cells` are the table cells that differ between runs."""

    def __init__(self, model: Model, timing: Timing, varying_cells: frozenset[str]) -> None:
        self._model, self._timing = model, timing
        self._constants = frozenset(map(symbol, model.constants.keys() - varying_cells))
        self._is_written_out = _is_small(model)
        self.outcomes = {name: x for name, x in model.outcomes.items() if x.reads_the_run}
        periods = dict.fromkeys(map(_period, self.outcomes.values()))
        self._periods = {period: f"period {index}" for index, period in enumerate(periods)}
        self.measured = {name: self._measured(outcome) for name, outcome in self.outcomes.items()}
        self.windows = {name: self._window(outcome) for name, outcome in self.outcomes.items()}
        integrands = [self.measured[name] for name, x in self.outcomes.items() if x.kind == "cumulative"]
        self.watched = list(
            dict.fromkeys(
                (self.measured[n], self.windows[n]) for n, x in self.outcomes.items() if x.kind.startswith("peak")
            )
        )
        self.definitions = {} if self._is_written_out else {n: in_time(x, timing) for n, x in model.definitions.items()}
        self.system = self._system(tuple(dict.fromkeys(integrands)), self.watched)
        self._integrating: dict[tuple[sp.Expr, ...], System] = {}

    def expression(self, named: sp.Expr) -> sp.Expr:
        """An expression of the model, in the terms of this structure's systems."""
        return in_time(self._model.expand(named) if self._is_written_out else named, self._timing)

    def inputs(self) -> dict[str, float]:
        inputs = {HELD_TIME.name: self._model.start}
        for (start, end, discount), name in self._periods.items():
            inputs[f"{name} start"] = self._model.start if start is None else start
            inputs[f"{name} end"] = math.inf if end is None else end
            inputs[f"{name} rate"] = math.log1p(discount)
        return inputs

    def integrating(self, integrands: Sequence[sp.Expr]) -> System:
        """The equations with these integrals, and without the outcomes."""
        key = tuple(integrands)
        if key not in self._integrating:
            self._integrating[key] = self._system(tuple(map(self.expression, key)), [])
        return self._integrating[key]

    @property
    def held(self) -> System:
        """The equations with the clock stopped at the start, and so without events."""
        return _held(self.system)

    def _measured(self, outcome: Outcome) -> sp.Expr:
        start, end, rate = (symbol(f"{self._periods[_period(outcome)]} {x}") for x in ("start", "end", "rate"))
        expression = self.expression(outcome.written)
        if outcome.discount:
            expression *= sp.exp(-rate * (TIME - start))
        if outcome.kind == "cumulative" and self._window(outcome):
            # Not a difference of two integrals, which would lose a late, small part in the error of the whole.
            return Select(Step(TIME - start) * (1 - Step(TIME - end)), expression, 0)
        return expression

    def _window(self, outcome: Outcome) -> Window:
        name = self._periods[_period(outcome)]
        is_whole = outcome.start is None and outcome.end is None
        return None if is_whole else (symbol(f"{name} start"), symbol(f"{name} end"))

    def _system(self, integrands: tuple[sp.Expr, ...], watched: Sequence[tuple[sp.Expr, Window]]) -> System:
        model = self._model
        windows = tuple(window for _, window in watched)
        return System(
            states=tuple(map(symbol, model.compartments)),
            slopes=tuple(map(self.expression, model.rates.values())),
            integrands=integrands,
            watched=tuple(expression for expression, _ in watched),
            definitions=tuple((symbol(name), expression) for name, expression in self.definitions.items()),
            constants=self._constants,
            windows=windows if any(windows) else (),
            events=tuple(
                Jump(
                    x.times,
                    tuple((symbol(n), self.expression(to)) for n, to in x.assignments.items()),
                    x.every,
                    x.until,
                )
                for x in model.events.values()
            ),
            infected=tuple(map(symbol, model.infected)),
        )


@lru_cache(maxsize=256)
def structure_of(model: Model, timing: Timing, varying_cells: frozenset[str]) -> Structure:
    return Structure(model, timing, varying_cells)


def _period(outcome: Outcome) -> tuple[float | None, float | None, float]:
    return outcome.start, outcome.end, outcome.discount


@lru_cache(maxsize=256)
def _is_small(model: Model) -> bool:
    """Written out, a small model's like terms merge, and its kernel is faster."""
    if not model.sets:
        with suppress(TooLargeError):
            list(model.where.values()), list(model.equations.values())
            return True
    return False


@lru_cache(maxsize=64)
def tables_read_at_start(held: System) -> frozenset[str]:
    """The time tables of which a held system reads one value alone."""
    expressions = [*held.slopes, *(expression for _, expression in held.definitions)]
    lookups = {lookup for expression in expressions for lookup in expression.atoms(TableValue, TableSlope)}
    return frozenset(held.tables) - {x.args[0].name for x in lookups if x.args[1:] != (HELD_TIME,)}


@lru_cache(maxsize=64)
def _held(system: System) -> System:
    stopped = {TIME: HELD_TIME}
    return System(
        states=system.states,
        slopes=tuple(slope.xreplace(stopped) for slope in system.slopes),
        integrands=(),
        watched=(),
        definitions=tuple((name, expression.xreplace(stopped)) for name, expression in system.definitions),
        constants=system.constants,
    )
