"""A scenario's changes that happen during a run, as functions of t.

Only their structure enters a kernel. Their times and sizes are inputs, with a space in the name as no user can write.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp

from tbua.expressions.functions import TIME, Minimum, Step, TableValue, symbol
from tbua.expressions.numeric import Values, evaluate
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.study import Change, Scenario
from tbua.model.time_table import TimeTable

_BASELINE = " baseline"


@dataclass(frozen=True)
class Timing:
    """What stands for each changed name, and for each time table that a change reaches."""

    parameters: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    tables: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.parameters or self.tables)


class TimedChanges:
    def __init__(self, model: Model, scenario: Scenario) -> None:
        self._model = model
        self.changes = {name: x for name, x in sorted(scenario.changes.items()) if self._is_timed(name, x)}
        # Changes that keep the same times share their inputs, so that a whole array costs one ramp.
        self._periods: dict[tuple[float, float, float], str] = {}
        self._sizes: dict[str, sp.Expr] = {}
        parameters = {symbol(x): self._course(x, symbol(x)) for x in self.changes if x not in model.time_tables}
        tables = {}
        for name, table in model.time_tables.items():
            is_reached = not names_read(table.values).isdisjoint(self.changes)
            if is_reached or name in self.changes:
                own = _piecewise(table).xreplace(parameters) if is_reached else TableValue(symbol(name), TIME)
                tables[symbol(name)] = self._course(name, own) if name in self.changes else own
        self.timing = Timing(tuple(parameters.items()), tuple(tables.items()))
        self._read = names_read([*tables.values(), *parameters.values()])

    def inputs(self, baseline: Values, until: float) -> dict[str, Any]:
        """A change that ends at `until`, the end of what is measured, still holds at that time."""
        inputs: dict[str, Any] = {name: evaluate(size, baseline) for name, size in self._sizes.items()}
        for (start, ramp, end), name in self._periods.items():
            inputs |= {f"{name} start": start, f"{name} ramp": ramp, f"{name} end": math.inf if end == until else end}
        return inputs | {x: baseline[x.removesuffix(_BASELINE)] for x in self._read if x.endswith(_BASELINE)}

    def in_force(self, point: Values) -> dict[str, Any]:
        """Each changed parameter's value at the point's times, and each changed table as a function of time."""
        values: dict[str, Any] = {name.name: evaluate(course, point) for name, course in self.timing.parameters}
        for name, course in self.timing.tables:
            values[name.name] = lambda time, order=0, course=course: evaluate(course, {**point, "t": time})
        return values

    def _is_timed(self, name: str, change: Change) -> bool:
        has_times = change.start > self._model.start or change.ramp > 0 or change.end < math.inf
        return has_times or change.then is not None or name in self._model.time_tables or change.to.has(TIME)

    def _course(self, name: str, value: sp.Expr) -> sp.Expr:
        for index, phase in enumerate(self.changes[name].phases):
            label = f"{name} {index}" if index else name
            period = self._periods.setdefault((phase.start, phase.ramp, phase.end), label)
            start, ramp, end = (symbol(f"{period} {part}") for part in ("start", "ramp", "end"))
            share = (
                Step(TIME - start) * (1 - Step(TIME - end)) * (Minimum(1, (TIME - start) / ramp) if phase.ramp else 1)
            )
            if phase.to.has(TIME):
                to = phase.to.xreplace({x: symbol(x.name + _BASELINE) for x in phase.to.free_symbols - {TIME}})
            else:
                to, self._sizes[f"{label} to"] = symbol(f"{label} to"), phase.to
            value = value * (1 - share) + to * share
        return value


@lru_cache(maxsize=65_536)
def in_time(expression: sp.Expr, timing: Timing) -> sp.Expr:
    """The expression with each changed parameter and table as a function of t."""
    if not timing:
        return expression
    replacements, tables = dict(timing.parameters), dict(timing.tables)
    for lookup in expression.atoms(TableValue) if tables else ():
        table, time = lookup.args
        if table in tables:
            replacements[lookup] = tables[table].xreplace({TIME: in_time(time, timing)})
    return expression.xreplace(replacements)


def _piecewise(table: TimeTable) -> sp.Expr:
    """For a table whose values change during the run, which run-time data cannot follow."""
    knots = [sp.Rational(repr(float(time))) for time in table.times]
    terms = [table.values[0] * (1 - Step(TIME - knots[0])), table.values[-1] * Step(TIME - knots[-1])]
    for piece, (left, right) in enumerate(pairwise(knots)):
        curve = sp.Add(*(c * (TIME - left) ** power for power, c in enumerate(table.coefficients(piece))))
        terms.append(curve * (Step(TIME - left) - Step(TIME - right)))
    return sp.Add(*terms)
