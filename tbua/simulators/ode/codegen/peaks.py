"""The running maximum of a watched expression, from each step's interpolant."""

from collections.abc import Callable
from dataclasses import dataclass

from tbua.compute.graph import Node, Operand, where

# An expression's value and its derivative in x, at the fraction x of the step.
Along = Callable[[Node], tuple[Node, Node]]

_NEWTON_ROUNDS = 3
_BISECTIONS = 32


@dataclass(frozen=True)
class Peak:
    value: Node
    time: Node

    def raised(self, allowed: Node, value: Node, time: Node) -> "Peak":
        higher = allowed & (value > self.value)
        return Peak(where(higher, value, self.value), where(higher, time, self.time))


@dataclass(frozen=True)
class Arc:
    """The cubic through the values and derivatives at a step's ends."""

    start: Node
    start_rise: Node
    end: Node
    end_rise: Node

    def may_exceed(self, level: Node) -> Node:
        """Return where the cubic's inner Bézier points are above `level`. Its ends are known to be under it."""
        return (self.start + self.start_rise * (1 / 3)).at_least(self.end - self.end_rise * (1 / 3)) > level

    def crosses(self, level: Operand) -> Node:
        return ((self.start < level) & (self.end >= level)) | ((self.start >= level) & (self.end < level))

    def may_cross_twice(self, level: Node) -> Node:
        """Return where the cubic turns back between two ends on one side of the level, and may have passed it.

        One end's tangent reaches a parabola's or a V's tip in half a step. The other half is a margin.
        """
        side, course = where(self.start < level, -1, 1), (self.start - level, self.start_rise, self.end - level)
        start, start_rise, end, end_rise = (side * x for x in (*course, self.end_rise))
        turns = (start > 0) & (end > 0) & (start_rise < 0) & (end_rise > 0)
        return turns & ((start + start_rise).at_most(end - end_rise) < 0)

    def smooth_top(self, along: Along) -> Node:
        """Return where in the step the interpolant peaks, by Newton's method from the cubic's maximum."""
        change = self.end - self.start
        a, b = self.start_rise, 3 * change - 2 * self.start_rise - self.end_rise
        c = self.start_rise + self.end_rise - 2 * change
        root = (b * b - 3 * a * c).at_least(0).sqrt()
        x = _within_step(where(b <= 0, a / (root - b), (b + root) / (-3 * c)))
        for _ in range(_NEWTON_ROUNDS):
            x = _within_step(where(root > 0, x + along(x)[1] * (0.5 / root), x))
        return x


def kinked_top(along: Along, middle: Node) -> Node:
    """Return where in the step a maximum lies, by bisection on the derivative's sign, which needs no smoothness."""
    x = middle
    for halving in range(2, 2 + _BISECTIONS):
        x = x + where(along(x)[1] > 0, 0.5**halving, -(0.5**halving))
    return x


def _within_step(x: Node) -> Node:
    return where(x > 0, x.at_most(1), 0)
