"""Interval arithmetic on graph nodes. Rounding is not directed: the bounds size steps, and prove nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tbua.compute import elementary
from tbua.compute.graph import Node, Operand, balanced, where

_LARGEST_EXPONENT = 300  # so that the product of two bounds is finite


@dataclass(frozen=True)
class Interval:
    low: Node
    high: Node

    @classmethod
    def around(cls, points: Sequence[Node]) -> Interval:
        distinct = list(dict.fromkeys(points))
        return cls(balanced(Node.at_most, distinct), balanced(Node.at_least, distinct))

    def __add__(self, other: Interval | Operand) -> Interval:
        if isinstance(other, Interval):
            return Interval(self.low + other.low, self.high + other.high)
        return Interval(self.low + other, self.high + other)

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __mul__(self, other: Interval | Operand) -> Interval:
        factors = (other.low, other.high) if isinstance(other, Interval) else (other,)
        return Interval.around([own * factor for own in (self.low, self.high) for factor in factors])

    def __abs__(self) -> Interval:
        return Interval(self.low.at_least(-self.high).at_least(0), self.size)

    @property
    def size(self) -> Node:
        return self.high.at_least(-self.low)

    def holds_zero(self) -> Node:
        return (self.low < 0) & (self.high > 0)

    def joined(self, other: Interval) -> Interval:
        return Interval(self.low.at_most(other.low), self.high.at_least(other.high))

    def unless(self, mask: Node, other: Interval) -> Interval:
        return Interval(where(mask, other.low, self.low), where(mask, other.high, self.high))

    def through(self, rising: Callable[[Node], Node]) -> Interval:
        return Interval(rising(self.low), rising(self.high))

    def reciprocal(self) -> Interval:
        return Interval(
            where(self.holds_zero(), -math.inf, 1 / self.high), where(self.holds_zero(), math.inf, 1 / self.low)
        )

    def exp(self) -> Interval:
        return self.through(lambda x: elementary.exp(x.at_most(_LARGEST_EXPONENT)))

    def sin(self) -> Interval:
        return self._wave(elementary.sin, 0.25)

    def cos(self) -> Interval:
        return self._wave(elementary.cos, 0)

    def _wave(self, wave: Callable[[Node], Node], top: float) -> Interval:
        def passes(turn: float) -> Node:
            first, last = (x.graph.apply("floor", x * (0.5 / math.pi) - turn) for x in (self.low, self.high))
            return first < last

        ends = Interval.around([wave(self.low), wave(self.high)])
        return Interval(where(passes(top + 0.5), -1, ends.low), where(passes(top), 1, ends.high))

    def power(self, exponent: Node) -> Interval:
        """Return bounds on a power, from its values at the ends and at 0: it is monotone on each side of 0."""
        if exponent.equals(1):
            return self
        values = [elementary.power(x, exponent) for x in (self.low, self.high)]
        at_zero = elementary.power(where(self.holds_zero(), 0, self.low), exponent)
        return Interval.around([*values, at_zero])
