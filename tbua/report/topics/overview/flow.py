"""The flow diagram: compartments in a row, in the order of the equations. A large model gets a matrix of its flows.

Neighbours are joined by straight arrows, and every other flow has a lane above the row. Rates are written over the
gaps between the boxes, where no upright line runs, so that no line can cross a label.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path

from tbua.report.plotting import text
from tbua.report.plotting.sheet import FULL_WIDTH, NARROW, Sheet
from tbua.report.plotting.style import BLUE, INK, LARGE, NORMAL, RED, SMALL, Style
from tbua.report.text.symbols import formula, symbol
from tbua.report.view import ModelView
from tbua.results.description import Flow

_TITLE = "Flow diagram"
_MOST_BOXES, _MOST_ARROWS = 10, 45
_HALF_WIDTH, _HALF_HEIGHT, _LANE, _STUB, _BEND = 0.23, 0.18, 0.22, 0.27, 0.08  # inches
_INFECTED, _OTHER = "#fbe3cf", "#d9eaf5"

Point = tuple[float, float]


def flow_diagram(view: ModelView) -> Figure:
    flows = _merged(view.description.flows)
    if len(view.description.compartments) > _MOST_BOXES or len(flows) > _MOST_ARROWS:
        return _matrix(view, flows)
    return _Diagram(view, flows).draw()


def _merged(flows: Sequence[Flow]) -> list[Flow]:
    """One arrow for each pair of ends."""
    grouped: dict[tuple[str, str], list[Flow]] = {}
    for flow in flows:
        grouped.setdefault((flow.source, flow.target), []).append(flow)
    return [
        Flow(
            source=a,
            target=b,
            rate=" + ".join(f.rate for f in group),
            new_infection=any(f.new_infection for f in group),
        )
        for (a, b), group in grouped.items()
    ]


class _Diagram:
    """Coordinates are inches, with the row of boxes at height 0."""

    def __init__(self, view: ModelView, flows: Sequence[Flow]) -> None:
        self.view, self.flows = view, flows
        self.place = {name: place for place, name in enumerate(view.description.compartments)}
        self.width = max(FULL_WIDTH if len(self.place) > 3 else NARROW, 1.05 * len(self.place) + 0.7)
        self.pitch = min(1.8, (self.width - 0.85) / max(1, len(self.place) - 0.35))
        self.routed = [flow for flow in flows if flow.source and flow.target and self._reach(flow) != 1]
        self.lanes = self._lanes()
        self.long_rates: list[str] = []

    def _reach(self, flow: Flow) -> int:
        return self.place[flow.target] - self.place[flow.source]

    def _span(self, flow: Flow) -> range:
        """The gaps that a flow passes over; gap 0 follows the first box."""
        return range(*sorted((self.place[flow.source], self.place[flow.target])))

    def _lanes(self) -> dict[Flow, int]:
        """Short flows go lowest; each lies above all the shorter ones that it passes over."""
        lanes: dict[Flow, int] = {}
        for flow in sorted(self.routed, key=lambda flow: len(self._span(flow))):
            below = [lane for other, lane in lanes.items() if set(self._span(other)) & set(self._span(flow))]
            lanes[flow] = max(below, default=0) + 1
        return lanes

    def _port(self, flow: Flow, name: str) -> float:
        """Where a lane meets the top of a box. Higher lanes stand nearer the middle, so that they do not cross."""

        def order(other: Flow) -> tuple[bool, int]:
            rightward = self._span(other).start == self.place[name]
            return rightward, -self.lanes[other] if rightward else self.lanes[other]

        meeting = sorted((other for other in self.routed if name in (other.source, other.target)), key=order)
        step = min(0.13, 1.7 * _HALF_WIDTH / len(meeting))
        return self.place[name] * self.pitch + (meeting.index(flow) - (len(meeting) - 1) / 2) * step

    def draw(self) -> Figure:
        top = _HALF_HEIGHT + _LANE * max(self.lanes.values(), default=0) + 0.2
        births = any(not flow.source and self.place[flow.target] > 0 for flow in self.flows)
        bottom = -_HALF_HEIGHT - _STUB - (0.6 if births else 0.3)
        sheet = Sheet(_TITLE, height=top - bottom, width=self.width)
        panel = sheet.panels[0]
        panel.x_names = panel.y_names = ()
        panel.right = 0
        panel.axes.set(xlim=(-0.8, self.width - 1.05), ylim=(bottom, top))
        panel.axes.set_axis_off()
        for name in self.place:
            self._box(panel.axes, name)
        for flow in self.flows:
            self._flow(panel.axes, flow)
        if self.view.description.infected:
            sheet.legend = [
                (Patch(facecolor=_INFECTED, edgecolor=INK, linewidth=1.4), "Infected"),
                (Line2D([], [], color=RED, linewidth=1.7), "New infections"),
            ]
        sheet.notes += [f"[{key}] {rate}." for key, rate in enumerate(self.long_rates, 1)]
        return sheet.finish()

    def _box(self, axes: Axes, name: str) -> None:
        x, infected = self.place[name] * self.pitch, name in self.view.description.infected
        corner, size = (x - _HALF_WIDTH, -_HALF_HEIGHT), (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
        style: Style = {
            "facecolor": _INFECTED if infected else _OTHER,
            "edgecolor": INK,
            "linewidth": 1.4 if infected else 0.7,
        }
        axes.add_patch(FancyBboxPatch(corner, *size, boxstyle="round,pad=0,rounding_size=0.05", **style))
        room, label = 2 * _HALF_WIDTH - 0.05, symbol(name)
        if text.width(label, SMALL) > room:
            label = self._keyed(label)
        points = min(LARGE, room / text.width(label, 1))
        axes.text(x, 0, text.typeset(label), ha="center", va="center", size=points)

    def _keyed(self, words: str) -> str:
        """A number in the diagram, and the words under it."""
        self.long_rates.append(words)
        return f"[{len(self.long_rates)}]"

    def _flow(self, axes: Axes, flow: Flow) -> None:
        gap, floor = self.pitch - 2 * _HALF_WIDTH, -_HALF_HEIGHT - _STUB
        x = self.place[flow.source or flow.target] * self.pitch
        if not flow.target:
            points = [(x, -_HALF_HEIGHT), (x, floor)]
            self._rate(axes, flow, (x, floor - 0.02), self.pitch - 0.3, va="top", lines=2)
        elif not flow.source and x == 0:
            points = [(-0.76, 0), (-_HALF_WIDTH, 0)]
            self._rate(axes, flow, (-0.52, 0.05), 0.54, lines=2)
        elif not flow.source:
            start = (x - self.pitch / 2, floor - 0.3)
            points = [start, (start[0], floor + 0.1), (x - 0.12, floor + 0.1), (x - 0.12, -_HALF_HEIGHT)]
            self._rate(axes, flow, (start[0], start[1] - 0.02), self.pitch - 0.1, va="top", lines=2)
        elif flow in self.lanes:
            y, span = _HALF_HEIGHT + _LANE * self.lanes[flow], self._span(flow)
            out, back = self._port(flow, flow.source), self._port(flow, flow.target)
            points = [(out, _HALF_HEIGHT), (out, y), (back, y), (back, _HALF_HEIGHT)]
            self._rate(axes, flow, ((span[len(span) // 2] + 0.5) * self.pitch, y + 0.03), gap + 0.04)
        else:
            points = [(x + _HALF_WIDTH, 0), (x + self.pitch - _HALF_WIDTH, 0)]
            self._rate(axes, flow, (x + self.pitch / 2, 0.05), gap - 0.04, lines=2)
        style: Style = {"color": RED, "linewidth": 1.7} if flow.new_infection else {"color": INK, "linewidth": 0.8}
        axes.add_patch(
            FancyArrowPatch(path=_rounded(points), arrowstyle="-|>", mutation_scale=8, joinstyle="miter", **style)
        )

    def _rate(self, axes: Axes, flow: Flow, at: Point, room: float, va: str = "bottom", lines: int = 1) -> None:
        rate = formula(flow.rate)
        label = text.wrapped(rate, room, SMALL, lines)
        if "…" in label:
            label = self._keyed(rate)
        axes.text(*at, label, ha="center", va=va, size=SMALL, color=INK)


def _rounded(points: Sequence[Point]) -> Path:
    vertices, codes = [np.array(points[0])], [Path.MOVETO]
    for before, corner, after in zip(np.array(points), np.array(points[1:]), np.array(points[2:]), strict=False):
        vertices += [corner + _BEND * np.sign(before - corner), corner, corner + _BEND * np.sign(after - corner)]
        codes += [Path.LINETO, Path.CURVE3, Path.CURVE3]
    return Path([*vertices, np.array(points[-1])], [*codes, Path.LINETO])


def _matrix(view: ModelView, flows: Sequence[Flow]) -> Figure:
    names = [*view.description.compartments, ""]
    side = min(9.0, max(3.0, 0.125 * len(names)))
    sheet = Sheet("Flows between the compartments", height=side, width=max(FULL_WIDTH, side + 1.3))
    panel, place = sheet.panels[0], {name: place for place, name in enumerate(names)}
    for infection, colour, marker, label in ((False, BLUE, "s", "Flow"), (True, RED, "D", "New infections")):
        chosen = [(place[flow.target], place[flow.source]) for flow in flows if flow.new_infection == infection]
        if chosen:
            size = min(NORMAL, 50 * side / len(names))
            dots = panel.axes.plot(*np.transpose(chosen), marker, color=colour, markersize=size)
            sheet.legend.append((dots[0], label))
    every = int(np.ceil(0.12 * len(names) / side))
    labels = [text.shortened(symbol(name), 1, SMALL) if name else "outside" for name in names]
    panel.x_names = panel.y_names = [
        label if (len(names) - 1 - i) % every == 0 else "" for i, label in enumerate(labels)
    ]
    panel.axes.set(xlim=(-0.6, len(names) - 0.4), ylim=(len(names) - 0.4, -0.6))
    panel.axes.grid(color="#eeeeee", linewidth=0.4)
    panel.x_label, panel.y_label = "To", "From"
    sheet.notes.append("The model is too large for boxes and arrows. The equations give the rates.")
    return sheet.finish()
