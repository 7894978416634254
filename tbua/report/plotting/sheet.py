"""A figure as a grid of panels under a title and a legend, above a footnote.

Margins follow from the measured text, and the height from the content. matplotlib's own layout engines draw the
figure twice more to find the same margins, and cannot wrap text or grow the figure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.contour import ContourSet
from matplotlib.transforms import ScaledTranslation, Transform

from tbua.report.plotting import text
from tbua.report.plotting.scales import fix_ticks, place_ticks
from tbua.report.plotting.style import LARGE, MUTED, NORMAL, SMALL, StyledFigure

FULL_WIDTH, NARROW = 7.2, 5.4  # inches; the first is a journal's two columns
_COLOUR_STEPS = 20
_EDGE, _GAP, _TICK = 0.1, 0.16, 0.08


@dataclass
class Panel:
    """One plot of a sheet, with labels in marked text. An axis is numeric unless it has names for 0, 1, …"""

    axes: Axes
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_names: Sequence[str] | None = None
    y_names: Sequence[str] | None = None
    x_is_clock: bool = False  # times take no thousands separator: 2030
    right: float = 0.1  # inches kept free beside the panel
    message: str = ""
    colour_bar: Axes | None = None
    _left: float = field(default=0.0, init=False)

    def say(self, message: str) -> None:
        """Show a message in place of the plot."""
        self.message, self.x_names, self.x_label, self.y_label = message, (), "", ""
        self.y_names = self.y_names or ()
        self.axes.spines[:].set_visible(False)

    def add_colour_bar(self, colours: ScalarMappable, ticks: Sequence[float], labels: Sequence[str]) -> None:
        self.colour_bar = self.axes.figure.add_axes((0, 0, 0.1, 1))
        # A PDF has a shape for each step.
        steps = None if isinstance(colours, ContourSet) else np.linspace(*colours.get_clim(), _COLOUR_STEPS + 1)
        bar = self.axes.figure.colorbar(colours, cax=self.colour_bar, boundaries=steps)
        bar.set_ticks(list(ticks), labels=list(labels))
        bar.minorticks_off()
        bar.outline.set_visible(False)
        if bar.solids is not None:
            bar.solids.set_rasterized(False)
            bar.solids.set_edgecolor("face")
        self.right = 0.2 + _TICK + max(text.width(label, SMALL) for label in labels)

    def shifted(self, right: float = 0.0, up: float = 0.0, base: Transform | None = None) -> Transform:
        """Return the axes' transform, or `base`, moved by inches."""
        return (base or self.axes.transAxes) + ScaledTranslation(right, up, self.axes.figure.dpi_scale_trans)

    def label_left(self, height: float) -> float:
        """Label the y axis; return the inches that this takes."""
        axis = self.axes.yaxis
        if self.y_names is None:
            labels = place_ticks(axis)
        else:
            labels = list(self.y_names)
            _name_ticks(axis, labels)
        self._left = max((text.width(label, SMALL) + _TICK for label in labels), default=0.0)
        label = text.wrapped(self.y_label, height + 0.2)
        axis.set_label_text(label)
        axis.set_label_coords(0, 0.5, self.shifted(right=-self._left - 0.04))
        return self._left + text.height(label) + 0.04

    def label_bottom(self, width: float) -> float:
        axis, depth = self.axes.xaxis, text.height("0", SMALL) + _TICK
        if self.x_names is None:
            place_ticks(axis, width, clock=self.x_is_clock)
        elif self.x_names:
            longest = max(text.width(name, SMALL) for name in self.x_names)
            upright = longest + 0.03 > width / len(self.x_names)
            _name_ticks(axis, self.x_names, 90 if upright else 0)
            depth = longest + _TICK if upright else depth
        else:
            fix_ticks(axis, [], [])
            depth = 0.0
        label = text.wrapped(self.x_label, width + 0.15)
        axis.set_label_text(label)
        axis.set_label_coords(0.5, 0, self.shifted(up=-depth - 0.01))
        return depth + text.height(label)

    def label_top(self, width: float, height: float) -> float:
        title = text.wrapped(self.title, width, most_lines=3)
        self.axes.set_title(title, loc="left", y=1, pad=5)
        if self.message:
            lines = max(1, int(height / text.height("0", SMALL)))
            words = text.wrapped(self.message, width - 0.1, SMALL, lines)
            self.axes.text(0, 0.98, words, transform=self.axes.transAxes, va="top", size=SMALL, color=MUTED)
        return text.height(title) + 0.07


