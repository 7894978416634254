"""The optimal controls over time, and the compartments and adjoints under them."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.over_time import NOMINAL, sheet_for, time_axis
from tbua.report.plotting.scales import scale_for_curves
from tbua.report.plotting.sheet import Sheet
from tbua.report.plotting.style import FAINT, GREY, series
from tbua.report.rows import distinct
from tbua.report.topics.optimal_control.schedules import Schedules
from tbua.report.topics.optimisation.mixes import OptimumRow
from tbua.report.view import BASELINE, ModelView

_MOST_CURVES = 8


def _shown(schedules: Schedules, sheet: Sheet) -> list[OptimumRow]:
    """Return the optima to draw, those with most controls first, and put them in the legend."""
    rows = schedules.solved[::-1]
    if len(rows) > _MOST_CURVES:
        sheet.notes.append(f"The tables have {len(rows) - _MOST_CURVES} more strategies.")
    sheet.legend = [(Line2D([], [], **series(i)), row.scenario) for i, row in enumerate(rows[:_MOST_CURVES])]
    return rows[:_MOST_CURVES]


def controls(view: ModelView, problem: str) -> Figure:
    schedules, table = Schedules(view, problem), view.rows("optimal_levers", problem=problem)
    names = distinct(table["lever"])
    sheet = sheet_for(f"The optimal controls of “{problem}”", len(names))
    rows = _shown(schedules, sheet)
    paths = list(map(schedules.paths, rows))
    for panel, name in zip(sheet.panels, names, strict=False):
        own = table[table["lever"] == name]
        for bound in own[["low", "high"]].iloc[0]:
            panel.axes.axhline(bound, color=FAINT, linewidth=2.5, zorder=0)
        for position, path in enumerate(paths):
            if name in path:
                panel.axes.plot(path[name]["time"], path[name]["value"], **series(position))
        if name in paths[0]:
            panel.axes.plot(paths[0][name]["time"], paths[0][name]["nominal"], **NOMINAL)
        time_axis(view, panel, own["time"], view.parameter_label(name, unit=True))
    if table["nominal"].notna().any():
        sheet.legend.append((Line2D([], [], **NOMINAL), f"{rows[0].scenario} for the nominal values"))
    sheet.legend.append((Line2D([], [], color=FAINT, linewidth=2.5), "Bounds"))
    return sheet.finish()


def compartments(view: ModelView, problem: str) -> Figure:
    sheet = _curves(view, problem, "value", f"The compartments under “{problem}”")
    sheet.legend.append((Line2D([], [], color=GREY), "Baseline"))
    return sheet.finish()


def adjoints(view: ModelView, problem: str) -> Figure:
    return _curves(view, problem, "adjoint", f"The adjoints of “{problem}”").finish()


def _curves(view: ModelView, problem: str, column: str, title: str) -> Sheet:
    table = view.rows("control_trajectories", problem=problem)
    names = sorted(distinct(table["compartment"]), key=lambda name: name not in view.description.infected)
    sheet = sheet_for(title, len(names))
    styles = {BASELINE: {"color": GREY}} | {
        x.scenario: series(i) for i, x in enumerate(_shown(Schedules(view, problem), sheet))
    }
    for panel, name in zip(sheet.panels, names, strict=False):
        own = table[table["compartment"] == name]
        curves = {scenario: own[own["scenario"] == scenario] for scenario in styles}
        for scenario, curve in curves.items():
            panel.axes.plot(curve["time"], curve[column], **styles[scenario])
        if column == "value":
            scale_for_curves(panel.axes, (curve[column] for curve in curves.values()), own[column])
        label = view.quantity_title(name, unit=True) if column == "value" else f"Adjoint of {view.quantity_label(name)}"
        time_axis(view, panel, own["time"], label)
    if view.varying:
        sheet.notes.append("The parameters are at their nominal values.")
    return sheet
