"""The two kinds of picture that the page draws. Labels are marked text, and a missing number is NaN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tbua.report.text.numbers import has_width, spread
from tbua.report.view import ModelView


class Trace(NamedTuple):
    label: str
    colour: str | int  # a parameter's role, or a place in the figures' cycle of colours
    values: Sequence[float]
    lows: Sequence[float] = ()
    highs: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class LineChart:
    title: str
    x_label: str
    x: Sequence[float]
    traces: Sequence[Trace]
    is_log: bool = False
    is_share: bool = False  # its y axis runs from 0 to 100%


class ChartRow(NamedTuple):
    label: str
    colour: str | int
    text: str  # the value in words
    value: float
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True, eq=False)
class RowChart:
    title: str
    rows: Sequence[ChartRow]
    has_bars: bool = True  # or else dots, on an axis that need not hold 0
    top: float = math.nan  # the most that a bar can be


Chart = LineChart | RowChart


def outcome_row(view: ModelView, outcome: str, label: str, median: float, low: float, high: float) -> ChartRow:
    middle, limits = spread(median, low, high)
    text = f"{middle} ({limits})" if has_width(median, low, high) else middle
    return ChartRow(label, 0, view.as_outcome(outcome, text), median, low, high)


def outcome_title(view: ModelView, outcome: str) -> str:
    return view.outcome_label(outcome, unit=True) + (": median and 95% range" if view.varying else "")
