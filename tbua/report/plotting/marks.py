"""Marks that several figures share. Each is one artist however many rows it has, which keeps drawing quick."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from tbua.report.plotting import text
from tbua.report.plotting.sheet import Panel
from tbua.report.plotting.style import INK, MUTED, SMALL, Style

_STRIPE = "#f3f3f3"


def _boxes(left: ArrayLike, right: ArrayLike, middle: ArrayLike, half: ArrayLike) -> list[list[tuple[float, float]]]:
    rows = zip(*np.broadcast_arrays(left, right, middle, half), strict=True)
    return [[(a, y - h), (b, y - h), (b, y + h), (a, y + h)] for a, b, y, h in rows]


def rows_of(panel: Panel, count: int, per_stripe: int = 1) -> None:
    """Make the panel a list of rows from the top down, striped so that the eye can follow one across panels."""
    if per_stripe:
        middles = np.arange(0, count, 2 * per_stripe) + (per_stripe - 1) / 2
        stripes = PolyCollection(_boxes(0, 1, middles, per_stripe / 2), facecolors=_STRIPE, linewidths=0, zorder=0)
        stripes.set_transform(panel.axes.get_yaxis_transform())
        panel.axes.add_collection(stripes, autolim=False)
    panel.axes.set_ylim(count - 0.5, -0.5)
    panel.axes.spines["left"].set_visible(False)
    panel.y_names = ()


def bars(axes: Axes, lengths: ArrayLike, colours: Sequence[Any], thin: ArrayLike = False) -> None:
    boxes = _boxes(0, np.nan_to_num(lengths), np.arange(len(colours)), np.where(thin, 0.18, 0.36))
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0))
    axes.autoscale_view(scaley=False)


def whiskers(axes: Axes, lows: ArrayLike, highs: ArrayLike, offset: float = 0.0, **style: Any) -> None:
    """Draw a line from low to high in each row."""
    ends = np.column_stack([lows, highs, np.full(np.shape(lows), np.nan)])
    heights = np.repeat(np.arange(len(ends)) + offset, 3)
    axes.plot(ends.ravel(), heights, **{"color": INK, "linewidth": 0.8, "solid_capstyle": "butt", "zorder": 3, **style})


def reference_line(axes: Axes, *, x: float | None = None, y: float = 0.0, **style: Any) -> Line2D:
    """Draw an upright line at `x`, or else a level one at `y`."""
    style = {"color": MUTED, "linewidth": 0.6, **style}
    return axes.axhline(y, **style) if x is None else axes.axvline(x, **style)


def side_column(panel: Panel, heading: str, cells: Sequence[str], colour: str = MUTED) -> None:
    """Write a column of text to the right of the rows."""
    if not any(cells):
        return
    panel.right = 0.06 + max(text.width(cell, SMALL) for cell in (heading, *cells))
    style: Style = {"ha": "right", "size": SMALL, "color": colour}
    panel.axes.text(1, 1, text.typeset(heading), transform=panel.shifted(panel.right, 5 / 72), **style)
    beside = panel.shifted(panel.right, -0.35 * SMALL / 72, base=panel.axes.get_yaxis_transform())
    for row, cell in enumerate(cells):
        if cell:
            panel.axes.text(1, row, text.typeset(cell), transform=beside, **style)
    panel.right += 0.04


def band(axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float = 0.18) -> Any:
    return axes.fill_between(x, low, high, color=colour, alpha=opacity, linewidth=0)
