"""The probability of meeting an aim along one lever, and over a grid of two."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from tbua.analyses.control.response import Sample, count_defined, share_met, stated_range
from tbua.analyses.control.thresholds import Lever
from tbua.results import notes

_EVEN_POINTS = 17
_MOST_POINTS, _MOST_SOLVED_POINTS = 60, 25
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
    most = _MOST_POINTS
    if response.sample.criterion.needs_solver:
        paid_for = {value for value in (*lever.scan.values, *lever.thresholds) if axis.low <= value <= axis.high}
        most = _MOST_SOLVED_POINTS + len(paid_for - values)
        values |= paid_for
    while len(values) < most:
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
    """The score with the other parameters at their nominal values, and the probability with them at their draws."""
    x_axis, y_axis = axis_of(first), axis_of(second)
    xs, ys = x_axis.points(points), y_axis.points(points)
    x, y = np.repeat(xs, points), np.tile(ys, points)
    nominal = sample.criterion.scores({}, 1, {first.name: x[:, None], second.name: y[:, None]})
    rows = (sample.scores({first.name: at, second.name: ys[:, None]}) for at in xs)
    at_points = (scores for row in rows for scores in np.broadcast_to(row, (points, sample.n)))
    shares, counts = zip(*((share_met(scores), count_defined(scores)) for scores in at_points), strict=True)
    nominal = np.broadcast_to(nominal, (len(x), 1))[:, 0]
    undefined = f"{first.words.subject} is not defined at the nominal values"
    remarks = [
        notes.join(undefined if np.isnan(score) else "", sample.undefined_note(n))
        for score, n in zip(nominal, counts, strict=True)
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
