"""An axis's ticks as one artist, for the figures that go straight to their files.

matplotlib makes five artists for each tick and lays out each label twice, which was a third of the time of a figure.
A figure that a user is given keeps matplotlib's own ticks, so that it can be edited.
"""

import functools
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator
from matplotlib.transforms import Affine2D

from tbua.report.plotting.font import font_families
from tbua.report.plotting.style import SMALL

_ASCENT = 0.76  # of DejaVu Sans, in units of the font size


def fix_ticks(axis: Axis, places: list[float], labels: list[str]) -> None:
    """As `axis.set_ticks`, without making the ticks' artists yet."""
    axis.set_major_locator(FixedLocator(places))
    axis.set_major_formatter(FixedFormatter(labels))
    axis.set_minor_locator(NullLocator())


def merge_ticks(figure: Figure) -> None:
    """Replace each plain axis that has fixed ticks."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            settings, formatter = axis.get_tick_params(), axis.get_major_formatter()
            is_plain = not (settings.get("gridOn") or settings.get("labelright") or settings.get("labeltop"))
            if axes.axison and axis.get_visible() and is_plain and isinstance(formatter, FixedFormatter):
                axis.set_visible(False)
                axes.add_artist(_Ticks(axis, list(formatter.seq), settings))


@functools.cache
def _font() -> FontProperties:
    return FontProperties(family=font_families(), size=SMALL)


@functools.lru_cache(maxsize=4096)
def _measured(label: str) -> tuple[str, bool, float]:
    """The text to draw, whether it is mathtext, and its width in points."""
    is_math = is_math_text(label)
    text = label if is_math else label.replace(r"\$", "$")
    return text, is_math, text_to_path.get_text_width_height_descent(text, _font(), is_math)[0]


class _Ticks(Artist):
    zorder = 1.5  # as an axis has

    def __init__(self, axis: Axis, labels: list[str], settings: dict[str, Any]) -> None:
        super().__init__()
        self._axis, self._labels = axis, labels
        self._is_x = axis is axis.axes.xaxis
        self._length = settings.get("length", matplotlib.rcParams["xtick.major.size"])
        self._angle = settings.get("rotation", 0)

    def draw(self, renderer: Any) -> None:
        axes, point = self._axis.axes, renderer.points_to_pixels(1.0)
        places = np.asarray(self._axis.get_majorticklocs(), dtype=float)
        along = np.column_stack([places, np.zeros_like(places)])
        to_page = axes.get_xaxis_transform() if self._is_x else axes.get_yaxis_transform()
        roots = to_page.transform(along if self._is_x else along[:, ::-1])
        context = renderer.new_gc()
        context.set_foreground(matplotlib.rcParams["xtick.color"])
        context.set_linewidth(matplotlib.rcParams["xtick.major.width"])
        if self._length and len(roots):
            mark = Path([(0, 0), (0, -1) if self._is_x else (-1, 0)])
            context.set_snap(True)
            renderer.draw_markers(context, mark, Affine2D().scale(self._length * point), Path(roots), Affine2D())
        for root, label in zip(roots, self._labels, strict=True):
            if label:
                text, is_math, width = _measured(label)
                x, y = root + point * np.array(self._offset(width))
                y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
                renderer.draw_text(context, x, y, text, _font(), self._angle, ismath=is_math)
        context.restore()
        self._axis.label.draw(renderer)

    def _offset(self, width: float) -> tuple[float, float]:
        """From the root of a tick to the start of its label's baseline, in points."""
        gap, ascent = self._length + matplotlib.rcParams["xtick.major.pad"], _ASCENT * SMALL
        if not self._is_x:
            return -gap - width, -ascent / 2
        return (ascent - SMALL / 2, -gap - width) if self._angle else (-width / 2, -gap - ascent)
