"""Interval arithmetic on graph nodes. Rounding is not directed: the bounds size steps, and prove nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tbua.compute import elementary
from tbua.compute.graph import Node, Operand, balanced, where

_LARGEST_EXPONENT = 300  # so that the product of two bounds is finite


@dataclass(frozen=True)
class NodeInterval:
    low: Node
    high: Node

    @classmethod
    def around(cls, points: Sequence[Node]) -> NodeInterval:
        distinct = list(dict.fromkeys(points))
        return cls(balanced(Node.at_most, distinct), balanced(Node.at_least, distinct))

    def __add__(self, other: NodeInterval | Operand) -> NodeInterval:
        if isinstance(other, NodeInterval):
            return NodeInterval(self.low + other.low, self.high + other.high)
        return NodeInterval(self.low + other, self.high + other)

    def __neg__(self) -> NodeInterval:
        return NodeInterval(-self.high, -self.low)

    def __mul__(self, other: NodeInterval | Operand) -> NodeInterval:
        factors = (other.low, other.high) if isinstance(other, NodeInterval) else (other,)
        return NodeInterval.around([own * factor for own in (self.low, self.high) for factor in factors])

    def __abs__(self) -> NodeInterval:
        return NodeInterval(self.low.at_least(-self.high).at_least(0), self.size)

    @property
    def size(self) -> Node:
        return self.high.at_least(-self.low)

    def holds_zero(self) -> Node:
        return (self.low < 0) & (self.high > 0)

    def joined(self, other: NodeInterval) -> NodeInterval:
        return NodeInterval(self.low.at_most(other.low), self.high.at_least(other.high))

    def unless(self, mask: Node, other: NodeInterval) -> NodeInterval:
        return NodeInterval(where(mask, other.low, self.low), where(mask, other.high, self.high))

    def through(self, rising: Callable[[Node], Node]) -> NodeInterval:
        return NodeInterval(rising(self.low), rising(self.high))

    def reciprocal(self) -> NodeInterval:
        return NodeInterval(
            where(self.holds_zero(), -math.inf, 1 / self.high), where(self.holds_zero(), math.inf, 1 / self.low)
        )

    def exp(self) -> NodeInterval:
        return self.through(lambda x: elementary.exp(x.at_most(_LARGEST_EXPONENT)))

    def sin(self) -> NodeInterval:
        return self._wave(elementary.sin, 0.25)

    def cos(self) -> NodeInterval:
        return self._wave(elementary.cos, 0)

    def _wave(self, wave: Callable[[Node], Node], top: float) -> NodeInterval:
        def passes(turn: float) -> Node:
            first, last = (x.graph.apply("floor", x * (0.5 / math.pi) - turn) for x in (self.low, self.high))
            return first < last

        ends = NodeInterval.around([wave(self.low), wave(self.high)])
        return NodeInterval(where(passes(top + 0.5), -1, ends.low), where(passes(top), 1, ends.high))

    def power(self, exponent: Node) -> NodeInterval:
        """Return bounds on a power, from its values at the ends and at 0: it is monotone on each side of 0."""
        if exponent.equals(1):
            return self
        values = [elementary.power(x, exponent) for x in (self.low, self.high)]
        at_zero = elementary.power(where(self.holds_zero(), 0, self.low), exponent)
        return NodeInterval.around([*values, at_zero])
