"""The equilibria along a parameter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.marks import reference_line
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Sheet, width_for
from tbua.report.plotting.style import BLUE, GREY, INK, RED, Style
from tbua.report.rows import distinct
from tbua.report.text.numbers import exact
from tbua.report.text.symbols import R0, symbol
from tbua.report.view import ModelView

_STABILITY: dict[str, Style] = {
    "Stable": {"color": BLUE, "linewidth": 1.7},
    "Unstable": {"color": RED, "linewidth": 1.4, "linestyle": (0, (3, 1.5))},
    "Stability undecided": {"color": GREY, "linewidth": 1.4, "linestyle": (0, (1, 1))},
}
_NOMINAL: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
_MARK: Style = {"color": INK, "linestyle": "", "markersize": 4.5, "zorder": 5}
_POINTS: dict[str, tuple[str, Style]] = {
    "fold": ("Fold", {**_MARK, "marker": "o"}),
    "hopf": ("Hopf point", {**_MARK, "marker": "s", "markerfacecolor": "white"}),
}
_MOST_TERMS = 4


def bifurcation_diagram(view: ModelView, parameter: str) -> Figure:
    table = view.rows("bifurcation", parameter=parameter)
    quantity = table["quantity"].iloc[0]
    if not quantity:  # stored by an earlier release
        table, quantity = table.assign(shown=table["infected"]), "Infected" if view.description.infected else "Total"
    columns = {"value": view.parameter_label(parameter, unit=True)}
    if table["R0"].max() > table["R0"].min():
        columns["R0"] = view.r0_label
    sheet = Sheet(f"Equilibria along {symbol(parameter)}", len(columns), height=2.0, width=width_for(len(columns)))
    drawn = set()
    for panel, (column, label) in zip(sheet.panels, columns.items(), strict=True):
        logarithmic = spans_decades(table[column], 1000)
        panel.axes.set_xscale("log" if logarithmic else "linear")
        for branch in distinct(table["branch"]):
            drawn |= _branch(panel.axes, table[table["branch"] == branch], column)
        for kind, rows in table[table["point"] != ""].groupby("point"):
            panel.axes.plot(rows[column], rows["shown"], **_POINTS[str(kind)][1])
        panel.x_label, panel.y_label = label, f"{_in_words(view, quantity)} at equilibrium"
        if not table["shown"].abs().max() > 0:
            panel.axes.set_ylim(-0.05, 1)
    sheet.legend = [(Line2D([], [], **style), name) for name, style in _STABILITY.items() if name in drawn]
    sheet.legend += [(Line2D([], [], **x), name) for kind, (name, x) in _POINTS.items() if kind in set(table["point"])]
    sheet.notes += map(view.typeset_note, filter(None, distinct(table["note"])))
    nominal = view.parameters[parameter].value
    if table["value"].min() <= nominal <= table["value"].max():
        sheet.legend.append((reference_line(sheet.panels[0].axes, x=nominal, **_NOMINAL), "Nominal value"))
    else:
        sheet.notes.append(f"The nominal value, {exact(nominal)}, lies outside this span.")
    if "R0" in columns and table["R0"].min() <= 1 <= table["R0"].max():
        sheet.legend.append((reference_line(sheet.panels[1].axes, x=1), f"{R0} = 1"))
    if len(view.persists_below_threshold(parameter)):
        sheet.notes.append(f"A stable endemic state exists below {R0} = 1: there, {R0} < 1 does not end the disease.")
    elif view.bifurcation:
        sheet.notes.append(
            f"The model has endemic states below {R0} = 1, so {R0} < 1 is not enough to end the disease."
        )
    return sheet.finish()


def _in_words(view: ModelView, quantity: str) -> str:
    terms = quantity.split(" + ")
    is_long_sum = len(terms) > _MOST_TERMS and "(" not in quantity
    return view.quantity_label(f"{terms[0]} + … + {terms[-1]}" if is_long_sum else quantity)


def _branch(axes: Axes, rows: pd.DataFrame, column: str) -> set[str]:
    """Draw each stretch of one stability, joined to the next; return the stabilities drawn."""
    known = rows["stable"].map({True: "Stable", False: "Unstable"})
    # A lone undecided point is where stability changes. A stretch of them, as in a closed population, stays undecided.
    lone = known.isna() & known.shift(1, fill_value="end").notna() & known.shift(-1, fill_value="end").notna()
    states = known.where(~lone, known.ffill().bfill()).fillna("Stability undecided").to_numpy()
    starts = [0, *np.flatnonzero(states[1:] != states[:-1]) + 1]
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        stretch = rows.iloc[start : stop + 1]
        axes.plot(stretch[column], stretch["shown"], marker="." if len(rows) == 1 else "", **_STABILITY[states[start]])
    return set(states)
