"""The flows of a model with too many compartments for boxes and arrows."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.sheet import FULL_WIDTH, Sheet
from tbua.report.plotting.style import BLUE, NORMAL, RED, SMALL
from tbua.report.text.symbols import symbol
from tbua.results.description import Box, FlowInfo


def flow_matrix(boxes: Sequence[Box], flows: Sequence[FlowInfo]) -> Figure:
    names = [*(box.name for box in boxes), ""]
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
