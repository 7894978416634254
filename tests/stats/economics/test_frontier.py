from fractions import Fraction
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tbua.stats.economics.frontier import frontier

# Few values, so that ties, equal costs and points on one line are common.
OPTIONS = st.lists(st.tuples(st.integers(-3, 6), st.integers(-3, 6)), min_size=1, max_size=9)


def brute_verdict(point, points):
    cost, health = point
    if any(other != point and other[0] <= cost and other[1] >= health for other in points):
        return "dominated"
    for (c1, h1), (c2, h2) in permutations(points, 2):
        if h1 < health < h2 and c1 + Fraction(health - h1, h2 - h1) * (c2 - c1) < cost:
            return "extended"
    return "frontier"


@pytest.mark.slow
@settings(max_examples=400, derandomize=True, deadline=None)
@given(OPTIONS)
def test_the_frontier_is_that_of_brute_force(points):
    standings = frontier(*zip(*points, strict=True))
    verdicts = [brute_verdict(point, points) for point in points]
    kept = [point for point, verdict in zip(points, verdicts, strict=True) if verdict == "frontier"]
    for point, verdict, found in zip(points, verdicts, standings, strict=True):
        assert verdict == ("frontier" if found.on_frontier else "extended" if found.between else "dominated")
        cheaper = max((other for other in kept if other[0] < point[0]), default=None)
        if verdict == "frontier" and cheaper:
            assert points[found.against] == cheaper
            assert found.icer == (point[0] - cheaper[0]) / (point[1] - cheaper[1]) > 0
        else:
            assert found.icer is None
    for willingness in (0.01, 0.3, 1, 2.5, 100):
        best = max(points, key=lambda point: Fraction(willingness) * point[1] - point[0])
        assert best in kept
