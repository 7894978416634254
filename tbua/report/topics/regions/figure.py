"""Each featured box, as the part of each parameter's draws that it keeps."""

from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import rows_of, side_column
from tbua.report.plotting.sheet import Sheet
from tbua.report.plotting.style import BLUE, SMALL
from tbua.report.text.numbers import percent
from tbua.report.topics.regions.boxes import featured_boxes
from tbua.report.view import ModelView
from tbua.results.typeset import capitalized

_MOST_BOXES = 8


def regions(view: ModelView) -> Figure:
    boxes = list(featured_boxes(view).values())[-_MOST_BOXES:]
    count = max(map(len, boxes))
    sheet = Sheet("Regions of the parameters", len(boxes), columns=1, height=max(0.4, 0.22 * count))
    for panel, box in zip(sheet.panels, boxes, strict=True):
        rows_of(panel, len(box))
        for place, side in enumerate(box):
            draws = view.draws[side.parameter]
            first, last = 100 * (draws < side.low).mean(), 100 * (draws <= side.high).mean()
            panel.axes.barh(place, last - first, 0.6 * len(box) / count, first, color=BLUE, zorder=2)
        panel.axes.set_xlim(0, 100)
        side_column(panel, "", [side.values for side in box])
        panel.y_names = [text.shortened(view.parameter_label(side.parameter), 2.4, SMALL) for side in box]
        row = box[0]
        panel.title = f"{capitalized(row.claim)}: {percent(row.density)} of draws here, {percent(row.share)} of all"
    sheet.panels[-1].x_label = "Percentile of the parameter"
    sheet.notes.append("A draw is in a region if it lies within every bar.")
    return sheet.finish()
