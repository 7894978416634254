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
from tbua.report.plotting.style import INK, LARGE, RED, SMALL, Style
from tbua.report.text.symbols import formula, listed, symbol
from tbua.report.topics.overview.flow_matrix import flow_matrix
from tbua.report.view import ModelView
from tbua.results.description import Box, FlowInfo

_TITLE = "Flow diagram"
_MOST_BOXES, _MOST_ARROWS = 12, 50
_BARE, _LABELLED = (0.23, 0.18), (0.36, 0.3)  # half a box's width and height, in inches
_LANE, _STUB, _BEND = 0.22, 0.27, 0.08
_LABEL_SIZE = 6.0
_INFECTED, _OTHER = "#fbe3cf", "#d9eaf5"

Point = tuple[float, float]


def flow_diagram(view: ModelView) -> Figure:
    boxes, flows = view.description.boxes, view.description.flows
    arrows = _merged([flow for flow in flows if flow.source != flow.target])
    if len(boxes) > _MOST_BOXES or len(arrows) > _MOST_ARROWS:
        return flow_matrix(boxes, arrows)
    return _Diagram(boxes, arrows).draw(_strata_notes(boxes, flows))


def _merged(flows: Sequence[FlowInfo]) -> list[FlowInfo]:
    """Return one arrow for each pair of ends. Its `rate` is marked text: the flows' names, or else their rates."""
    grouped: dict[tuple[str, str], list[FlowInfo]] = {}
    for flow in flows:
        grouped.setdefault((flow.source, flow.target), []).append(flow)
    arrows = []
    for (source, target), group in grouped.items():
        words = " + ".join(dict.fromkeys(flow.name.replace("_", " ") or formula(flow.rate) for flow in group))
        infects = any(flow.new_infection for flow in group)
        arrows.append(FlowInfo(source=source, target=target, rate=words, new_infection=infects))
    return arrows


def _strata_notes(boxes: Sequence[Box], flows: Sequence[FlowInfo]) -> list[str]:
    """Return notes on what each box is divided by, and on the flows that stay within a box."""
    by_sets: dict[tuple[str, ...], list[str]] = {}
    for box in boxes:
        by_sets.setdefault(box.sets, []).append(symbol(box.name))
    notes = [f"By {listed(sets)}: {listed(names, 12)}." for sets, names in by_sets.items() if sets]
    within = [flow.name.replace("_", " ") or formula(flow.rate) for flow in flows if flow.source == flow.target]
    return [*notes, f"Between strata, and not drawn: {listed(dict.fromkeys(within))}."] if within else notes


