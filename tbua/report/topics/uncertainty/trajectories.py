"""Quantities over time: bands of the draws, scenarios against the baseline, and sweeps."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import band
from tbua.report.plotting.scales import scale_for_curves
from tbua.report.plotting.sheet import Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, GREY, INK, Style, series
from tbua.report.text.symbols import capitalized, counted, formula, sentence
from tbua.report.view import BASELINE, ModelView, distinct
from tbua.results import notes

_MOST_PANELS = 12
_MOST_SHARED_CURVES = 8
_NOMINAL: Style = {"color": INK, "linewidth": 0.9, "linestyle": (0, (3, 1.5))}


def _sheet(title: str, count: int) -> Sheet:
    shown = min(count, _MOST_PANELS)
    sheet = Sheet(title, shown, height=2.2 if shown == 1 else 1.35, width=width_for(shown))
    if count > shown:
        sheet.notes.append(f"The tables have {count - shown} more than these {shown}.")
    return sheet


def _time_axis(view: ModelView, panel: Panel, times: pd.Series, quantity: str) -> None:
    panel.axes.set_xlim(times.min(), times.max())
    panel.x_label, panel.y_label = view.time_label, quantity + ", log scale" * (panel.axes.get_yscale() == "log")


def _say_why_empty(panel: Panel, rows: pd.DataFrame, label: str) -> None:
    reasons = distinct(rows["note"]) if "note" in rows else []
    panel.say(sentence(f"No curve for {label}: {reasons[0] if reasons else 'the runs failed'}"))


def baseline_bands(view: ModelView) -> Figure:
    table = view.rows("bands", scenario=BASELINE)
    quantities = distinct(table["quantity"])
    if len(quantities) > _MOST_PANELS:
        quantities.sort(key=lambda name: (name in view.description.compartments, name not in view.description.infected))
    sheet = _sheet("The baseline over time", len(quantities))
    for panel, quantity in zip(sheet.panels, quantities, strict=False):
        rows, label = table[table["quantity"] == quantity], view.quantity_title(quantity, unit=True)
        if rows[["median", "nominal"]].isna().all(axis=None):
            _say_why_empty(panel, rows, label)
            continue
        band(panel.axes, rows["time"], rows["q025"], rows["q975"], BLUE)
        band(panel.axes, rows["time"], rows["q25"], rows["q75"], BLUE, 0.25)
        panel.axes.plot(rows["time"], rows["median"], color=BLUE)
        panel.axes.plot(rows["time"], rows["nominal"], **_NOMINAL)
        scale_for_curves(panel.axes, [rows["median"].fillna(rows["nominal"])], rows[["q025", "q975", "nominal"]])
        _time_axis(view, panel, rows["time"], label)
    sheet.legend = [
        (Line2D([], [], color=BLUE), "Median"),
        (Patch(color=BLUE, alpha=0.39, linewidth=0), "50% range"),
        (Patch(color=BLUE, alpha=0.18, linewidth=0), "95% range"),
        (Line2D([], [], **_NOMINAL), "Nominal values"),
    ]
    sheet.notes += _band_notes(view, table)
    return sheet.finish()


def _band_notes(view: ModelView, table: pd.DataFrame) -> list[str]:
    if not view.varying:
        return ["No parameter varies, so the ranges have no width."]
    draws = f"Ranges are taken at each time, over {counted(int(table['n'].fillna(0).max()), 'draw')}."
    parts = [part for note in distinct(table["note"]) for part in note.split(notes.SEPARATOR)]
    others = [part for part in dict.fromkeys(parts) if notes.PART_OF_DRAWS not in part]
    return [draws, *(sentence(capitalized(part)) for part in others[:1])]


def scenario_bands(view: ModelView, quantity: str) -> Figure:
    table, label = view.rows("bands", quantity=quantity), view.quantity_title(quantity, unit=True)
    baseline = table[table["scenario"] == BASELINE]
    scenarios = [name for name in distinct(table["scenario"]) if name != BASELINE]
    sheet = _sheet(f"{view.quantity_title(quantity)} in each scenario, against the baseline", len(scenarios))
    for panel, scenario in zip(sheet.panels, scenarios, strict=False):
        rows, panel.title = table[table["scenario"] == scenario], scenario
        if rows["median"].isna().all():
            _say_why_empty(panel, rows, label)
            continue
        band(panel.axes, baseline["time"], baseline["q025"], baseline["q975"], GREY, 0.3)
        band(panel.axes, rows["time"], rows["q025"], rows["q975"], BLUE, 0.25)
        panel.axes.plot(rows["time"], rows["median"], color=BLUE)
        panel.axes.plot(baseline["time"], baseline["median"], **_NOMINAL)
        # Every panel has the same axis, so that the scenarios can be compared.
        panel.axes.update_datalim(
            [(table["time"].min(), limit) for limit in (table["q025"].min(), table["q975"].max())]
        )
        scale_for_curves(
            panel.axes, (median for _, median in table.groupby("scenario")["median"]), table[["q025", "q975"]]
        )
        _time_axis(view, panel, rows["time"], label)
    sheet.legend = [
        ((Patch(color=BLUE, alpha=0.25, linewidth=0), Line2D([], [], color=BLUE)), "Scenario: median and 95% range"),
        ((Patch(color=GREY, alpha=0.3, linewidth=0), Line2D([], [], **_NOMINAL)), "Baseline"),
    ]
    sheet.notes += _band_notes(view, table)
    return sheet.finish()


def sweep(view: ModelView, name: str) -> Figure:
    """A panel for each quantity and a curve for each case; with one case, the quantities share a panel if they can."""
    table, title = view.rows("sweeps", figure=name), view.description.sweeps.get(name) or name
    quantities, cases = distinct(table["quantity"]), distinct(table["case"])
    peaks = table["value"].abs().groupby(table["quantity"]).max()
    if len(cases) == 1 and 1 < len(quantities) <= _MOST_SHARED_CURVES and peaks.max() <= 30 * peaks.min(skipna=False):
        sheet = _sheet(title, 1)
        _curves(view, sheet.panels[0], table, "quantity", quantities, _shared_label(view, quantities))
        labels = [view.quantity_label(quantity) for quantity in quantities]
    else:
        sheet = _sheet(title, len(quantities))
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
    if failed := distinct(table.loc[table["value"].isna(), "case"]):
        sheet.notes.append(f"The run failed for: {'; '.join(_case_label(view, case) for case in failed)}.")
    return sheet.finish()


def _shared_label(view: ModelView, quantities: list[str]) -> str:
    if not set(quantities) <= set(view.description.compartments):
        return "Value"
    units = {view.description.units[name] for name in quantities if name in view.description.units}
    return "Size of compartment" + (f" ({units.pop()})" if len(units) == 1 else "")


def _case_label(view: ModelView, case: str) -> str:
    return formula(case, view.parameters)


def _curves(view: ModelView, panel: Panel, rows: pd.DataFrame, column: str, names: list[str], label: str) -> None:
    if not np.isfinite(rows["value"]).any():
        _say_why_empty(panel, rows, label)
        return
    for position, name in enumerate(names):
        curve = rows[rows[column] == name]
        panel.axes.plot(curve["time"], curve["value"], **series(position))
    scale_for_curves(panel.axes, (values for _, values in rows.groupby(column)["value"]), rows["value"])
    _time_axis(view, panel, rows["time"], label)
