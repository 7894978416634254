"""Phase portraits: one quantity against another, along each run."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.sheet import NARROW, Panel, Sheet
from tbua.report.plotting.style import BLUE, INK, Style, series
from tbua.report.rows import distinct
from tbua.report.view import ModelView

_MOST_NAMED_CURVES = 8
_ARROW_AT, _ARROW_LENGTH = 0.3, 0.01  # shares of a curve's length
_STATE: Style = {"linestyle": "", "marker": "o", "markersize": 6, "color": INK, "zorder": 5, "clip_on": False}


def portrait(view: ModelView, name: str) -> Figure:
    table = view.rows("sweeps", figure=name)
    quantities, cases = distinct(table["quantity"]), distinct(table["case"])
    sheet = Sheet(view.description.sweeps.get(name) or name, height=3.0, width=NARROW)
    panel, paths = sheet.panels[0], table["value"].to_numpy().reshape(len(cases), 2, -1)
    if not np.isfinite(paths).all(axis=1).any():
        panel.say("No curve: the runs failed.")
        return sheet.finish()
    spans = np.nanmax(paths, axis=(0, 2)) - np.nanmin(paths, axis=(0, 2))
    is_named = 1 < len(cases) <= _MOST_NAMED_CURVES
    for position, (case, path) in enumerate(zip(cases, paths, strict=True)):
        style = series(position) if is_named else {"color": BLUE}
        _orbit(panel, path[:, np.isfinite(path).all(axis=0)], np.where(spans > 0, spans, 1), style)
        sheet.legend += [(Line2D([], [], **style), view.typeset_formula(case))] if is_named else []
    if view.description.portraits[name]:
        sheet.legend += _equilibria(view, panel, quantities)
    panel.x_label, panel.y_label = (view.quantity_title(quantity, unit=True) for quantity in quantities)
    sheet.notes.append("Each run starts at a dot, and follows its arrow.")
    if len(view.description.compartments) > 2:
        sheet.notes.append("Curves can cross, as they are projections.")
    if failed := distinct(table.loc[table["value"].isna(), "case"]):
        sheet.notes.append(f"The run failed for: {'; '.join(map(view.typeset_formula, failed))}.")
    return sheet.finish()


def _orbit(panel: Panel, path: np.ndarray, spans: np.ndarray, style: Style) -> None:
    panel.axes.plot(*path, **style, marker="o", markersize=3, markevery=[0] if path.size else None)
    travelled = np.append(0, np.cumsum(np.hypot(*(np.diff(path) / spans[:, None]))))
    if travelled[-1] > 0:
        ends = travelled[-1] * _ARROW_AT + np.array([0, _ARROW_LENGTH * min(travelled[-1], 1)])
        tail, head = np.array([np.interp(ends, travelled, values) for values in path]).T
        arrow = {"arrowstyle": "-|>", "color": style["color"], "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
        panel.axes.annotate("", tuple(head), tuple(tail), arrowprops=arrow)


def _equilibria(view: ModelView, panel: Panel, quantities: list[str]) -> list[tuple[Any, str]]:
    """Mark the equilibria, if both axes are compartments. One with a note holds only under its conditions."""
    rows = view.rows("equilibria", note="")
    rows = rows[rows["compartment"].isin(quantities)]
    legend = []
    for is_stable, label in ((True, "Stable equilibrium"), (False, "Unstable equilibrium")):
        own = rows[rows["stable"].eq(is_stable)]
        x, y = (own.loc[own["compartment"] == name, "value"] for name in quantities)
        if len(x) and len(x) == len(y):
            legend.append((panel.axes.plot(x, y, **_STATE, mfc=INK if is_stable else "white")[0], label))
    return legend
