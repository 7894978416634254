"""The search along a lever for the values at which its aim is met or lost.

It scans the lever's valid values over many orders of magnitude, looks closer wherever the scan could have stepped
over a crossing, and then finds each root. It assumes neither a direction nor that the effect is monotonic.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tbua.analyses.control.aims import Aim
from tbua.analyses.control.response import LeverResponse, stated_range
from tbua.model.model import Parameter

_MOST_REFINEMENTS = 4


@dataclass(frozen=True)
class _Effort:
    exponents: tuple[float, ...]  # powers of ten on either side of the lever's own size
    points_in_range: int
    edge_steps: int
    root_tolerance: float
    tip_tolerance: float
    noise: float  # a smaller relative change of the score is neither a rise nor a fall


_FORMULA = _Effort((0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 9, 12), 9, 30, 1e-12, 1e-9, 1e-6)
_ITERATED = _Effort((0, 0.25, 0.5, 1, 2, 4, 6, 9), 3, 8, 1e-5, 1e-2, 1e-4)
# Each value costs a run for each draw, and far-off values make the equations stiff.
_SOLVED = _Effort((0, 0.25, 0.5, 1, 2), 3, 8, 1e-5, 1e-2, 1e-4)


def _effort(aim: Aim) -> _Effort:
    return _SOLVED if aim.needs_solver else _ITERATED if aim.is_costly else _FORMULA


@dataclass(frozen=True)
class LeverScan:
    values: tuple[float, ...]  # increasing
    rises: float  # the share of draws whose score only ever rises with the lever
    turns: float  # the share whose score both rises and falls


@dataclass(frozen=True)
class Crossing:
    value: float
    met_above: bool


def scan(response: LeverResponse, parameter: Parameter, levels: Sequence[float]) -> LeverScan:
    values = first_values(parameter, response.sample.aim)
    rises, falls = _directions(response, values)
    values = sorted({*values, *_edge_values(response, values)})
    for level in levels:
        values = sorted({*values, *_turning_values(response, values, level)})
    return LeverScan(tuple(values), float(np.mean(rises & ~falls)), float(np.mean(rises & falls)))


def crossings(response: LeverResponse, values: Sequence[float], level: float, near: float) -> list[Crossing]:
    """Return the few values nearest to `near` at which the probability passes `level`, the nearest first."""
    brackets = [(a, b) for a, b in pairwise(values) if _differ(response.gap(a, level), response.gap(b, level))]
    brackets.sort(key=lambda ends: max(ends[0] - near, near - ends[1]))
    found = [_root(response, a, b, level) for a, b in brackets[:_MOST_REFINEMENTS]]
    return sorted(found, key=lambda crossing: abs(crossing.value - near))


def _differ(first: float, second: float) -> bool:
    return first < 0 <= second or second < 0 <= first


def _root(response: LeverResponse, low: float, high: float, level: float) -> Crossing:
    def gap(value: float) -> float:
        # A score of exactly 1 is a miss, and must not pass for the root where it holds over a stretch.
        return _or_missed(response.gap(value, level)) or math.ulp(1.0)

    if low == 0 and gap(high) > 1e99 and gap(high / 1000) > 1e99:
        return Crossing(0.0, met_above=False)  # any imported infection is too much
    if response.sample.aim.is_costly:
        # The searches for other levels have left values nearby.
        inside = [value for value in response.known if low <= value <= high]
        low, high = next((a, b) for a, b in pairwise(inside) if _differ(gap(a), gap(b)))
    tolerance = _effort(response.sample.aim).root_tolerance
    value = brentq(gap, low, high, xtol=tolerance / 100 * (high - low), rtol=tolerance, maxiter=300, disp=False)
    return Crossing(float(value), gap(high) < 0)


def _or_missed(gap: float) -> float:
    return 1e100 if math.isnan(gap) else gap


def first_values(parameter: Parameter, aim: Aim) -> list[float]:
    """Return the valid values that a scan begins with: the lever's range, and powers of ten around its size."""
    effort, (low, high) = _effort(aim), stated_range(parameter)
    size = abs(parameter.value) or max(abs(low), abs(high)) or 1.0
    steps = [size * 10.0 ** (sign * exponent) for exponent in effort.exponents for sign in (-1, 1)]
    # 1 is where a proportion ends, whether or not `valid` says so.
    values = {0.0, 1.0, parameter.value, *parameter.valid, *steps, *(-step for step in steps)}
    if effort is _SOLVED:
        values = {value for value in values if abs(value) <= max(steps)}
    values.update(np.linspace(low, high, effort.points_in_range).tolist())
    least, most = parameter.valid
    return sorted(value for value in values if least <= value <= most and math.isfinite(value))


def _directions(response: LeverResponse, values: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Return for each draw whether its score ever rises along the values, and whether it ever falls."""
    n, floor = response.sample.n, _effort(response.sample.aim).noise
    rises, falls = np.zeros(n, dtype=bool), np.zeros(n, dtype=bool)
    lowest, highest = np.full(n, np.inf), np.full(n, -np.inf)
    for value in values:
        scores = response.scores(value)
        with np.errstate(invalid="ignore"):
            noise = floor * (np.abs(scores) + (1 if response.sample.aim.needs_solver else floor))
            rises |= scores - noise > lowest
            falls |= scores + noise < highest
        lowest, highest = np.fmin(lowest, scores), np.fmax(highest, scores)
    return rises, falls


def _edge_values(response: LeverResponse, values: Sequence[float]) -> list[float]:
    """Return the last values that have a score, next to those that have none."""

    def is_usable(value: float) -> bool:
        return not math.isnan(response.share(value))

    edges = [(a, b) if is_usable(a) else (b, a) for a, b in pairwise(values) if is_usable(a) != is_usable(b)]
    found = []
    # The scan itself comes close enough to 0.
    for inside, outside in [edge for edge in edges if edge[1] != 0][:_MOST_REFINEMENTS]:
        for _ in range(_effort(response.sample.aim).edge_steps):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_usable(middle) else (inside, middle)
        found.append(inside)
    return found


def _turning_values(response: LeverResponse, values: Sequence[float], level: float) -> list[float]:
    """Return the tip of each dip or hump that points at a score of 1: it may cross between two values of the scan."""
    turns = []
    for before, value, after in zip(values, values[1:], values[2:], strict=False):
        side = math.copysign(1.0, response.gap(value, level))
        left, middle, right = (side * response.gap(x, level) for x in (before, value, after))
        if (
            middle <= left
            and middle <= right
            and max(left, right) - middle > _effort(response.sample.aim).noise * (1 + middle)
        ):
            turns.append((middle, before, after, side))
    return [_tip(response, level, *turn[1:]) for turn in sorted(turns)[:_MOST_REFINEMENTS]]


def _tip(response: LeverResponse, level: float, low: float, high: float, side: float) -> float:
    found = minimize_scalar(
        lambda value: _or_missed(side * response.gap(value, level)),
        bounds=(low, high),
        method="bounded",
        options={"xatol": _effort(response.sample.aim).tip_tolerance * (high - low)},
    )
    return float(found.x)
