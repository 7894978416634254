"""The steps in time that a run stops at, so that they are constant between its stops."""

from collections.abc import Collection
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, Floor, Step, TableValue, symbol
from tbua.model.model import Model
from tbua.symbolic.algebra.terms import names_in


class Switches:
    """Replaces each `step` and `floor` of a straight line in t by an input, and finds when the next one switches."""

    def __init__(self, changing: Collection[str]) -> None:
        self._changing = changing  # the compartments, and the definitions that read any
        self._clocks: dict[sp.Expr, sp.Expr] = {}  # the definitions that read t and no compartment, written out
        self._lines: dict[sp.Expr, tuple[sp.Symbol, sp.Expr, sp.Expr]] = {}  # the input, the slope and the intercept
        self.frequencies: list[sp.Expr] = []  # of the waves in t

    def define(self, name: str, expression: sp.Expr) -> sp.Expr:
        """Return a definition with its switches held. Each must come after those that it reads."""
        held = self.held(expression)
        if name not in self._changing and (written := held.xreplace(self._clocks)).has(TIME):
            self._clocks[symbol(name)] = written
        return held

    def held(self, expression: sp.Expr) -> sp.Expr:
        return expression.replace(lambda x: isinstance(x, Step | Floor | TableValue | sp.sin | sp.cos), self._hold)

    def _hold(self, part: sp.Expr) -> sp.Expr:
        line = part.args[-1].xreplace(self._clocks)
        if not (line.has(TIME) and names_in(line).isdisjoint(self._changing) and line.is_polynomial(TIME)):
            return part
        if (slope := line.diff(TIME)).has(TIME):
            return part
        if isinstance(part, sp.sin | sp.cos):
            self.frequencies.append(slope)
            return part
        name = symbol(f"switch {len(self._lines)}")
        name, *_ = self._lines.setdefault(part, (name, slope, line.xreplace({TIME: sp.S.Zero})))
        return part if isinstance(part, TableValue) else name

    def after(self, model: Model, inputs: dict[str, Any], now: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
        """Return the switches' values just after `now`, and the time at which the first of them changes."""
        values: dict[str, Any] = {}
        first = np.full(len(now), np.inf)
        for part, (name, *line) in self._lines.items():
            slope, intercept = model.evaluate(line, inputs | values)
            level = slope * now + intercept
            if isinstance(part, Step):
                values[name.name], target = np.where(np.isnan(level), np.nan, level >= 0), np.zeros(1)
            elif isinstance(part, Floor):
                values[name.name] = np.floor(level)
                target = values[name.name] + (slope > 0)
            else:
                knots = np.array([-np.inf, *model.time_tables[part.args[0].name].times, np.inf])
                target = knots[(np.searchsorted(knots, level, "right") - (slope < 0)).clip(0, len(knots) - 1)]
            time = (target - intercept) / slope
            # A time that rounding puts at `now` must still be reached, and passed.
            first = np.where(time >= now, np.minimum(first, time), first)
        return values, first