def _name_ticks(axis: Axis, names: Sequence[str], rotation: float = 0) -> None:
    if names:
        axis.set_view_interval(0, len(names) - 1)  # only widens it
        axis.set_tick_params(length=0, labelrotation=rotation)
    fix_ticks(axis, list(range(len(names))), [text.typeset(name) for name in names])


class Sheet:
    """A figure being made: draw on `panels`, add to `legend` and `notes`, then call `finish`."""

    def __init__(
        self, title: str, count: int = 1, *, columns: int = 3, height: float = 1.6, width: float = FULL_WIDTH
    ) -> None:
        rows = math.ceil(count / columns)
        self._columns = math.ceil(count / rows)  # four panels stand two by two, not three and one
        self._title, self._height, self._width = title, height, width
        self.figure = StyledFigure(figsize=(width, height))
        self.panels = [Panel(self.figure.add_axes((0, 0, 1, 1))) for _ in range(count)]
        self.legend: list[tuple[Any, str]] = []  # an artist, or a tuple of them to overlay
        self.notes: list[str] = []

    @property
    def rows(self) -> list[list[Panel]]:
        return [self.panels[start : start + self._columns] for start in range(0, len(self.panels), self._columns)]

    def finish(self) -> StyledFigure:
        starts, width = self._columns_of_panels()
        depth = self._head()
        tops = []
        for row in self.rows:
            depth += max(panel.label_top(width, self._height) for panel in row)
            tops.append(depth)
            depth += self._height + max(panel.label_bottom(width) for panel in row) + _GAP
        note = text.wrapped(" ".join(self.notes), self._width - 2 * _EDGE, SMALL, most_lines=12)
        if note:
            self.figure.text(0, 1, note, transform=self._from_top(depth - 0.06), va="top", size=SMALL, color=MUTED)
        total = depth + text.height(note, SMALL) + (0.04 if note else -0.06)
        self.figure.set_size_inches(self._width, total)
        for row, top in zip(self.rows, tops, strict=True):
            bottom, tall = 1 - (top + self._height) / total, self._height / total
            for panel, start in zip(row, starts, strict=False):
                panel.axes.set_position((start / self._width, bottom, width / self._width, tall))
                if panel.colour_bar:
                    panel.colour_bar.set_position(
                        ((start + width + 0.08) / self._width, bottom, 0.1 / self._width, tall)
                    )
        return self.figure

    def _columns_of_panels(self) -> tuple[list[float], float]:
        """Return where each column starts, and the width that all panels share."""
        columns = [self.panels[column :: self._columns] for column in range(self._columns)]
        lefts = [max(panel.label_left(self._height) for panel in column) for column in columns]
        rights = [max(panel.right for panel in column) + _EDGE for column in columns]
        width = (self._width - _EDGE - sum(lefts) - sum(rights)) / len(columns)
        starts = [_EDGE + sum(lefts[: i + 1]) + sum(rights[:i]) + i * width for i in range(len(columns))]
        return starts, width

    def _from_top(self, depth: float) -> Transform:
        inches = self.figure.dpi_scale_trans
        lift: Any = self.figure.lift + inches
        lifted = self.figure.transFigure + ScaledTranslation(0, 1, lift)
        return lifted + ScaledTranslation(_EDGE, -depth, inches)

    def _head(self) -> float:
        """Write the title and the legend; return the inches that they take."""
        room = self._width - 2 * _EDGE
        title = text.wrapped(self._title, room, LARGE)
        written = self.figure.text(0, 1, title, transform=self._from_top(_EDGE), va="top", size=LARGE)
        depth = _EDGE + text.height(title, LARGE) + 0.04
        self.figure.heading = written, depth - _EDGE
        if not self.legend:
            return depth
        labels = [text.shortened(label, room - 0.5) for _, label in self.legend]
        widths = [text.width(label) + 3.9 * NORMAL / 72 for label in labels]
        columns = len(labels) if sum(widths) <= room else max(1, int(room / max(widths)))
        self.figure.legend(
            [handle for handle, _ in self.legend],
            [text.typeset(label) for label in labels],
            loc="upper left",
            bbox_to_anchor=(0, 1),
            bbox_transform=self._from_top(depth),
            ncols=columns,
            borderpad=0,
            borderaxespad=0,
            handlelength=2.2,
            handletextpad=0.5,
            columnspacing=1.2,
            labelspacing=0.35,
        )
        return depth + math.ceil(len(labels) / columns) * 1.5 * NORMAL / 72 + 0.04


def width_for(panels: int) -> float:
    return FULL_WIDTH if panels > 1 else NARROW


def notice(title: str, message: str) -> StyledFigure:
    """Return a figure that says why there is nothing to plot."""
    sheet = Sheet(title, height=0.55)
    sheet.panels[0].say(message)
    return sheet.finish()
