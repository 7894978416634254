"""The chance of control, or of meeting a goal, along each lever."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import reference_line
from tbua.report.plotting.sheet import Panel, Sheet, notice, width_for
from tbua.report.plotting.style import FAINT, GREY, INK, ORANGE, Style
from tbua.report.rows import distinct
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import listed, symbol
from tbua.report.topics.control.aims import AimView, below_one
from tbua.report.view import ModelView
from tbua.results.reasons import control as reasons

_MOST_PANELS = 12
_CHANCE: Style = {"color": ORANGE, "linewidth": 1.6}
_BELOW_ONE: Style = {"color": GREY, "linewidth": 1.1, "linestyle": "--"}
_NOMINAL: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
_NEEDED: Style = {
    "linestyle": "",
    "marker": "o",
    "markersize": 3.5,
    "color": INK,
    "markerfacecolor": "white",
    "mew": 0.8,
}
_RULED_OUT: Style = {"linestyle": "", "marker": "x", "markersize": 4.5, "color": INK, "mew": 1}
_NO_OPTION = (reasons.WRONG_WAY_VERDICT, reasons.HARMFUL_VERDICT)


def control_curves(view: ModelView, goal: str = "") -> Figure:
    aim = AimView(view, goal)
    title, table = (
        f"Probability of {aim.phrase if goal or aim.is_elimination else 'control'} along each lever",
        aim.curves,
    )
    moving, flat = [], {}
    for lever in distinct(table["lever"]):
        chances = table.loc[table["lever"] == lever, "probability"]
        below = table.loc[table["lever"] == lever, "p_control"] if aim.is_elimination else chances
        if chances.max() > chances.min() or below.max() > below.min():
            moving.append(lever)
        else:
            flat[lever] = percent(chances.max()) if chances.notna().any() else "unknown"
    notes = [
        f"{aim.chance} is {chance} at every value tried of {listed(symbol(n) for n in flat if flat[n] == chance)}."
        for chance in dict.fromkeys(flat.values())
    ]
    if not moving:
        return notice(title, " ".join(notes))
    shown = moving[:_MOST_PANELS]
    sheet = Sheet(title, len(shown), height=1.35 if len(shown) > 1 else 2, width=width_for(len(shown)))
    for panel, lever in zip(sheet.panels, shown, strict=True):
        _control_curve(aim, panel, lever, table[table["lever"] == lever])
    for row in sheet.rows:
        row[0].y_label = "Probability" if aim.is_elimination else aim.chance
    sheet.legend = [(Line2D([], [], **_NOMINAL), "Nominal value")]
    if aim.is_elimination:
        sheet.legend[:0] = [(Line2D([], [], **_CHANCE), "Elimination"), (Line2D([], [], **_BELOW_ONE), below_one(view))]
    if any(_has_range(view, lever) for lever in shown):
        sheet.legend.append((Patch(color=FAINT), "The lever's range"))
    found = aim.thresholds[aim.thresholds["lever"].isin(shown)].dropna(subset="value")
    if not found["verdict"].isin(_NO_OPTION).all():
        levels = listed(percent(chance) for chance in sorted(set(found["probability"])))
        sheet.legend.append((Line2D([], [], **_NEEDED), f"Needed for {levels}"))
    if found["verdict"].isin(_NO_OPTION).any():
        sheet.legend.append((Line2D([], [], **_RULED_OUT), "Not an option: wrong way, or harmful"))
    sheet.notes += ["The other parameters keep their uncertainty.", *notes]
    if aim.timing:
        sheet.notes.append(f"Each lever moves{aim.timing}.")
    if len(moving) > len(shown):
        sheet.notes.append(f"The tables have {len(moving) - len(shown)} more levers.")
    return sheet.finish()


def _has_range(view: ModelView, lever: str) -> bool:
    return bool(view.parameters[lever].low < view.parameters[lever].high)


def _control_curve(aim: AimView, panel: Panel, lever: str, rows: pd.DataFrame) -> None:
    view = aim.view
    axes, parameter = panel.axes, view.parameters[lever]
    logarithmic = rows["scale"].iloc[0] == "log"
    axes.set_xscale("log" if logarithmic else "linear")
    if aim.is_elimination:
        axes.plot(rows["value"], rows["p_control"], **_BELOW_ONE)
    axes.plot(rows["value"], rows["probability"], **_CHANCE)
    found = aim.thresholds[aim.thresholds["lever"] == lever].dropna(subset="value")
    ruled_out = found["verdict"].isin(_NO_OPTION)
    for points, style in ((found[~ruled_out], _NEEDED), (found[ruled_out], _RULED_OUT)):
        axes.plot(points["value"], points["probability"], **style)
    low, high = axes.get_xlim()
    if _has_range(view, lever):
        axes.axvspan(max(parameter.low, low), min(parameter.high, high), color=FAINT, linewidth=0, zorder=0)
    reference_line(axes, x=parameter.value, **_NOMINAL)
    axes.set(xlim=(low, high), ylim=(-0.03, 1.03))
    panel.x_label = view.parameter_label(lever, unit=True)
