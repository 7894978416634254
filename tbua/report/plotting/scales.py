"""Numeric axes: when they are logarithmic, and ticks whose labels fit."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from tbua.report.plotting.style import SMALL
from tbua.report.plotting.text import width
from tbua.report.text.numbers import ROUNDING, on_clock, tick_labels
from tbua.report.text.symbols import power_of_ten

_MOST_DECADES = 8  # a curve that dies out falls through the axis, and does not squeeze the rest


def spans_decades(values: ArrayLike, ratio: float = 30) -> bool:
    finite = _finite(values)
    return bool(finite.size and finite.min() > 0 and finite.max() > ratio * finite.min())


def _finite(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float).ravel()
    return array[np.isfinite(array)]


def _height(curve: np.ndarray) -> float:
    """Return the height that a curve reaches for a good part of the time; for an outbreak, a briefer part."""
    return float(np.quantile(curve, 0.9 if curve.max() > 2 * curve[0] else 0.75))


def scale_for_curves(axes: Axes, curves: Iterable[ArrayLike], extremes: ArrayLike) -> None:
    """Set the y axis: logarithmic where a linear one would press most of the `curves` on to zero."""
    heights = [_height(values) for values in map(_finite, curves) if values.size]
    everything = _finite(extremes)
    if not heights or not everything.size:
        return
    top = everything.max()
    not_negative = everything.min() >= -ROUNDING * top
    if not_negative and 0 < np.quantile(heights, 0.75) < 0.02 * top:
        bottom = max(everything[everything > 0].min(), top / 10**_MOST_DECADES)
        axes.set_yscale("log")
        axes.set_ylim(bottom / 1.5, top * 1.5)
    elif not_negative and everything.min() < 0.5 * top:
        axes.set_ylim(0, 1.05 * top)


def _log_ticks(low: float, high: float, most: int) -> tuple[list[float], list[str]] | None:
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for multiples in ((1, 2, 5), (1, 3), (1,)):
        ticks = [float(f"{m}e{e}") for e in exponents for m in multiples if low <= float(f"{m}e{e}") <= high]
        if len(ticks) <= most:
            break
    if len(ticks) < 2:
        return None
    if len(multiples) > 1 or (ticks[0] >= 1e-3 and ticks[-1] <= 1e4 and len(ticks) <= most):
        return ticks, tick_labels(ticks)
    stride = math.ceil(len(ticks) / most)
    powers = [power for tick in ticks if (power := round(math.log10(tick))) % stride == 0]
    return [10.0**power for power in powers], [
        str(10**power) if power in (0, 1) else power_of_ten(power) for power in powers
    ]


def _ticks(axis: Axis, most: int) -> tuple[list[float], list[str]]:
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and (found := _log_ticks(low, high, most)):
        return found
    slack = ROUNDING * (high - low)
    candidates = MaxNLocator(most - 1, steps=[1, 2, 5, 10]).tick_values(low, high)
    ticks = [0.0 if abs(tick) < slack else float(tick) for tick in candidates if low - slack <= tick <= high + slack]
    return ticks, tick_labels(ticks)


def place_ticks(axis: Axis, room: float | None = None, *, clock: bool = False) -> list[str]:
    """Put a few ticks at round values, as many as fit in `room` inches, and return their labels."""
    for most in range(7 if room is None else min(9, max(7, round(2.5 * room))), 1, -1):
        ticks, labels = _ticks(axis, most)
        if clock:
            labels = list(map(on_clock, ticks))
        if room is None or _fit(axis, ticks, labels, room):
            break
    while room is not None and not _fit(axis, ticks, labels, room):
        ticks, labels = ticks[::2], labels[::2]
    fix_ticks(axis, ticks, labels)
    return labels


def fix_ticks(axis: Axis, places: list[float], labels: list[str]) -> None:
    """Set the axis's ticks. Unlike `axis.set_ticks`, this leaves its limits alone and makes no artists yet."""
    axis.set_major_locator(FixedLocator(places))
    axis.set_major_formatter(FixedFormatter(labels))
    axis.set_minor_locator(NullLocator())


def _fit(axis: Axis, ticks: Sequence[float], labels: Sequence[str], room: float) -> bool:
    if len(ticks) < 2:
        return True
    low, high, *places = axis.get_transform().transform(np.array([*axis.get_view_interval(), *ticks]))
    closest = np.diff(places).min() / abs(high - low) * room
    return bool(closest > max(width(label, SMALL) for label in labels) + 0.08)
