"""Sample paths against the deterministic run."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.over_time import NOMINAL, sheet_for, time_axis
from tbua.report.plotting.style import BLUE, Style
from tbua.report.rows import distinct
from tbua.report.view import ModelView

_PATH: Style = {"color": BLUE, "linewidth": 0.6, "alpha": 0.45}


def sample_paths(view: ModelView) -> Figure:
    table = view.tables["sample_paths"]
    quantities = distinct(table["quantity"])
    sheet = sheet_for("Stochastic runs at the nominal values", len(quantities))
    for panel, quantity in zip(sheet.panels, quantities, strict=False):
        rows, label = table[table["quantity"] == quantity], view.quantity_title(quantity, unit=True)
        if len(quantities) > 1:
            panel.title = label
        for _, run in rows.groupby("run"):
            panel.axes.plot(run["time"], run["value"], **_PATH)
        panel.axes.plot(run["time"], run["deterministic"], **NOMINAL)
        time_axis(view, panel, rows["time"], "" if panel.title else label)
    sheet.legend = [
        (Line2D([], [], **_PATH), f"{table['run'].nunique()} stochastic runs"),
        (Line2D([], [], **NOMINAL), "Deterministic run"),
    ]
    return sheet.finish()
