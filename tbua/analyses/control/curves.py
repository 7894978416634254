"""The probability of control along one lever, and over a grid of two."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from tbua.analyses.control.response import Sample, count_defined, share_controlled, stated_range
from tbua.analyses.control.thresholds import Lever
from tbua.results import notes

_EVEN_POINTS = 17
_MOST_POINTS = 60
_SMOOTH_STEP = 0.03  # a step of the probability that needs no point inside it
_LOG_RATIO = 100
_MARGIN = 0.25


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    scale: str

    def points(self, n: int) -> np.ndarray:
        return (np.geomspace if self.scale == "log" else np.linspace)(self.low, self.high, n)

    def middle(self, a: float, b: float) -> float:
        return math.sqrt(a * b) if self.scale == "log" else (a + b) / 2


def axis_of(lever: Lever) -> Axis:
    """Holds the lever's range and its thresholds, with a margin, inside `valid`."""
    parameter = lever.parameter
    marks = [parameter.value, *lever.thresholds]
    low, high = min(*marks, *stated_range(parameter)), max(*marks, *stated_range(parameter))
    least, most = parameter.valid
    if min(marks) > 0 and low >= 0 and high > _LOG_RATIO * (low or min(marks)):
        return Axis(max((low or min(marks) / 2) / 2, least), min(2 * high, most), "log")
    if lever.thresholds:
        margin = _MARGIN * (high - low or abs(high) or 1.0)
    else:
        # Alone the lever is not enough, but with a second one it may be: show a good stretch of it.
        margin = most - least if math.isfinite(most - least) else 2 * (max(abs(low), abs(high)) or 1.0)
    start = 0.0 if margin < low < 2 * margin else low - margin  # so near to "none at all" that it should show
    return Axis(max(start, least), min(high + margin, most), "linear")


def control_curve(lever: Lever) -> pd.DataFrame:
    """Even points, and then more where the curve is steep."""
    response, axis = lever.response, axis_of(lever)
    values = {*axis.points(_EVEN_POINTS).tolist(), lever.parameter.value}
    while len(values) < _MOST_POINTS:
        steps = [(abs(response.share(b) - response.share(a)), a, b) for a, b in pairwise(sorted(values))]
        middles = [axis.middle(a, b) for step, a, b in sorted(step for step in steps if step[0] > _SMOOTH_STEP)]
        new = [value for value in middles if value not in values]
        if not new:
            break
        values.add(new[-1])
    ordered = sorted(values)
    return pd.DataFrame(
        {
            "lever": lever.name,
            "value": ordered,
            "p_control": [response.share(value) for value in ordered],
            "scale": axis.scale,
            "n": [response.defined(value) for value in ordered],
            "note": [response.sample.undefined_note(response.defined(value)) for value in ordered],
        }
    )


def lever_grid(sample: Sample, first: Lever, second: Lever, points: int) -> pd.DataFrame:
    """R0 with the other parameters at their nominal values, and P(R0 < 1) with them at their draws."""
    x_axis, y_axis = axis_of(first), axis_of(second)
    xs, ys = x_axis.points(points), y_axis.points(points)
    x, y = np.repeat(xs, points), np.tile(ys, points)
    nominal = sample.reproduction.values({**sample.nominal, first.name: x, second.name: y})
    at_points = (r0 for at in xs for r0 in sample.r0({first.name: at, second.name: ys[:, None]}))
    shares, counts = zip(*((share_controlled(r0), count_defined(r0)) for r0 in at_points), strict=True)
    nominal = np.broadcast_to(nominal, x.shape)
    remarks = [
        notes.join("R0 is not defined at the nominal values" if np.isnan(r0) else "", sample.undefined_note(n))
        for r0, n in zip(nominal, counts, strict=True)
    ]
    return pd.DataFrame(
        {
            "x_lever": first.name,
            "y_lever": second.name,
            "x": x,
            "y": y,
            "R0": nominal,
            "p_control": shares,
            "x_scale": x_axis.scale,
            "y_scale": y_axis.scale,
            "n": counts,
            "note": remarks,
        }
    )
