"""The leading indices as curves with their intervals: over time, and over the size of the sample."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.marks import band, reference_line
from tbua.report.plotting.sheet import Panel, Sheet, notice, width_for
from tbua.report.plotting.style import Style, series
from tbua.report.rows import distinct
from tbua.report.text.symbols import LEVER_SIGN, sentence
from tbua.report.topics.sensitivity.doubts import doubts
from tbua.report.view import BASELINE, ModelView, method_title

_SHARES = ("sobol_first", "sobol_total")
_MOST_CURVES, _MOST_QUANTITIES = 6, 6


def over_time(view: ModelView) -> Figure:
    table = view.tables["indices_over_time"]
    quantities, methods = distinct(table["quantity"])[:_MOST_QUANTITIES], _methods_over_time(view)
    leading = _styled(view, _leading_over_time(view))
    sheet = Sheet(
        "Sensitivity over time",
        len(quantities) * len(methods),
        columns=len(methods),
        height=1.7,
        width=width_for(len(methods)),
    )
    for row, quantity in zip(sheet.rows, quantities, strict=True):
        for panel, method in zip(row, methods, strict=True):
            rows = view.rows("indices_over_time", quantity=quantity, method=method)
            panel.title, panel.x_label = view.quantity_title(quantity), view.time_label
            panel.x_is_clock = True
            if _curves(panel, rows, "time", method, leading):
                panel.axes.set_xlim(table["time"].min(), table["time"].max())
            else:
                panel.say(sentence(f"No indices: {(distinct(rows['note']) or ['it does not vary'])[-1]}"))
    _explain(view, sheet, leading)
    if hidden := table["quantity"].nunique() - len(quantities):
        sheet.notes.append(f"The tables follow {hidden} more.")
    shown = table[table["parameter"].isin(list(leading))]
    sheet.notes += doubts(shown["codes"])
    if shown.loc[shown["time"] > view.description.start, "estimate"].isna().any():
        sheet.notes.append("A curve has a gap where the quantity does not vary or the runs failed.")
    return sheet.finish()


def convergence(view: ModelView) -> Figure:
    title, table = "Is the sample large enough?", view.rows("convergence", scenario=BASELINE)
    table = table[table["estimate"].notna()]
    outcomes = [x for x in view.featured if x in set(table["outcome"]) and not view.restates_r0(x)]
    sizes = table.groupby("method")["n"].nunique()
    # A method with one size of sample has nothing to show, unless that is so of them all.
    methods = [method for method in ("prcc", *_SHARES) if sizes.get(method, 0) >= min(2, sizes.max())]
    if not outcomes or not methods:
        return notice(title, "There is nothing to converge: the main outcomes have no indices.")
    table = table[table["outcome"].isin(outcomes)]
    final = table[table["n"] == table.groupby(["outcome", "method"])["n"].transform("max")]
    leading = _styled(view, _leading(final, "outcome", methods[-1]))
    sheet = Sheet(title, len(outcomes) * len(methods), columns=len(methods), height=1.35, width=width_for(len(methods)))
    for row, outcome in zip(sheet.rows, outcomes, strict=True):
        for panel, method in zip(row, methods, strict=True):
            panel.title = view.outcome_label(outcome)
            panel.x_label = "Draws" if method == "prcc" else "Base rows"
            rows = table[(table["outcome"] == outcome) & (table["method"] == method)]
            if _curves(panel, rows, "n", method, leading, marker="o", markersize=2):
                panel.axes.set_xscale("log")
            else:
                panel.say(sentence(f"No indices: {view.why_no_indices(outcome, method) or 'the sample is too small'}"))
    _explain(view, sheet, leading)
    return sheet.finish()


def _methods_over_time(view: ModelView) -> list[str]:
    present = set(view.tables["indices_over_time"]["method"])
    return [method for method in (view.signed_method, *_SHARES) if method in present]


def _leading_over_time(view: ModelView) -> list[str]:
    methods = _methods_over_time(view)
    return _leading(view.tables["indices_over_time"], "quantity", methods[-1]) if methods else []


def _styled(view: ModelView, parameters: list[str]) -> dict[str, Style]:
    """Return each parameter's colour and dashes, which are the same in both figures."""
    order = list(dict.fromkeys([*_leading_over_time(view), *parameters]))
    return {name: series(order.index(name)) for name in parameters}


def _leading(table: pd.DataFrame, subject: str, method: str) -> list[str]:
    """Return the parameters with the largest indices, taken from each subject in turn."""
    rows = table[table["method"] == method]
    rows = rows if rows["estimate"].notna().any() else table
    sizes = rows["estimate"].abs().groupby([rows[subject], rows["parameter"]], sort=False).mean()
    sizes = sizes[sizes > 0].sort_values(ascending=False, kind="stable")
    places = sizes.groupby(level=0).cumcount().sort_values(kind="stable")
    return list(dict.fromkeys(places.index.get_level_values(1)))[:_MOST_CURVES]


def _curves(panel: Panel, rows: pd.DataFrame, x: str, method: str, lines: Mapping[str, Style], **style: Any) -> bool:
    """Draw each parameter's index against `x`, and return whether there was any to draw."""
    drawn = False
    for name, line in lines.items():
        curve = rows[rows["parameter"] == name].sort_values(x)
        if (curve["estimate"].abs() > 0).any():
            band(panel.axes, curve[x], curve["ci_low"], curve["ci_high"], line["color"], 0.15)
            panel.axes.plot(curve[x], curve["estimate"], **line, **style)
            if len(curve) == 1:  # its band has no width
                panel.axes.vlines(curve[x], curve["ci_low"], curve["ci_high"], line["color"], alpha=0.4)
            drawn = True
    if drawn:
        reference_line(panel.axes, y=0)
        low, high = panel.axes.get_ylim()
        # The wild interval of a tiny sample runs off the panel, rather than flatten the rest.
        least, most = min(-0.25, 1.1 * rows["estimate"].min()), max(1.25, 1.1 * rows["estimate"].max())
        panel.axes.set_ylim((-1.05, 1.05) if method == "prcc" else (max(low, least), min(high, most)))
        panel.y_label = method_title(method)
    return drawn


def _explain(view: ModelView, sheet: Sheet, leading: Mapping[str, Style]) -> None:
    sheet.legend = [(Line2D([], [], **line), view.signed_symbol(name)) for name, line in leading.items()]
    if leading:
        levers = f" {LEVER_SIGN} marks a lever." if any(map(view.is_lever, leading)) else ""
        sheet.notes.append(f"The leading parameters, with 95% intervals.{levers}")
