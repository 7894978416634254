"""The probability of meeting an aim along one lever, and over a grid of two."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from tbua.analyses.control.response import AimSample, count_defined, share_met, stated_range
from tbua.analyses.control.thresholds import SearchedLever
from tbua.model.study import GridAxis
from tbua.results import notes

_EVEN_POINTS = 17
_MOST_POINTS, _MOST_SOLVED_POINTS = 60, 25
_SMOOTH_STEP = 0.03  # a step of the probability that needs no point inside it
_LOG_RATIO = 100
_MARGIN = 0.25


@dataclass(frozen=True)
class LeverAxis:
    low: float
    high: float
    scale: str

    def points(self, n: int) -> np.ndarray:
        return (np.geomspace if self.scale == "log" else np.linspace)(self.low, self.high, n)

    def middle(self, a: float, b: float) -> float:
        return math.sqrt(a * b) if self.scale == "log" else (a + b) / 2


def axis_of(lever: SearchedLever) -> LeverAxis:
    """Return an axis that holds the lever's range and its thresholds, with a margin, inside `valid`."""
    parameter = lever.parameter
    marks = [parameter.value, *lever.thresholds]
    low, high = min(*marks, *stated_range(parameter)), max(*marks, *stated_range(parameter))
    least, most = parameter.valid
    if min(marks) > 0 and low >= 0 and high > _LOG_RATIO * (low or min(marks)):
        return LeverAxis(max((low or min(marks) / 2) / 2, least), min(2 * high, most), "log")
    if lever.thresholds:
        margin = _MARGIN * (high - low or abs(high) or 1.0)
    else:
        # Alone the lever is not enough, but with a second one it may be: show a good stretch of it.
        margin = most - least if math.isfinite(most - least) else 2 * (max(abs(low), abs(high)) or 1.0)
    start = 0.0 if margin < low < 2 * margin else low - margin  # so near to "none at all" that it should show
    return LeverAxis(max(start, least), min(high + margin, most), "linear")


def curve_rows(lever: SearchedLever) -> list[dict[str, Any]]:
    """Return the probability along the lever, at even points and at more where it is steep."""
    response, axis = lever.response, axis_of(lever)
    values = {*axis.points(_EVEN_POINTS).tolist(), lever.parameter.value}
    most = _MOST_POINTS
    if response.sample.aim.is_costly:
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
    return [
        {
            "lever": lever.name,
            "value": value,
            "scale": axis.scale,
            **_chance(response.sample, response.share(value), response.defined(value)),
        }
        for value in sorted(values)
    ]


@dataclass(frozen=True)
class LeverGrid:
    sample: AimSample
    first: SearchedLever
    second: SearchedLever
    side: int
    stated: tuple[GridAxis, GridAxis]

    @cached_property
    def axes(self) -> list[LeverAxis]:
        found = []
        for lever, stated in zip((self.first, self.second), self.stated, strict=True):
            axis = LeverAxis(*stated.span, "linear") if stated.span else axis_of(lever)
            found.append(replace(axis, scale=stated.scale or axis.scale))
        return found

    @cached_property
    def levers(self) -> dict[str, np.ndarray]:
        """Both levers' values at each point."""
        xs, ys = (axis.points(self.side) for axis in self.axes)
        return {self.first.name: np.repeat(xs, self.side), self.second.name: np.tile(ys, self.side)}

    @cached_property
    def scores(self) -> np.ndarray:
        """[point, draw]"""
        lines = zip(*(values.reshape(self.side, self.side, 1) for values in self.levers.values()), strict=True)
        return np.concatenate([self.sample.scores(dict(zip(self.levers, line, strict=True))) for line in lines])

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield each point's probability, and its score with the other parameters at their nominal values."""
        aim, common = self.sample.aim, {"x_lever": self.first.name, "y_lever": self.second.name}
        common |= {"x_scale": self.axes[0].scale, "y_scale": self.axes[1].scale}
        at_nominal = aim.scores({}, 1, {name: values[:, None] for name, values in self.levers.items()})[:, 0]
        for x, y, nominal, scores in zip(*self.levers.values(), at_nominal, self.scores, strict=True):
            row = _chance(self.sample, share_met(scores), count_defined(scores))
            if np.isnan(nominal):
                row["note"] = notes.join(f"{aim.words.subject} is not defined at the nominal values", row["note"])
            yield {**common, "x": x, "y": y, "score": nominal, "margin": 1 - nominal, **row}


def _chance(sample: AimSample, share: float, defined: int) -> dict[str, Any]:
    return {"probability": share, "n": defined, "note": sample.undefined_note(defined)}
