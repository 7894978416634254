"""The cost-effectiveness plane: draw by draw, and at the means with the frontier."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.marks import reference_line
from tbua.report.plotting.sheet import FULL_WIDTH, Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, INK, MUTED, Style, series
from tbua.report.text.numbers import number
from tbua.report.text.symbols import counted
from tbua.report.topics.economics.decision import RULED_OUT, Decision, OptionRow
from tbua.report.view import BASELINE, ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons import economics as reasons

_MOST_DRAWS, _MOST_PANELS, _MOST_NAMED = 500, 9, 16
_TAIL = 0.01  # of a scenario's draws, which may lie beyond each end of an axis
_MARKERS = "osD^vP<>X"
_WILLINGNESS: Style = {"color": MUTED, "linewidth": 0.9, "linestyle": "--"}
_BEYOND: Style = {"linestyle": "", "marker": "x", "markersize": 3, "markeredgewidth": 0.6, "color": BLUE}
_MEAN: Style = {"linestyle": "", "marker": "o", "markersize": 5, "color": INK, "markerfacecolor": "white"}


def plane(view: ModelView) -> Figure:
    decision = Decision(view)
    options = [row for row in decision.options if row.scenario != BASELINE]
    kept = sorted(options, key=lambda row: (not row.chosen, row.verdict != reasons.FRONTIER))[:_MOST_PANELS]
    shown = [row for row in options if row in kept]
    clouds = [_differences(decision, row.scenario) for row in shown]
    sheet = Sheet("The cost-effectiveness plane", len(shown), height=1.7, width=width_for(len(shown)))
    has_outliers = False
    for panel, row, cloud in zip(sheet.panels, shown, clouds, strict=True):
        low, high = _corners(cloud, row)
        inside = cloud.clip(low[:, None], high[:, None])
        is_beyond = (abs(cloud - inside) > 0).any(axis=0)
        has_outliers |= bool(is_beyond.any())
        panel.axes.plot(*inside[:, ~is_beyond], ".", color=BLUE, markersize=2.5, alpha=0.4, markeredgewidth=0)
        panel.axes.plot(*inside[:, is_beyond], **_BEYOND)
        panel.axes.plot(row.health_gained, row.extra_cost, **_MEAN)
        panel.axes.update_datalim([low, high])
        _frame(decision, panel)
        panel.title, panel.y_label = row.scenario, ""
    for row_of_panels in sheet.rows:
        row_of_panels[0].y_label = with_unit("Extra cost", decision.money)
    sheet.legend = [(Line2D([], [], **_MEAN), "Mean"), _willingness_entry(decision)]
    if has_outliers:
        sheet.legend.append((Line2D([], [], **_BEYOND), "A draw beyond the axes"))
    sheet.notes.append(
        f"A sample of {counted(clouds[0].shape[1], 'draw')}, each against the baseline's run of the same draw. "
        "Below the dashed line a scenario is worth its cost."
    )
    if len(shown) > 1:
        sheet.notes.append("Each panel has axes of its own.")
    if len(options) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(options) - len(shown), 'more scenario')}.")
    return sheet.finish()


def _corners(cloud: np.ndarray, row: OptionRow) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of a box around the origin, the mean and all but the outliers of the cloud."""
    points = np.vstack([np.nanquantile(cloud, [_TAIL, 1 - _TAIL], axis=1), (row.health_gained, row.extra_cost), (0, 0)])
    low, high = points.min(axis=0), points.max(axis=0)
    draws, slack = np.hstack([cloud, points.T]), 0.1 * (high - low)
    return np.maximum(low - slack, np.nanmin(draws, axis=1)), np.minimum(high + slack, np.nanmax(draws, axis=1))


def _differences(decision: Decision, scenario: str) -> np.ndarray:
    """Return a scenario's differences from the baseline, as [health gained or extra cost, draw]."""
    view, outcomes = decision.view, [decision.health, decision.cost]
    change = (view.scenario_draws[scenario][outcomes] - view.draws[outcomes]).iloc[view.some_rows(_MOST_DRAWS)]
    return change.to_numpy().T * np.array([[1 if view.higher_is_better(decision.health) else -1], [1]])


def _frame(decision: Decision, panel: Panel) -> None:
    axes = panel.axes
    axes.margins(0.07)
    axes.autoscale_view()
    x_limits, y_limits = axes.get_xlim(), axes.get_ylim()
    reference_line(axes, x=0)
    reference_line(axes, y=0)
    axes.plot(x_limits, decision.willingness_to_pay * np.array(x_limits), **_WILLINGNESS)
    axes.set(xlim=x_limits, ylim=y_limits)
    panel.x_label, panel.y_label = decision.health_label, with_unit("Extra cost", decision.money)


def _willingness_entry(decision: Decision) -> tuple[Line2D, str]:
    return Line2D([], [], **_WILLINGNESS), f"{decision.amount(decision.willingness_to_pay)} {decision.per_health}"


def option_style(position: int) -> Style:
    """Return the colour and the marker of one of a decision's options, which it keeps in every figure."""
    return {"color": series(position)["color"], "marker": _MARKERS[position % len(_MARKERS)]}


def frontier(view: ModelView) -> Figure:
    decision = Decision(view)
    sheet = Sheet("The cost-effectiveness frontier", height=2.6, width=FULL_WIDTH)
    panel, steps = sheet.panels[0], decision.frontier
    panel.axes.plot([row.health_gained for row in steps], [row.extra_cost for row in steps], color=INK, linewidth=1)
    ordered = sorted(decision.options, key=lambda row: (row.verdict != reasons.FRONTIER, row.extra_cost))
    for place, row in enumerate(ordered):
        own = option_style(decision.options.index(row))
        colour = own["color"] if place < _MOST_NAMED else MUTED
        face = colour if row.verdict == reasons.FRONTIER else "white"
        style: Style = {**own, "linestyle": "", "color": colour, "mfc": face}
        panel.axes.plot(row.health_gained, row.extra_cost, markersize=6, markeredgewidth=1.1, zorder=4, **style)
        if place < _MOST_NAMED:
            sheet.legend.append((Line2D([], [], markersize=6, markeredgewidth=1.1, **style), _described(row)))
    _frame(decision, panel)
    sheet.legend.append(_willingness_entry(decision))
    sheet.notes.append("Means over the draws. Each ICER is the slope of the frontier up to that option.")
    if len(ordered) > _MOST_NAMED:
        sheet.notes.append(f"The tables name {counted(len(ordered) - _MOST_NAMED, 'more option')}, in grey here.")
    return sheet.finish()


def _described(row: OptionRow) -> str:
    parts = [RULED_OUT.get(row.verdict) or (f"ICER {number(row.icer)}" if row.icer_against else "cheapest")]
    return f"{row.scenario}: {', '.join([*parts, 'chosen'] if row.chosen else parts)}"
