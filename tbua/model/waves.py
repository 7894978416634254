"""Telling the two uses of t apart: the waves that repeat, and the trends that do not."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, Floor, TableValue, symbol
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.time_table import TimeTable

# No name in a file has a space.
MOMENT = symbol("cycle moment")  # stands for t in a trend
UNCLEAR = symbol("cycle unclear")  # stands for t in what swings without a period, as sin(t^2) does

_FEWEST_TIMES = 5  # of a table that repeats: off, on, off, on is a history
_SAME_TIME = 5e-3  # of a period: months are typed as 0.083, and a leap year moves a date


@dataclass(frozen=True)
class _Part:
    """An expression that is `drift`·t plus something that repeats. Without drift, it no longer reads t."""

    expression: sp.Expr
    drift: sp.Expr = sp.S.Zero
    stairs: tuple[sp.Expr, ...] = ()  # the periods of the floors that drift
    has_trend: bool = False  # it reads MOMENT outside a table


class Waves:
    """Rewrites a model's expressions: in a wave t becomes the clock of that wave, and elsewhere MOMENT.

    A table that repeats is a wave only if `moment` lies within its times, since it is constant beyond them.
    """

    def __init__(self, model: Model, moment: float) -> None:
        self._model, self._moment = model, moment
        self.clocks: dict[tuple[sp.Expr, ...], sp.Symbol] = {}  # by the wave's periods, with the outermost last
        self.timed, self._changing = {TIME.name}, {TIME.name, *model.rates}
        self._parts = {TIME: _Part(TIME, sp.S.One)}
        self.definitions = dict(model.definitions)
        for name, reads in model.definitions.reads.items():
            if not self._changing.isdisjoint(reads):
                self._changing.add(name)
            if not self.timed.isdisjoint(reads):
                self.timed.add(name)
                part = self._part(model.definitions[name])
                self.definitions[name] = _held(part).expression
                # What drifts is written out where it is read: a phase is part of its cosine.
                self._parts[symbol(name)] = part if part.drift != 0 else replace(part, expression=symbol(name))

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        return _held(self._part(expression)).expression

    def nominal(self, expression: sp.Expr) -> float:
        """Return the value at the nominal parameters and at the moment; NaN if it reads a compartment or a clock."""
        model = self._model
        point = {**model.nominal, **model.table_values(model.nominal), TIME.name: self._moment}
        point |= dict.fromkeys([*model.rates, UNCLEAR.name, *map(str, self.clocks.values())], np.nan)
        return float(model.evaluate([expression], point | {MOMENT.name: self._moment})[0])

    def _part(self, node: sp.Expr) -> _Part:
        if node not in self._parts:
            is_timed = not node.is_Atom and not self.timed.isdisjoint(names_read([node]))
            self._parts[node] = self._split(node) if is_timed else _Part(node)
        return self._parts[node]

    def _split(self, node: sp.Expr) -> _Part:
        parts = [self._part(argument) for argument in node.args]
        if node.is_Add:
            return self._sum(parts)
        if node.is_Mul and len(moving := [x for x in node.args if self._changing & names_read([x])]) == 1:
            factor, part = sp.Mul(*(x for x in node.args if x is not moving[0])), self._part(moving[0])
            return replace(part, expression=factor * part.expression, drift=factor * part.drift)
        if isinstance(node, TableValue):
            return self._reading(node.args[0], parts[1])
        if isinstance(node, sp.sin | sp.cos | Floor):
            (inner,) = parts
            whole = replace(inner, expression=node.func(inner.expression))
            if inner.drift == 0:
                return replace(whole, expression=whole.expression + UNCLEAR) if inner.has_trend else whole
            if isinstance(node, Floor):
                return replace(whole, stairs=(*inner.stairs, 1 / inner.drift))
            return self._wave(whole, 2 * sp.pi / inner.drift)
        held = list(map(_held, parts))
        return _Part(node.func(*(x.expression for x in held)), has_trend=any(x.has_trend for x in held))

    def _sum(self, parts: list[_Part]) -> _Part:
        whole = _Part(
            sp.Add(*(x.expression for x in parts)),
            sp.Add(*(x.drift for x in parts)),
            tuple(dict.fromkeys(period for x in parts for period in x.stairs)),
            any(x.has_trend for x in parts),
        )
        # mod(a, b) is written a - b*floor(a/b), and its terms merge with those beside it.
        if whole.stairs and (whole.drift == 0 or {-1, 1} <= {np.sign(self.nominal(x.drift)) for x in parts}):
            level = whole.expression + whole.drift * (MOMENT - TIME)
            return self._wave(replace(whole, expression=level, has_trend=whole.has_trend or whole.drift != 0))
        return whole

    def _reading(self, name: sp.Symbol, argument: _Part) -> _Part:
        table = self._model.time_tables[name.name]
        if argument.drift != 0 and (repeat := first_repeat(table)):
            gap = np.diff(table.times).max()
            if table.times[0] - gap <= self.nominal(argument.expression) <= table.times[-1] + gap:
                first, period = (sp.Rational(repr(x)) for x in repeat)
                wrapped = argument.expression - period * Floor((argument.expression - first) / period)
                return self._wave(replace(argument, expression=TableValue(name, wrapped)), period / argument.drift)
        return _Part(TableValue(name, _held(argument).expression))

    def _wave(self, part: _Part, *period: sp.Expr) -> _Part:
        clock = self.clocks.setdefault((*part.stairs, *period), symbol(f"cycle clock {len(self.clocks)}"))
        return _Part(part.expression.xreplace({TIME: clock}), has_trend=part.has_trend)


def _held(part: _Part) -> _Part:
    return part if part.drift == 0 else _Part(part.expression.xreplace({TIME: MOMENT}), has_trend=True)


def first_repeat(table: TimeTable) -> tuple[float, float] | None:
    """Return the start and the length of one cycle of a table that gives each of its values twice or more."""
    times, values = np.array(table.times), table.values
    if table.argument != TIME.name or len(values) < _FEWEST_TIMES or len(set(values)) == 1:
        return None
    for shift in range(2, len(values) // 2 + 1):
        if values[shift] == values[0] and values[shift:] == values[:-shift]:
            lengths = times[shift:] - times[:-shift]
            if np.ptp(lengths) <= _SAME_TIME * lengths.min():
                # From the second time, since a smooth table has another slope at its first.
                first = int(len(values) >= shift + 3)
                return float(times[first]), float(lengths[first])
    return None
