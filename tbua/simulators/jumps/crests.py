"""The highest value inside a leap. The leap's ends alone would miss the noise between them, and make a peak too low."""

from collections.abc import Sequence

from tbua.compute.derivatives import tangents
from tbua.compute.graph import Node, where
from tbua.simulators.jumps.process import Point
from tbua.simulators.jumps.system import Channel

_ITERATIONS = 3
_TINY = 1e-150


def variances(point: Point, channels: Sequence[Channel], means: Sequence[Node]) -> list[Node]:
    """Return the variance that Poisson numbers of firings, with these means, give each watched expression.

    It is twice the geometric mean of the parts from rises and from falls. That is their sum near a peak, and 0 for a
    value that moves one way, which then never passes its ends.
    """
    graph, found = point.time.graph, []
    for slopes in tangents(point.watched, {state: {i: graph.node(1)} for i, state in enumerate(point.states)}):
        effects = [graph.total([slopes[i] * step for i, step in x.changes.items() if i in slopes]) for x in channels]
        moving = [(effect, mean) for effect, mean in zip(effects, means, strict=True) if not effect.equals(0)]
        rises = graph.total([where(effect > 0, effect * effect, 0) * mean for effect, mean in moving])
        falls = graph.total([where(effect < 0, effect * effect, 0) * mean for effect, mean in moving])
        found.append(2 * (rises * falls).sqrt())
    return found


def crest(first: Node, last: Node, bulge: Node, variance: Node, exponential: Node) -> tuple[Node, Node]:
    """Return a random highest value of a parabola plus a Brownian bridge, and the part of the leap that it comes after.

    The parabola's middle is `bulge` above its chord. The value is the top of the parabola plus a half ellipse, whose
    height comes from a unit exponential number. That is exact for a straight line, and without noise.
    """
    rise, height = 0.5 * (last - first), (0.5 * variance * exponential).sqrt()
    # On the ellipse, `across` goes from -1 to 1 through the leap, and `up` from 0 to 1 and back.
    across = where(abs(rise) < 2 * bulge, rise / (2 * bulge), 1)
    up = (1 - across * across).at_least(0).sqrt()
    for _ in range(_ITERATIONS):
        lift = height + 2 * bulge.at_least(0) * up
        size = (rise * rise + lift * lift).sqrt().at_least(_TINY)
        across, up = rise / size, lift / size
    top = first + rise * (1 + across) + up * (height + bulge * up)
    is_count = _floor(first).same_as(first) & _floor(last).same_as(last)
    return where(is_count, _floor(top), top), 0.5 * (1 + across)


def _floor(value: Node) -> Node:
    return value.graph.apply("floor", value)
