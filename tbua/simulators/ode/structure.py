"""A timed model as the `System` that a kernel is compiled for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.simulators.ode.system import System
from tbua.simulators.timeline.steady import steady_equations
from tbua.simulators.timeline.timed_model import TimedModel
from tbua.simulators.timeline.windows import Window


class _Followed(NamedTuple):
    expression: sp.Expr
    window: Window
    is_pooled: bool


class Structure:
    """The systems of one timed model. `varying_cells` are the table cells that differ between runs.

    With `may_pool`, the outcomes of each pool share one integral or peak, so the kernel does not grow with them.
    """

    def __init__(self, timed: TimedModel, varying_cells: frozenset[str], may_pool: bool) -> None:
        self.timed, self.pools = timed, timed.windows.pools if may_pool else {}
        self._constants = frozenset(map(symbol, timed.model.constants.keys() - varying_cells))
        apart = [name for name in timed.outcomes if name not in self.pools]
        (integrals, peaks), (pooled_integrals, pooled_peaks) = self._followed(apart), self._followed(self.pools)
        self._integrals, self._peaks = integrals + pooled_integrals, pooled_peaks + peaks
        system = self._system(tuple(x.expression for x in self._integrals), self._peaks)
        self.system = replace(system, pooled_integrals=len(pooled_integrals), pooled_peaks=len(pooled_peaks))
        self._integrating: dict[tuple[sp.Expr, ...], System] = {}

    def place(self, name: str) -> int:
        """Return an outcome's place among the system's integrals, or among its peaks."""
        return (self._integrals if self.timed.outcomes[name].kind == "cumulative" else self._peaks).index(
            self._of(name)
        )

    def _of(self, name: str) -> _Followed:
        timed = self.timed
        if pool := self.pools.get(name):
            return _Followed(timed.windows.weighted(pool, timed.expression(pool.written)), timed.windows.of(pool), True)
        return _Followed(timed.measured[name], timed.windows.of(timed.outcomes[name]), False)

    def _followed(self, names: Collection[str]) -> tuple[list[_Followed], list[_Followed]]:
        """Return the distinct integrals and peaks of these outcomes."""
        integrals, peaks = (
            list(dict.fromkeys(self._of(name) for name in names if self.timed.outcomes[name].kind.startswith(kind)))
            for kind in ("cumulative", "peak")
        )
        return integrals, peaks

    def integrating(self, integrands: Sequence[sp.Expr]) -> System:
        """Return the equations with these integrals, and without the outcomes."""
        key = tuple(integrands)
        if key not in self._integrating:
            self._integrating[key] = self._system(tuple(map(self.timed.expression, key)), [])
        return self._integrating[key]

    def _system(self, integrands: tuple[sp.Expr, ...], watched: Sequence[_Followed]) -> System:
        model, windows = self.timed.model, tuple(x.window for x in watched)
        return System(
            states=tuple(map(symbol, model.compartments)),
            slopes=self.timed.rates,
            integrands=integrands,
            watched=tuple(x.expression for x in watched),
            definitions=_by_symbol(self.timed.definitions),
            constants=self._constants,
            windows=windows if any(windows) else (),
            events=self.timed.events,
            infected=tuple(map(symbol, model.infected)),
        )


_structure = lru_cache(maxsize=256)(Structure)


def structure_of(timed: TimedModel, varying_cells: frozenset[str], may_pool: bool = True) -> Structure:
    return _structure(timed, varying_cells, may_pool or not timed.windows.pools)


@lru_cache(maxsize=64)
def steady_system(model: Model) -> System:
    """Return the system that a steady run-in solves."""
    equations = steady_equations(model)
    states, constants = tuple(map(symbol, model.compartments)), frozenset(map(symbol, model.constants))
    return System(states, equations.rates, (), (), _by_symbol(equations.definitions), constants)


def _by_symbol(definitions: Mapping[str, sp.Expr]) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    return tuple((symbol(name), expression) for name, expression in definitions.items())