class _Diagram:
    """The layout of the flow diagram, in inches, with the row of boxes at height 0."""

    def __init__(self, boxes: Sequence[Box], flows: Sequence[FlowInfo]) -> None:
        self.boxes, self.flows = boxes, flows
        self.place = {box.name: place for place, box in enumerate(boxes)}
        self.half_width, self.half_height = _LABELLED if any(box.label for box in boxes) else _BARE
        self.margin = self.half_width + 0.57  # left of the first box's middle, for the arrow of births
        step = 2 * self.half_width + 0.59
        self.width = max(FULL_WIDTH if len(boxes) > 3 else NARROW, step * len(boxes) + 0.5)
        self.pitch = min(2.0, (self.width - self.margin - self.half_width - 0.45) / max(1, len(boxes) - 1))
        self.routed = [flow for flow in flows if flow.source and flow.target and self._reach(flow) != 1]
        self.lanes = self._lanes()
        self.keyed: list[str] = []

    def _reach(self, flow: FlowInfo) -> int:
        return self.place[flow.target] - self.place[flow.source]

    def _span(self, flow: FlowInfo) -> range:
        """Return the gaps that a flow passes over; gap 0 follows the first box."""
        return range(*sorted((self.place[flow.source], self.place[flow.target])))

    def _lanes(self) -> dict[FlowInfo, int]:
        """Return the lane of each flow, which lies above all the shorter ones that it passes over."""
        lanes: dict[FlowInfo, int] = {}
        for flow in sorted(self.routed, key=lambda flow: len(self._span(flow))):
            below = [lane for other, lane in lanes.items() if set(self._span(other)) & set(self._span(flow))]
            lanes[flow] = max(below, default=0) + 1
        return lanes

    def _port(self, flow: FlowInfo, name: str) -> float:
        """Return where a lane meets the top of a box. Higher lanes stand nearer the middle, so as not to cross."""

        def order(other: FlowInfo) -> tuple[bool, int]:
            rightward = self._span(other).start == self.place[name]
            return rightward, -self.lanes[other] if rightward else self.lanes[other]

        meeting = sorted((other for other in self.routed if name in (other.source, other.target)), key=order)
        step = min(0.13, 1.7 * self.half_width / len(meeting))
        return self.place[name] * self.pitch + (meeting.index(flow) - (len(meeting) - 1) / 2) * step

    def draw(self, notes: Sequence[str]) -> Figure:
        top = self.half_height + _LANE * max(self.lanes.values(), default=0) + 0.2
        births = any(not flow.source and self.place[flow.target] > 0 for flow in self.flows)
        bottom = -self.half_height - _STUB - (0.6 if births else 0.3)
        sheet = Sheet(_TITLE, height=top - bottom, width=self.width)
        panel = sheet.panels[0]
        panel.x_names = panel.y_names = ()
        panel.right = 0
        panel.axes.set(xlim=(-self.margin, self.width - self.margin - 0.25), ylim=(bottom, top))
        panel.axes.set_axis_off()
        for box in self.boxes:
            self._box(panel.axes, box)
        for flow in self.flows:
            self._flow(panel.axes, flow)
        if any(box.infected for box in self.boxes):
            sheet.legend = [
                (Patch(facecolor=_INFECTED, edgecolor=INK, linewidth=1.4), "Infected"),
                (Line2D([], [], color=RED, linewidth=1.7), "New infections"),
            ]
        sheet.notes += [*notes, *(f"[{key}] {words}." for key, words in enumerate(self.keyed, 1))]
        return sheet.finish()

    def _box(self, axes: Axes, box: Box) -> None:
        x, infected = self.place[box.name] * self.pitch, box.infected
        corner, size = (x - self.half_width, -self.half_height), (2 * self.half_width, 2 * self.half_height)
        style: Style = {
            "facecolor": _INFECTED if infected else _OTHER,
            "edgecolor": INK,
            "linewidth": 1.4 if infected else 0.7,
        }
        axes.add_patch(FancyBboxPatch(corner, *size, boxstyle="round,pad=0,rounding_size=0.05", **style))
        room, label = 2 * self.half_width - 0.05, symbol(box.name)
        if text.width(label, SMALL) > room:
            label = self._keyed(label)
        points = min(LARGE, room / text.width(label, 1))
        words = text.wrapped(box.label.replace("-", "- "), room - 0.04, _LABEL_SIZE, most_lines=3).replace("- ", "-")
        words = self._keyed(box.label) if "…" in words else words
        # The symbol and the label are centred together.
        axes.text(x, text.height(words, _LABEL_SIZE) / 2, text.typeset(label), ha="center", va="center", size=points)
        if words:
            axes.text(x, -0.1, words, ha="center", va="center", size=_LABEL_SIZE, linespacing=1.1)

    def _keyed(self, words: str) -> str:
        """Return a number for the diagram, and list the words under it."""
        self.keyed.append(words)
        return f"[{len(self.keyed)}]"

    def _flow(self, axes: Axes, flow: FlowInfo) -> None:
        gap, floor = self.pitch - 2 * self.half_width, -self.half_height - _STUB
        x = self.place[flow.source or flow.target] * self.pitch
        if not flow.target:
            points = [(x, -self.half_height), (x, floor)]
            self._rate(axes, flow, (x, floor - 0.02), self.pitch - 0.3, va="top", lines=2)
        elif not flow.source and x == 0:
            points = [(0.04 - self.margin, 0), (-self.half_width, 0)]
            self._rate(axes, flow, (-self.half_width - 0.29, 0.05), 0.54, lines=2)
        elif not flow.source:
            start = (x - self.pitch / 2, floor - 0.3)
            points = [start, (start[0], floor + 0.1), (x - 0.12, floor + 0.1), (x - 0.12, -self.half_height)]
            self._rate(axes, flow, (start[0], start[1] - 0.02), self.pitch - 0.1, va="top", lines=2)
        elif flow in self.lanes:
            y, span = self.half_height + _LANE * self.lanes[flow], self._span(flow)
            out, back = self._port(flow, flow.source), self._port(flow, flow.target)
            points = [(out, self.half_height), (out, y), (back, y), (back, self.half_height)]
            self._rate(axes, flow, ((span[len(span) // 2] + 0.5) * self.pitch, y + 0.03), gap + 0.04)
        else:
            points = [(x + self.half_width, 0), (x + self.pitch - self.half_width, 0)]
            self._rate(axes, flow, (x + self.pitch / 2, 0.05), gap - 0.04, lines=2)
        style: Style = {"color": RED, "linewidth": 1.7} if flow.new_infection else {"color": INK, "linewidth": 0.8}
        axes.add_patch(
            FancyArrowPatch(path=_rounded(points), arrowstyle="-|>", mutation_scale=8, joinstyle="miter", **style)
        )

    def _rate(self, axes: Axes, flow: FlowInfo, at: Point, room: float, va: str = "bottom", lines: int = 1) -> None:
        label = text.wrapped(flow.rate, room, SMALL, lines)
        if "…" in label:
            label = self._keyed(flow.rate)
        axes.text(*at, label, ha="center", va=va, size=SMALL, color=INK)


def _rounded(points: Sequence[Point]) -> Path:
    vertices, codes = [np.array(points[0])], [Path.MOVETO]
    for before, corner, after in zip(np.array(points), np.array(points[1:]), np.array(points[2:]), strict=False):
        vertices += [corner + _BEND * np.sign(before - corner), corner, corner + _BEND * np.sign(after - corner)]
        codes += [Path.LINETO, Path.CURVE3, Path.CURVE3]
    return Path([*vertices, np.array(points[-1])], [*codes, Path.LINETO])
