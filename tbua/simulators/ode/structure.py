"""A timed model as the `System` that a kernel is compiled for."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.simulators.ode.system import System
from tbua.simulators.timeline.steady import steady_equations
from tbua.simulators.timeline.timed_model import TimedModel
from tbua.simulators.timeline.windows import Window


class Structure:
    """The systems of one timed model. `varying_cells` are the table cells that differ between runs."""

    def __init__(self, timed: TimedModel, varying_cells: frozenset[str]) -> None:
        self.timed, outcomes = timed, timed.outcomes
        self._constants = frozenset(map(symbol, timed.model.constants.keys() - varying_cells))
        integrands = [timed.measured[name] for name, x in outcomes.items() if x.kind == "cumulative"]
        peaks = ((timed.measured[n], timed.windows.of(x)) for n, x in outcomes.items() if x.kind.startswith("peak"))
        self.watched = list(dict.fromkeys(peaks))
        self.system = self._system(tuple(dict.fromkeys(integrands)), self.watched)
        self._integrating: dict[tuple[sp.Expr, ...], System] = {}

    def integrating(self, integrands: Sequence[sp.Expr]) -> System:
        """Return the equations with these integrals, and without the outcomes."""
        key = tuple(integrands)
        if key not in self._integrating:
            self._integrating[key] = self._system(tuple(map(self.timed.expression, key)), [])
        return self._integrating[key]

    def _system(self, integrands: tuple[sp.Expr, ...], watched: Sequence[tuple[sp.Expr, Window]]) -> System:
        model, windows = self.timed.model, tuple(window for _, window in watched)
        return System(
            states=tuple(map(symbol, model.compartments)),
            slopes=self.timed.rates,
            integrands=integrands,
            watched=tuple(expression for expression, _ in watched),
            definitions=_by_symbol(self.timed.definitions),
            constants=self._constants,
            windows=windows if any(windows) else (),
            events=self.timed.events,
            infected=tuple(map(symbol, model.infected)),
        )


structure_of = lru_cache(maxsize=256)(Structure)


@lru_cache(maxsize=64)
def steady_system(model: Model) -> System:
    """Return the system that a steady run-in solves."""
    equations = steady_equations(model)
    states, constants = tuple(map(symbol, model.compartments)), frozenset(map(symbol, model.constants))
    return System(states, equations.rates, (), (), _by_symbol(equations.definitions), constants)


def _by_symbol(definitions: Mapping[str, sp.Expr]) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    return tuple((symbol(name), expression) for name, expression in definitions.items())
