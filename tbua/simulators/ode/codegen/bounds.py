"""Bounds on what a term, and its derivative, can do within one step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

from tbua.compute import elementary
from tbua.compute.graph import Node, where
from tbua.compute.intervals import NodeInterval
from tbua.simulators.ode.codegen.analysis.terms import CONSTANT, JUMPS, KINKS, LINEAR, Term, Walk, deciding
from tbua.simulators.ode.codegen.lowering import Lowering


@dataclass(frozen=True)
class StepBound:
    value: NodeInterval
    rise: NodeInterval  # the derivative in the fraction of the step, apart from any jump

    def __add__(self, other: "StepBound") -> "StepBound":
        return StepBound(self.value + other.value, self.rise + other.rise)

    def __neg__(self) -> "StepBound":
        return StepBound(-self.value, -self.rise)

    def __mul__(self, other: "StepBound") -> "StepBound":
        return StepBound(self.value * other.value, self.rise * other.value + other.rise * self.value)

    def joined(self, other: "StepBound") -> "StepBound":
        return StepBound(self.value.joined(other.value), self.rise.joined(other.rise))

    def unless(self, mask: Node, other: "StepBound") -> "StepBound":
        return StepBound(self.value.unless(mask, other.value), self.rise.unless(mask, other.rise))


class StepBounds(Walk[StepBound]):
    """Bounds each term over one step. `controls` has the five Bézier points of each state's curve, as five lists."""

    def __init__(self, start: Lowering, end: Lowering, controls: Sequence[Sequence[Node]]) -> None:
        super().__init__()
        self._start, self._end, self._controls = start, end, controls

    def narrowed(self, term: Term) -> StepBound:
        """Return closer bounds, from the term's ends and its derivative.

        Plain ones widen with each repeat of a variable.
        """
        bound = self(term)
        if term.degree <= LINEAR or not term.args:
            return bound
        ends = NodeInterval.around([self._start(term), self._end(term)])
        excess = bound.rise.high.at_most(-bound.rise.low).at_least(0)
        low, high = bound.value.low.at_least(ends.low - excess), bound.value.high.at_most(ends.high + excess)
        return StepBound(NodeInterval(low, high), bound.rise)

    def _point(self, value: Node) -> StepBound:
        zero = value.graph.node(0)
        return StepBound(NodeInterval(value, value), NodeInterval(zero, zero))

    def visit(self, term: Term) -> StepBound:
        kind = term.kind
        if term.degree == CONSTANT:
            return self._point(self._start(term))
        if term.degree == LINEAR:
            first, last = self._start(term), self._end(term)
            return StepBound(NodeInterval.around([first, last]), NodeInterval.around([last - first]))
        if kind == "state":
            points = [control[int(term.value)] for control in self._controls]
            rises = [4 * (b - a) for a, b in pairwise(points)]
            return StepBound(NodeInterval.around(points), NodeInterval.around(rises))
        if kind in ("add", "mul"):
            return reduce(StepBound.__add__ if kind == "add" else StepBound.__mul__, map(self, term.args))
        if kind == "neg":
            return -self(term.args[0])
        if kind in KINKS or kind in JUMPS or kind == "select":
            return self._branched(term)
        x = self.narrowed(term.args[0])
        if kind == "table":
            return self._table(term, x)
        if kind == "pow":
            return self._power(x, term.args[1])
        value, slope = _function(kind, x.value)
        return StepBound(value, slope * x.rise)

    def _branched(self, term: Term) -> StepBound:
        if term.kind == "select":
            condition, then, otherwise = map(self, term.args)
            either = then.joined(otherwise).unless(abs(condition.value).low > 0, then)
            return either.unless(condition.value.size.same_as(0), otherwise)
        sign = self.narrowed(deciding(term))
        if term.kind in JUMPS:
            value = sign.value.through(elementary.floor if term.kind == "floor" else lambda x: where(x >= 0, 1, 0))
            return StepBound(value, self._point(value.low).rise)
        if term.kind == "abs":
            above, below, value = sign, -sign, abs(sign.value)
        else:
            above, below = map(self, term.args[:2] if term.kind == "max" else term.args[1::-1])
            pick = Node.at_least if term.kind == "max" else Node.at_most
            value = NodeInterval(pick(above.value.low, below.value.low), pick(above.value.high, below.value.high))
        either = StepBound(value, above.rise.joined(below.rise))
        return either.unless(sign.value.low >= 0, above).unless(sign.value.high < 0, below)

    def _table(self, term: Term, x: StepBound) -> StepBound:
        """Bound a table on the piece where the step starts. A step that leaves that piece is found as a switch."""
        table = self._start.around.tables[str(term.value)]
        piece = table.piece(self._start.decider(term))
        offset = x + self._point(-table.knot(piece, -1))
        return reduce(lambda inner, outer: inner * offset + outer, map(self._point, table.coefficients(piece)[::-1]))

    def _power(self, base: StepBound, exponent: Term) -> StepBound:
        if exponent.degree == CONSTANT:
            n = self._start(exponent)
            if n.equals(-1):
                value = base.value.reciprocal()
                return StepBound(value, -(base.rise * value * value))
            less = n.graph.node(n.literal - 1) if n.op == "const" else n - 1
            return StepBound(base.value.power(n), base.value.power(less) * n * base.rise)
        logarithm = StepBound(base.value.through(elementary.log), base.rise * base.value.reciprocal())
        x = logarithm * self.narrowed(exponent)
        return StepBound(x.value.exp(), x.value.exp() * x.rise)


def _function(kind: str, x: NodeInterval) -> tuple[NodeInterval, NodeInterval]:
    """Return bounds on a smooth function, and on its derivative."""
    if kind == "exp":
        return x.exp(), x.exp()
    if kind in ("sin", "cos"):
        return (x.sin(), x.cos()) if kind == "sin" else (x.cos(), -x.sin())
    value, square = x.through(elementary.FUNCTIONS[kind]), abs(x).through(lambda size: size * size)
    if kind.startswith("log"):
        return value, x.reciprocal() * (1 / math.log(float(kind.removeprefix("log") or math.e)))
    if kind == "atan":
        return value, (square + 1).reciprocal()
    if kind in ("asin", "acos"):
        slope = (-square + 1).through(Node.sqrt).reciprocal()
        return (value, slope) if kind == "asin" else (NodeInterval(value.high, value.low), -slope)
    cosh = abs(x).exp().through(lambda rising: 0.5 * (rising + 1 / rising))
    return value, cosh if kind == "sinh" else cosh.through(lambda c: c * c).reciprocal()
