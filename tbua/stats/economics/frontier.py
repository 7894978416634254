"""The cost-effectiveness frontier of options with known mean costs and health."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

HealthAndCost = tuple[Fraction, Fraction]  # cost, health: exact, so that a tie is never decided by rounding


@dataclass(frozen=True)
class Standing:
    """Where one option stands. Other options are given by their index."""

    on_frontier: bool
    dominated_by: int | None = None
    between: tuple[int, int] | None = None  # the neighbours on the frontier whose mix beats it
    against: int | None = None  # the next cheaper option on the frontier
    icer: float | None = None


def frontier(costs: Sequence[float], health: Sequence[float]) -> list[Standing]:
    """Return each option's standing on the cost-effectiveness frontier. More health is better.

    Equal options share a standing, and one on the line between two others is kept.
    """
    points = [(Fraction(cost), Fraction(gain)) for cost, gain in zip(costs, health, strict=True)]
    hull: list[HealthAndCost] = []
    for point in sorted(set(points), key=lambda point: (point[0], -point[1])):
        if hull and point[1] <= hull[-1][1]:
            continue
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return [_standing(point, points, hull) for point in points]


def _slope(cheaper: HealthAndCost, dearer: HealthAndCost) -> Fraction:
    return (dearer[0] - cheaper[0]) / (dearer[1] - cheaper[1])


def _standing(point: HealthAndCost, points: list[HealthAndCost], hull: list[HealthAndCost]) -> Standing:
    if point == hull[0]:
        return Standing(True)
    if point in hull:
        before = hull[hull.index(point) - 1]
        return Standing(True, against=points.index(before), icer=float(_slope(before, point)))
    for other in (*hull, *points):
        if other != point and other[0] <= point[0] and other[1] >= point[1]:
            return Standing(False, dominated_by=points.index(other))
    below, above = next((a, b) for a, b in pairwise(hull) if a[1] < point[1] < b[1])
    return Standing(False, between=(points.index(below), points.index(above)))
