"""The baseline over time, with the ranges of the draws."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import band, reference_line
from tbua.report.plotting.over_time import MOST_PANELS, NOMINAL, band_notes, say_why_empty, sheet_for, time_axis
from tbua.report.plotting.scales import scale_for_curves
from tbua.report.plotting.style import BLUE, RED
from tbua.report.rows import distinct
from tbua.report.view import BASELINE, ModelView


def baseline_bands(view: ModelView) -> Figure:
    table = view.rows("bands", scenario=BASELINE)
    quantities = distinct(table["quantity"])
    if len(quantities) > MOST_PANELS:
        quantities.sort(key=lambda name: (name in view.description.compartments, name not in view.description.infected))
    sheet = sheet_for("The baseline over time", len(quantities))
    for panel, quantity in zip(sheet.panels, quantities, strict=False):
        rows, label = table[table["quantity"] == quantity], view.quantity_title(quantity, unit=True)
        if len(quantities) > 1:  # a small panel has more room above it than beside it
            panel.title = label
        if rows[["median", "nominal"]].isna().all(axis=None):
            say_why_empty(panel, rows, label)
            continue
        band(panel.axes, rows["time"], rows["q025"], rows["q975"], BLUE)
        band(panel.axes, rows["time"], rows["q25"], rows["q75"], BLUE, 0.25)
        panel.axes.plot(rows["time"], rows["median"], color=BLUE)
        panel.axes.plot(rows["time"], rows["nominal"], **NOMINAL)
        scale_for_curves(panel.axes, [rows["median"].fillna(rows["nominal"])], rows[["q025", "q975", "nominal"]])
        if quantity == "Re" and quantity not in view.description.compartments:
            reference_line(panel.axes, y=1, color=RED, linestyle="--")
        time_axis(view, panel, rows["time"], "" if panel.title else label)
    sheet.legend = [
        (Line2D([], [], color=BLUE), "Median"),
        (Patch(color=BLUE, alpha=0.39, linewidth=0), "50% range"),
        (Patch(color=BLUE, alpha=0.18, linewidth=0), "95% range"),
        (Line2D([], [], **NOMINAL), "Deterministic run" if view.is_stochastic else "Nominal values"),
    ]
    sheet.notes += band_notes(view, table)
    return sheet.finish()
