"""The search along a lever for the values where control begins or ends.

It scans the lever's valid values over many orders of magnitude, looks closer wherever the scan could have stepped
over a crossing, and then finds each root. It assumes neither a direction nor that R0 is monotonic.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tbua.analyses.control.response import LeverResponse, stated_range
from tbua.model.model import Parameter

# Powers of ten on either side of the lever's own size: close together nearby, and then out to 1e12.
_EXPONENTS = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 9, 12)
_POINTS_IN_RANGE = 9
_EDGE_STEPS = 30
_MOST_REFINEMENTS = 4
# R0 loses digits at the far ends of the scan. A smaller change than this is neither a rise nor a fall.
_NOISE = 1e-6


@dataclass(frozen=True)
class Scan:
    values: tuple[float, ...]  # increasing
    rises: float  # the share of draws whose R0 only ever rises with the lever
    turns: float  # the share whose R0 both rises and falls


@dataclass(frozen=True)
class Crossing:
    value: float
    controlled_above: bool


def scan(response: LeverResponse, parameter: Parameter, levels: Sequence[float]) -> Scan:
    values = _first_values(parameter)
    rises, falls = _directions(response, values)
    values = sorted({*values, *_edge_values(response, values)})
    for level in levels:
        values = sorted({*values, *_turning_values(response, values, level)})
    return Scan(tuple(values), float(np.mean(rises & ~falls)), float(np.mean(rises & falls)))


def crossings(response: LeverResponse, values: Sequence[float], level: float, near: float) -> list[Crossing]:
    """Where P(R0 < 1) passes `level`, the nearest to `near` first; of a long list, the nearest few."""
    brackets = [(a, b) for a, b in pairwise(values) if _differ(response.gap(a, level), response.gap(b, level))]
    brackets.sort(key=lambda ends: max(ends[0] - near, near - ends[1]))
    found = [_root(response, a, b, level) for a, b in brackets[:_MOST_REFINEMENTS]]
    return sorted(found, key=lambda crossing: abs(crossing.value - near))


def _differ(first: float, second: float) -> bool:
    return first < 0 <= second or second < 0 <= first


def _root(response: LeverResponse, low: float, high: float, level: float) -> Crossing:
    def gap(value: float) -> float:
        # An R0 of exactly 1 is not control, and must not pass for the root where it holds over a stretch.
        return _or_uncontrolled(response.gap(value, level)) or math.ulp(1.0)

    value = brentq(gap, low, high, xtol=1e-14 * (high - low), rtol=1e-12, maxiter=300, disp=False)
    return Crossing(float(value), gap(high) < 0)


def _or_uncontrolled(gap: float) -> float:
    return 1e100 if math.isnan(gap) else gap


def _first_values(parameter: Parameter) -> list[float]:
    low, high = stated_range(parameter)
    size = abs(parameter.value) or max(abs(low), abs(high)) or 1.0
    steps = [size * 10.0 ** (sign * exponent) for exponent in _EXPONENTS for sign in (-1, 1)]
    # 1 is where a proportion ends, whether or not `valid` says so.
    values = {0.0, 1.0, parameter.value, *parameter.valid, *steps, *(-step for step in steps)}
    values.update(np.linspace(low, high, _POINTS_IN_RANGE).tolist())
    least, most = parameter.valid
    return sorted(value for value in values if least <= value <= most and math.isfinite(value))


def _directions(response: LeverResponse, values: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, whether R0 ever rises, and whether it ever falls, from one value to a later one."""
    n = response.sample.n
    rises, falls = np.zeros(n, dtype=bool), np.zeros(n, dtype=bool)
    lowest, highest = np.full(n, np.inf), np.full(n, -np.inf)
    for value in values:
        r0 = response.r0(value)
        with np.errstate(invalid="ignore"):
            noise = _NOISE * (np.abs(r0) + _NOISE)
            rises |= r0 - noise > lowest
            falls |= r0 + noise < highest
        lowest, highest = np.fmin(lowest, r0), np.fmax(highest, r0)
    return rises, falls


def _edge_values(response: LeverResponse, values: Sequence[float]) -> list[float]:
    """The last values that have an R0, next to those that have none."""

    def is_usable(value: float) -> bool:
        return not math.isnan(response.share(value))

    edges = [(a, b) if is_usable(a) else (b, a) for a, b in pairwise(values) if is_usable(a) != is_usable(b)]
    found = []
    # The scan itself comes close enough to 0.
    for inside, outside in [edge for edge in edges if edge[1] != 0][:_MOST_REFINEMENTS]:
        for _ in range(_EDGE_STEPS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_usable(middle) else (inside, middle)
        found.append(inside)
    return found


def _turning_values(response: LeverResponse, values: Sequence[float], level: float) -> list[float]:
    """The tip of each dip or hump that points at R0 = 1: it may cross between two values of the scan."""
    turns = []
    for before, value, after in zip(values, values[1:], values[2:], strict=False):
        side = math.copysign(1.0, response.gap(value, level))
        left, middle, right = (side * response.gap(x, level) for x in (before, value, after))
        if middle <= left and middle <= right and max(left, right) - middle > _NOISE * (1 + middle):
            turns.append((middle, before, after, side))
    return [_tip(response, level, *turn[1:]) for turn in sorted(turns)[:_MOST_REFINEMENTS]]


def _tip(response: LeverResponse, level: float, low: float, high: float, side: float) -> float:
    found = minimize_scalar(
        lambda value: _or_uncontrolled(side * response.gap(value, level)),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-9 * (high - low)},
    )
    return float(found.x)
