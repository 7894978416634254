"""The acceptability curves with their frontier, and the value of information."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting import text
from tbua.report.plotting.marks import band, bars, reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import Sheet
from tbua.report.plotting.style import GREY, INK, ROLE_COLOURS, SMALL, Style, series
from tbua.report.text.symbols import counted
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.sensitivity.rankings import role_legend
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit

_MOST_CURVES, _MOST_ROWS = 12, 15
_OWN: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
_CHOSEN: Style = {"color": GREY, "linewidth": 5, "alpha": 0.45, "solid_capstyle": "butt", "zorder": 1}


def acceptability(view: ModelView) -> Figure:
    decision, table = Decision(view), view.tables["acceptability"]
    sheet = Sheet("Acceptability, and the value of perfect information", 2, height=2.1)
    chances, value = sheet.panels
    highest = table.groupby("scenario")["p_best"].max()
    shown = set(highest.sort_values(ascending=False, kind="stable").index[:_MOST_CURVES])
    for position, option in enumerate(decision.options):
        rows = table[table["scenario"] == option.scenario]
        chances.axes.plot(rows["willingness_to_pay"], rows["p_best"].where(rows["chosen"].eq(True)), **_CHOSEN)
        if option.scenario in shown:
            chances.axes.plot(rows["willingness_to_pay"], rows["p_best"], **series(position))
            sheet.legend.append((Line2D([], [], **series(position)), option.scenario))
    once = table.drop_duplicates("willingness_to_pay")
    band(value.axes, once["willingness_to_pay"], once["evpi_low"], once["evpi_high"], INK)
    value.axes.plot(once["willingness_to_pay"], once["evpi"], color=INK)
    value.axes.set_ylim(bottom=0)
    chances.axes.set_ylim(-0.03, 1.03)
    chances.y_label, value.y_label = "Probability of being the best", with_unit("EVPI", decision.money)
    for panel in sheet.panels:
        reference_line(panel.axes, x=decision.willingness_to_pay, **_OWN)
        panel.axes.set_xlim(0, once["willingness_to_pay"].max())
        panel.x_label = decision.willingness_label
    sheet.legend += [(Line2D([], [], **_CHOSEN), "The option to choose"), (Line2D([], [], **_OWN), "The study's value")]
    sheet.notes.append("The option to choose has the highest mean net benefit, and need not be the likeliest best.")
    if len(highest) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(highest) - len(shown), 'more option')}.")
    return sheet.finish()


def information(view: ModelView) -> Figure:
    decision = Decision(view)
    every, whole = decision.information, decision.evpi
    # A parameter that drives the variance stays in view though it is worth nothing.
    weights = {row: max(np.nan_to_num(row.share_of_evpi), np.nan_to_num(row.sobol_first)) for row in every}
    kept = sorted(every, key=lambda row: -weights[row])[:_MOST_ROWS]
    rows = [row for row in every if row in kept]
    sheet = Sheet("What is worth measuring", 2, height=max(0.5, 0.19 * len(rows)))
    value, variance = sheet.panels
    roles = [view.role(row.parameter) for row in rows]
    for panel, lengths in ((value, [row.evppi for row in rows]), (variance, [row.sobol_first for row in rows])):
        rows_of(panel, len(rows))
        bars(panel.axes, lengths, [ROLE_COLOURS[role] for role in roles])
    whiskers(value.axes, [row.ci_low for row in rows], [row.ci_high for row in rows])
    reference_line(value.axes, x=whole.evpi, **_OWN)
    value.axes.set_xlim(0, 1.05 * whole.evpi_high or 1)
    variance.axes.set_xlim(0, 1)
    side_column(value, "", ["" if row.evppi else "0" for row in rows])
    value.y_names = [text.shortened(decision.subject_label(row), 2.4, SMALL) for row in rows]
    value.title, value.x_label = "Could it change the choice?", with_unit("EVPPI", decision.money)
    variance.title, variance.x_label = "Does it drive the net benefit?", "First-order Sobol index"
    sheet.legend = [(Line2D([], [], **_OWN), "All parameters together (EVPI)"), *role_legend(roles)]
    sheet.notes.append(
        f"At {decision.amount(decision.willingness_to_pay)} {decision.per_health}, with 95% intervals. "
        f"The Sobol index is of the net benefit of “{rows[0].net_benefit_of}”."
    )
    if len(every) > len(rows):
        sheet.notes.append(f"The tables have {counted(len(every) - len(rows), 'more parameter')}.")
    return sheet.finish()
