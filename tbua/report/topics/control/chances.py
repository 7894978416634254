"""The probability of meeting each goal, in each scenario."""

import numpy as np
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import bars, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import Sheet, width_for
from tbua.report.plotting.style import BLUE, GREY, SMALL
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import counted
from tbua.report.topics.control.aims import goal_title, stated_goals
from tbua.report.view import BASELINE, ModelView

_MOST_PANELS, _MOST_ROWS = 6, 20


def goal_chances(view: ModelView) -> Figure:
    goals = stated_goals(view)
    shown = {goal: view.rows("goals", goal=goal).head(_MOST_ROWS) for goal in goals[:_MOST_PANELS]}
    scenarios = shown[goals[0]]["scenario"].tolist()
    height = max(0.45, 0.2 * len(scenarios))
    sheet = Sheet("Probability of meeting each goal", len(shown), columns=2, height=height, width=width_for(len(shown)))
    for panel, (goal, rows) in zip(sheet.panels, shown.items(), strict=True):
        rows_of(panel, len(rows))
        bars(panel.axes, rows["probability"], [GREY if name == BASELINE else BLUE for name in scenarios])
        whiskers(panel.axes, rows["ci_low"], rows["ci_high"])
        panel.axes.set_xlim(0, 1)
        panel.title, panel.x_label = goal_title(view, goal), "Probability"
        side_column(panel, "", ["no result" if np.isnan(share) else percent(share) for share in rows["probability"]])
    for row in sheet.rows:
        row[0].y_names = [text.shortened(name, 1.7, SMALL) for name in scenarios]
    sheet.notes.append("The share of the draws that meet the goal. Lines are 95% intervals for the sampling error.")
    if len(goals) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(goals) - len(shown), 'more goal')}.")
    if more := len(view.rows("goals", goal=goals[0])) - len(scenarios):
        sheet.notes.append(f"The tables have {counted(more, 'more scenario')}.")
    return sheet.finish()
