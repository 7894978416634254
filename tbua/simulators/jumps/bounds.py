"""Bounds on a rate over a span of time in which the compartments stand still, for thinning."""

import math
from collections.abc import Sequence
from functools import reduce

import sympy as sp

from tbua.compute.graph import Node, where
from tbua.compute.intervals import NodeInterval
from tbua.compute.recording import Recorder, bottom_up
from tbua.expressions.functions import TIME, Absolute, Select, TableValue


class Bounds:
    """Gives an interval that holds an expression's values while t is in `span`. `record` gives what is free of t."""

    def __init__(self, record: Recorder, span: NodeInterval) -> None:
        self._record = record
        self._found: dict[sp.Expr, NodeInterval | None] = {TIME: span}  # None: it does not read t

    def __call__(self, expression: sp.Expr) -> NodeInterval:
        for part in bottom_up(expression, self._parts_of, self._found):
            parts = self._parts_of(part)
            self._found[part] = self._bound(part, parts) if any(self._found[x] for x in parts) else None
        return self._found[expression] or NodeInterval.around([self._record(expression)])

    def _parts_of(self, expression: sp.Expr) -> Sequence[sp.Expr]:
        return expression.args if expression.is_Add else self._record.parts_of(expression)

    def _bound(self, expression: sp.Expr, parts: Sequence[sp.Expr]) -> NodeInterval:
        graph, spans = self._record.graph, [self(x) for x in parts]
        if expression.is_Symbol:
            return spans[0]
        if expression.is_Add:
            return NodeInterval(graph.total([x.low for x in spans]), graph.total([x.high for x in spans]))
        if expression.is_Mul:
            moving = reduce(NodeInterval.__mul__, [span for x in parts if (span := self._found[x])])
            return moving * graph.product(self._record(x) for x in parts if not self._found[x])
        if expression.is_Pow and not self._found[parts[1]]:
            return spans[0].power(spans[1].low)
        if isinstance(expression, sp.sin | sp.cos):
            return spans[0].sin() if isinstance(expression, sp.sin) else spans[0].cos()
        if isinstance(expression, Absolute | sp.Abs):
            return abs(spans[0])
        if isinstance(expression, Select):
            test, then, otherwise = spans
            either = then.joined(otherwise).unless((test.low > 0) | (test.high < 0), then)
            return either.unless(test.size.same_as(0), otherwise)
        if isinstance(expression, TableValue):
            return self._table(expression.args[0].name, spans[0])
        # Every other function is monotone in each of its arguments.
        corners: list[list[Node]] = [[]]
        for span in spans:
            corners = [[*corner, end] for corner in corners for end in (span.low, span.high)]
        return NodeInterval.around([self._record.call(expression, corner) for corner in corners])

    def _table(self, name: str, span: NodeInterval) -> NodeInterval:
        """A table is monotone between its times."""
        table = self._record.model.time_tables[name]
        bounds = NodeInterval.around([self._record.table(name, x) for x in (span.low, span.high)])
        low, high = bounds.low, bounds.high
        for time, value in zip(table.times, map(self._record, table.values), strict=True):
            inside = (span.low < time) & (span.high >= time)
            low, high = low.at_most(where(inside, value, math.inf)), high.at_least(where(inside, value, -math.inf))
        return NodeInterval(low, high)
