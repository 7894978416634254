"""Two levers together: the aim at the nominal values, and its probability."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Panel, Sheet
from tbua.report.plotting.style import INK, Style
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import R0, symbol
from tbua.report.topics.control.aims import AimView
from tbua.report.view import ModelView

_HALO = [withStroke(linewidth=3, foreground="white")]
_NOMINAL_POINT: Style = {"linestyle": "", "marker": "*", "markersize": 9, "color": INK, "mfc": "white", "mew": 0.7}


def lever_grid(view: ModelView, x_lever: str, y_lever: str, goal: str = "") -> Figure:
    aim = AimView(view, goal)
    rows = aim.grids[(aim.grids["x_lever"] == x_lever) & (aim.grids["y_lever"] == y_lever)]
    r0 = "" if goal else view.outcome_label(view.control_number)
    column, subject, edge, paint = ("margin", "Margin", 0, _paint_margin) if goal else ("R0", r0, 1, _paint_r0)
    title = f"Two levers together: {symbol(x_lever)} and {symbol(y_lever)}"
    sheet = Sheet(f"{title}, for “{goal}”" if goal else title, 2, height=2.3)
    level, chance = (
        rows.pivot_table(index="y", columns="x", values=name, dropna=False) for name in (column, "probability")
    )
    crosses = rows[column].min() < edge < rows[column].max()
    sheet.panels[0].title = f"{subject}, others at their nominal values"
    sheet.panels[1].title = f"{aim.chance}, others uncertain"
    for panel, surface, painter in zip(sheet.panels, (level, chance), (paint, _paint_chance), strict=True):
        if not np.isfinite(surface.to_numpy()).any() or min(surface.shape) < 2:
            panel.say(f"No surface: {'the goal' if goal else R0} has no value on this grid.")
            continue
        panel.axes.set(xscale=rows["x_scale"].iloc[0] or "linear", yscale=rows["y_scale"].iloc[0] or "linear")
        painter(panel, surface)
        if crosses:
            line: Style = {"colors": INK, "linewidths": 1.4, "path_effects": _HALO}
            panel.axes.contour(level.columns, level.index, level, levels=[edge], **line)
        nominal = view.parameters[x_lever].value, view.parameters[y_lever].value
        panel.axes.plot(*nominal, scalex=False, scaley=False, **_NOMINAL_POINT)
        panel.x_label, panel.y_label = (view.parameter_label(lever, unit=True) for lever in (x_lever, y_lever))
    sheet.legend = [(Line2D([], [], **_NOMINAL_POINT), "Nominal values")]
    if crosses:
        sheet.legend.append((Line2D([], [], color=INK, linewidth=1.4), "The goal is just met" if goal else f"{R0} = 1"))
    elif level.notna().any(axis=None):
        sheet.notes.append(f"{'The margin' if goal else R0} does not cross {edge} on this grid.")
    if goal:
        sheet.notes.append("The margin is how far the nominal run is inside the goal, as a share: it is met above 0.")
    return sheet.finish()


def _paint_margin(panel: Panel, surface: pd.DataFrame) -> None:
    values = surface.to_numpy()[np.isfinite(surface.to_numpy())]
    low, high = values.min(), values.max()
    levels = np.asarray(MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, max(high, low + 0.01)))
    _paint(panel, surface, levels, [number(round(level, 12), 4, trim=True) for level in levels], "Blues")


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
