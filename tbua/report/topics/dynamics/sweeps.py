"""Single runs: the figures that a study asks for."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.over_time import say_why_empty, sheet_for, time_axis
from tbua.report.plotting.scales import scale_for_curves
from tbua.report.plotting.sheet import Panel
from tbua.report.plotting.style import series
from tbua.report.rows import distinct
from tbua.report.view import ModelView

_MOST_SHARED_CURVES = 8


def sweep(view: ModelView, name: str) -> Figure:
    """Draw a panel for each quantity and a curve for each case. With one case, quantities share a panel if they can."""
    table, title = view.rows("sweeps", figure=name), view.description.sweeps.get(name) or name
    quantities, cases = distinct(table["quantity"]), distinct(table["case"])
    peaks = table["value"].abs().groupby(table["quantity"]).max()
    if len(cases) == 1 and 1 < len(quantities) <= _MOST_SHARED_CURVES and peaks.max() <= 30 * peaks.min(skipna=False):
        sheet = sheet_for(title, 1)
        _curves(view, sheet.panels[0], table, "quantity", quantities, _shared_label(view, quantities))
        labels = [view.quantity_label(quantity) for quantity in quantities]
    else:
        sheet = sheet_for(title, len(quantities))
        for panel, quantity in zip(sheet.panels, quantities, strict=False):
            _curves(
                view,
                panel,
                table[table["quantity"] == quantity],
                "case",
                cases,
                view.quantity_title(quantity, unit=True),
            )
        labels = [_case_label(view, case) for case in cases] if len(cases) > 1 else []
    sheet.legend = [(Line2D([], [], **series(position)), label) for position, label in enumerate(labels)]
    if view.is_stochastic:
        sheet.notes.append("These are runs of the deterministic model.")
    if failed := distinct(table.loc[table["value"].isna(), "case"]):
        sheet.notes.append(f"The run failed for: {'; '.join(_case_label(view, case) for case in failed)}.")
    return sheet.finish()


def _shared_label(view: ModelView, quantities: list[str]) -> str:
    if not set(quantities) <= set(view.description.compartments):
        return "Value"
    units = {view.description.units[name] for name in quantities if name in view.description.units}
    return "Size of compartment" + (f" ({units.pop()})" if len(units) == 1 else "")


def _case_label(view: ModelView, case: str) -> str:
    return view.typeset_formula(case)


def _curves(view: ModelView, panel: Panel, rows: pd.DataFrame, column: str, names: list[str], label: str) -> None:
    if not np.isfinite(rows["value"]).any():
        say_why_empty(panel, rows, label)
        return
    for position, name in enumerate(names):
        curve = rows[rows[column] == name]
        panel.axes.plot(curve["time"], curve["value"], **series(position))
    scale_for_curves(panel.axes, (values for _, values in rows.groupby(column)["value"]), rows["value"])
    time_axis(view, panel, rows["time"], label)
