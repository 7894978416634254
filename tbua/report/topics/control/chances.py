"""The probability of meeting each goal, in each scenario."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import bars, reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, GREY, INK, SMALL
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import counted
from tbua.report.topics.control.aims import goal_title, stated_goals
from tbua.report.view import BASELINE, ModelView

_MOST_PANELS, _MOST_ROWS = 6, 20
_VISIBLE = 0.01  # a smaller probability makes no bar that can be seen


def goal_chances(view: ModelView) -> Figure:
    goals = stated_goals(view)
    shown = {goal: view.rows("goals", goal=goal).head(_MOST_ROWS) for goal in goals[:_MOST_PANELS]}
    scenarios = shown[goals[0]]["scenario"].tolist()
    height = max(0.45, 0.2 * len(scenarios))
    sheet = Sheet("Probability of meeting each goal", len(shown), columns=2, height=height, width=width_for(len(shown)))
    remote = [goal for goal, rows in shown.items() if rows["probability"].max() < _VISIBLE]
    for panel, (goal, rows) in zip(sheet.panels, shown.items(), strict=True):
        rows_of(panel, len(rows))
        colours = [GREY if name == BASELINE else BLUE for name in scenarios]
        (_distances if goal in remote else _chances)(panel, rows, colours)
        panel.title = goal_title(view, goal)
        side_column(panel, "met", ["no result" if np.isnan(share) else percent(share) for share in rows["probability"]])
    for row in sheet.rows:
        row[0].y_names = [text.shortened(name, 1.7, SMALL) for name in scenarios]
    sheet.notes.append("“Met” is the share of the draws that meet the goal.")
    if len(remote) < len(shown):
        sheet.notes.append("Lines across a bar are 95% intervals for the sampling error.")
    if remote:
        sheet.notes.append("Where hardly any draw meets it, a dot shows how far the median is from the dashed line.")
    if len(goals) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(goals) - len(shown), 'more goal')}.")
    if more := len(view.rows("goals", goal=goals[0])) - len(scenarios):
        sheet.notes.append(f"The tables have {counted(more, 'more scenario')}.")
    return sheet.finish()


def _chances(panel: Panel, rows: pd.DataFrame, colours: list[str]) -> None:
    bars(panel.axes, rows["probability"], colours)
    whiskers(panel.axes, rows["ci_low"], rows["ci_high"])
    panel.axes.set_xlim(0, 1)
    panel.x_label = "Probability"


def _distances(panel: Panel, rows: pd.DataFrame, colours: list[str]) -> None:
    """Draw how far each scenario is from the goal: against its bound if all share one, and else by its margin."""
    bounds = rows["bound"].dropna()
    has_bound = len(bounds) > 0 and np.allclose(bounds, bounds.iloc[0], rtol=1e-4, atol=0)
    bound = bounds.iloc[0] if has_bound else 0.0
    # Dots, since a long bar under this title reads as a high probability.
    panel.axes.scatter(rows["value" if has_bound else "margin"], range(len(rows)), s=16, c=colours, linewidths=0)
    reference_line(panel.axes, x=bound, color=INK, linewidth=1, linestyle="--")
    panel.axes.update_datalim([(bound, 0)])
    panel.axes.margins(x=0.08)
    panel.axes.autoscale(axis="x")
    panel.x_label = "Median, against the goal's bound" if has_bound else "Median margin: the goal is met above 0"
