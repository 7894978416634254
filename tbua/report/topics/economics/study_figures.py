"""What each planned study is worth, against its size."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.marks import band
from tbua.report.plotting.sheet import FULL_WIDTH, NARROW, Sheet
from tbua.report.plotting.style import BLUE, INK, Style
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.economics.studies import sizes_by_study
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit

_MOST_STUDIES = 12
_WORTH: Style = {"color": BLUE, "marker": "o", "markersize": 3}
_COST: Style = {"color": INK, "linestyle": "--", "linewidth": 1}


def by_size(view: ModelView) -> Figure:
    decision = Decision(view)
    studies = [rows for rows in sizes_by_study(view).values() if len(rows) > 1 and rows[0].evsi >= 0][:_MOST_STUDIES]
    sheet = Sheet("What a study is worth", len(studies), width=FULL_WIDTH if len(studies) > 1 else NARROW)
    for panel, rows in zip(sheet.panels, studies, strict=True):
        sizes = [row.size for row in rows]
        band(panel.axes, sizes, [row.ci_low for row in rows], [row.ci_high for row in rows], BLUE)
        panel.axes.plot(sizes, [row.evsi for row in rows], **_WORTH)
        if rows[0].cost:
            panel.axes.plot(sizes, [row.cost for row in rows], **_COST)
        panel.axes.set_ylim(bottom=0)
        panel.title, panel.x_label, panel.y_label = rows[0].study, "Size", with_unit("EVSI", decision.money)
    sheet.legend.append((Line2D([], [], **_WORTH), "Its worth, with the 95% interval"))
    if any(rows[0].cost for rows in studies):
        sheet.legend.append((Line2D([], [], **_COST), "Its cost"))
    sheet.notes.append(f"Knowing every parameter is worth {decision.amount(decision.evpi.evpi)}.")
    return sheet.finish()
