"""A quick way to draw an axis whose ticks are fixed and whose label is placed, as a sheet's are."""

from matplotlib.artist import Artist
from matplotlib.axis import Axis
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
    """Moves one tick from place to place. Matplotlib makes five artists for each, and lays out each label twice."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis, self.zorder = axis, axis.zorder

    def draw(self, renderer: RendererBase) -> None:
        axis = self._axis
        places, tick = axis.get_majorticklocs(), axis.majorTicks[0]
        low, high = sorted(axis.get_view_interval())
        for place, label in zip(places, axis.get_major_formatter().format_ticks(list(places)), strict=True):
            if low - _ROUNDING * abs(high - low) <= place <= high + _ROUNDING * abs(high - low):
                tick.update_position(place)
                tick.label1.set_text(label)
                tick.label2.set_text(label)
                tick.draw(renderer)
        axis.label.draw(renderer)
