"""The chance of control along one lever, and over two."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from tbua.report.plotting.marks import reference_line
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Panel, Sheet, notice, width_for
from tbua.report.plotting.style import FAINT, INK, ORANGE, Style
from tbua.report.rows import distinct
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import R0, listed, symbol
from tbua.report.view import ModelView

_MOST_PANELS = 12
_CHANCE = f"P({R0} < 1)"
_NOMINAL: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
_HALO = [withStroke(linewidth=3, foreground="white")]
_NEEDED: Style = {
    "linestyle": "",
    "marker": "o",
    "markersize": 3.5,
    "color": INK,
    "markerfacecolor": "white",
    "mew": 0.8,
}
_NOMINAL_POINT: Style = {
    "linestyle": "",
    "marker": "*",
    "markersize": 9,
    "color": INK,
    "markerfacecolor": "white",
    "mew": 0.7,
}


def control_curves(view: ModelView) -> Figure:
    title, table = "Probability of control along each lever", view.tables["control_curves"]
    moving, flat = [], {}
    for lever in distinct(table["lever"]):
        chances = table.loc[table["lever"] == lever, "p_control"]
        if chances.max() > chances.min():
            moving.append(lever)
        else:
            flat[lever] = percent(chances.max()) if chances.notna().any() else "unknown"
    notes = [
        f"{_CHANCE} is {chance} at every value tried of {listed(symbol(n) for n in flat if flat[n] == chance)}."
        for chance in dict.fromkeys(flat.values())
    ]
    if not moving:
        return notice(title, " ".join(notes))
    shown = moving[:_MOST_PANELS]
    sheet = Sheet(title, len(shown), height=1.35 if len(shown) > 1 else 2, width=width_for(len(shown)))
    for panel, lever in zip(sheet.panels, shown, strict=True):
        _control_curve(view, panel, lever, table[table["lever"] == lever])
    for row in sheet.rows:
        row[0].y_label = _CHANCE
    sheet.legend = [(Line2D([], [], **_NOMINAL), "Nominal value")]
    if any(_has_range(view, lever) for lever in shown):
        sheet.legend.append((Patch(color=FAINT), "The lever's range"))
    found = view.tables["thresholds"].dropna(subset="value")
    if len(found):
        levels = listed(percent(chance) for chance in sorted(set(found["probability"])))
        sheet.legend.append((Line2D([], [], **_NEEDED), f"Needed for {levels}"))
    sheet.notes += ["The other parameters keep their uncertainty.", *notes]
    if len(moving) > len(shown):
        sheet.notes.append(f"The tables have {len(moving) - len(shown)} more levers.")
    return sheet.finish()


def _has_range(view: ModelView, lever: str) -> bool:
    return bool(view.parameters[lever].low < view.parameters[lever].high)


def _control_curve(view: ModelView, panel: Panel, lever: str, rows: pd.DataFrame) -> None:
    axes, parameter = panel.axes, view.parameters[lever]
    logarithmic = rows["scale"].iloc[0] == "log"
    axes.set_xscale("log" if logarithmic else "linear")
    axes.plot(rows["value"], rows["p_control"], color=ORANGE, linewidth=1.6)
    needed = view.rows("thresholds", lever=lever).dropna(subset="value")
    axes.plot(needed["value"], needed["probability"], **_NEEDED)
    low, high = axes.get_xlim()
    if _has_range(view, lever):
        axes.axvspan(max(parameter.low, low), min(parameter.high, high), color=FAINT, linewidth=0, zorder=0)
    reference_line(axes, x=parameter.value, **_NOMINAL)
    axes.set(xlim=(low, high), ylim=(-0.03, 1.03))
    panel.x_label = view.parameter_label(lever, unit=True)


def lever_grid(view: ModelView, x_lever: str, y_lever: str) -> Figure:
    rows = view.rows("lever_grids", x_lever=x_lever, y_lever=y_lever)
    sheet = Sheet(f"Two levers together: {symbol(x_lever)} and {symbol(y_lever)}", 2, height=2.3)
    r0, chance = (rows.pivot_table(index="y", columns="x", values=name, dropna=False) for name in ("R0", "p_control"))
    crosses = rows["R0"].min() < 1 < rows["R0"].max()
    sheet.panels[0].title, sheet.panels[1].title = (
        f"{R0}, others at their nominal values",
        f"{_CHANCE}, others uncertain",
    )
    for panel, surface, paint in zip(sheet.panels, (r0, chance), (_paint_r0, _paint_chance), strict=True):
        if not np.isfinite(surface.to_numpy()).any() or min(surface.shape) < 2:
            panel.say(f"No surface: {R0} has no value on this grid.")
            continue
        panel.axes.set(xscale=rows["x_scale"].iloc[0] or "linear", yscale=rows["y_scale"].iloc[0] or "linear")
        paint(panel, surface)
        if crosses:
            panel.axes.contour(r0.columns, r0.index, r0, levels=[1], colors=INK, linewidths=1.4, path_effects=_HALO)
        nominal = view.parameters[x_lever].value, view.parameters[y_lever].value
        panel.axes.plot(*nominal, scalex=False, scaley=False, **_NOMINAL_POINT)
        panel.x_label, panel.y_label = (view.parameter_label(lever, unit=True) for lever in (x_lever, y_lever))
    sheet.legend = [(Line2D([], [], **_NOMINAL_POINT), "Nominal values")]
    if crosses:
        sheet.legend.append((Line2D([], [], color=INK, linewidth=1.4), f"{R0} = 1"))
    elif r0.notna().any(axis=None):
        sheet.notes.append(f"{R0} does not cross 1 on this grid.")
    return sheet.finish()


def _paint_r0(panel: Panel, surface: pd.DataFrame) -> None:
    values = surface.to_numpy()[np.isfinite(surface.to_numpy())]
    low, high = values.min(), values.max()
    if spans_decades(values, 12):
        powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
        multiples = (1, 1.5, 2, 3, 5, 7) if high < 50 * low else (1, 2, 5) if high < 1e4 * low else (1,)
        levels = np.array([multiple * 10.0**power for power in powers for multiple in multiples])
        levels = levels[np.searchsorted(levels, low, "right") - 1 : np.searchsorted(levels, high) + 1]
    else:
        levels = np.asarray(MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, max(high, low * 1.01, 1e-12)))
    _paint(panel, surface, levels, [number(level, 4, trim=True) for level in levels], "Blues")


def _paint_chance(panel: Panel, surface: pd.DataFrame) -> None:
    levels = np.array([0, 0.05, 0.2, 0.5, 0.8, 0.95, 1])
    _paint(panel, surface.clip(1e-9, 1 - 1e-9), levels, [percent(level) for level in levels], "Purples")


def _paint(panel: Panel, surface: pd.DataFrame, levels: np.ndarray, labels: list[str], palette: str) -> None:
    colours = sns.color_palette(palette, len(levels) - 1)
    filled = panel.axes.contourf(surface.columns, surface.index, surface, levels=levels, colors=colours)
    every = 1 + len(levels) // 13
    panel.add_colour_bar(filled, list(levels[::every]), labels[::every])
