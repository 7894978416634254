"""A quick way to draw an axis whose ticks are fixed and whose label is placed, as a sheet's are."""

from copy import copy
from itertools import compress

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, NullLocator

_ROUNDING = 1e-10


def quicken_axes(figure: Figure) -> None:
    """Replace each such axis by an artist that draws the same. The figure is then only fit to be saved."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            is_fixed = isinstance(axis.get_major_formatter(), FixedFormatter)
            # Ticks that exist already may each have a style of their own.
            is_plain = isinstance(axis.get_minor_locator(), NullLocator) and len(axis.majorTicks) == 1
            if axes.axison and axis.get_visible() and is_fixed and is_plain:
                axis.set_visible(False)
                axes.add_artist(_QuickAxis(axis))


class _QuickAxis(Artist):
    """Draws all marks at once and moves one label. Matplotlib makes five artists a tick, and lays out labels twice."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis, self.zorder = axis, axis.zorder

    def draw(self, renderer: RendererBase) -> None:
        axis = self._axis
        places, tick = np.asarray(axis.get_majorticklocs()), axis.majorTicks[0]
        labels = axis.get_major_formatter().format_ticks(list(places))
        low, high = sorted(axis.get_view_interval())
        is_shown = (low - _ROUNDING * abs(high - low) <= places) & (places <= high + _ROUNDING * abs(high - low))
        for place, label in compress(zip(places, labels, strict=True), is_shown):
            tick.update_position(place)
            tick.gridline.draw(renderer)
            for text in (tick.label1, tick.label2):
                if text.get_visible():
                    text.set_text(label)
                    text.draw(renderer)
        for side, marks in enumerate((tick.tick1line, tick.tick2line)):
            if marks.get_visible() and marks.get_markersize():
                points = places[is_shown], np.full(is_shown.sum(), side)
                marks = copy(marks)
                marks.set_data(points if isinstance(axis, XAxis) else points[::-1])
                marks.draw(renderer)
        axis.label.draw(renderer)
