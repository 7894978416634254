"""A comparison's figure: each structure's outcomes and net benefits, above the pooled ones."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting import text
from tbua.report.plotting.marks import reference_line, rows_of, whiskers
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Panel, Sheet, width_for
from tbua.report.plotting.style import INK, SMALL, Style
from tbua.report.text.numbers import percent
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.economics.plane import option_style
from tbua.report.topics.study.pool import Pool
from tbua.report.view import BASELINE, ModelView
from tbua.report.view.labels import with_unit

_MOST_OUTCOMES = 2


def structures(view: ModelView) -> Figure:
    pool = Pool(view)
    views, outcomes = [*(pool.entries[row.model] for row in pool.weighed), view], pool.main_outcomes[:_MOST_OUTCOMES]
    count = len(outcomes) + bool(pool.decision)
    sheet = Sheet("Rival structures", count, height=min(8.0, 0.3 * len(views)), width=width_for(count))
    for panel in sheet.panels:
        rows_of(panel, len(views))
    for panel, outcome in zip(sheet.panels, outcomes, strict=False):
        outcome_ranges(panel, views, outcome)
        if not math.isnan(share := pool.structure_share(outcome)):
            panel.x_label += f"; {percent(share)} of the variance is due to structure"
    if pool.decision:
        _net_benefits(sheet, views, pool.decision)
    names = (f"{text.shortened(row.model, 1.2, SMALL)} ({percent(row.weight)})" for row in pool.weighed)
    sheet.panels[0].y_names = [*names, "Pooled"]
    sheet.notes.append("Each structure's weight stands beside its name.")
    return sheet.finish()


def outcome_ranges(panel: Panel, views: Sequence[ModelView], outcome: str, size: float = 3.5) -> None:
    """Draw an outcome's median and 95% range, in a row for each view."""
    rows = [view.summary(outcome) for view in views]
    low, median, high = np.array([(row.q025, row.median, row.q975) for row in rows], dtype=float).T
    logarithmic = not (low <= 0).any() and spans_decades([*low, *high], 20)
    panel.axes.set_xscale("log" if logarithmic else "linear")
    whiskers(panel.axes, low, high, linewidth=0.4 * size)
    style: Style = {"color": INK, "markerfacecolor": "white", "markeredgewidth": size / 5, "zorder": 4}
    panel.axes.plot(median, range(len(views)), "o", markersize=size, **style)
    panel.axes.autoscale(axis="x")
    panel.title = views[-1].outcome_label(outcome, unit=True)
    panel.x_label = f"Median and 95% range{', log scale' if logarithmic else ''}"


def _net_benefits(sheet: Sheet, views: Sequence[ModelView], decision: Decision) -> None:
    panel, names = sheet.panels[-1], [row.scenario for row in decision.options if row.scenario != BASELINE]
    means = [{row.scenario: row.net_benefit for row in Decision(view).options} for view in views]
    positions = {row.scenario: position for position, row in enumerate(decision.options)}
    for place, name in enumerate(names):
        style: Style = {**option_style(positions[name]), "markersize": 3.5}
        heights = np.arange(len(views)) + 0.6 * ((place + 0.5) / len(names) - 0.5)
        panel.axes.plot([each[name] for each in means], heights, linestyle="", **style)
        sheet.legend.append((Line2D([], [], linestyle="", **style), name))
    reference_line(panel.axes, x=0)
    panel.axes.autoscale(axis="x")
    panel.title, panel.x_label = with_unit("Mean net benefit", decision.money), "Against the baseline"
