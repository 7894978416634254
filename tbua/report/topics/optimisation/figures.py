"""The best mix against the budget, and one mix within its bounds."""

import numpy as np
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.marks import band, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import NARROW, Sheet
from tbua.report.plotting.style import INK, ROLE_COLOURS, SMALL
from tbua.report.text.numbers import exact, number
from tbua.report.topics.optimisation.mixes import Mixes
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons.optimisation import NEARLY

_MOST_LEVERS = 11
_LEVER = ROLE_COLOURS["lever"]
_NEARLY = (
    f"values at which, with the other levers adjusted, a mix is worse by under {NEARLY:.0%} of the optimum's change "
    "from the baseline"
)


def against_budget(view: ModelView, problem: str) -> Figure:
    mixes = Mixes(view, problem)
    rows, levers = mixes.found, mixes.levers[:_MOST_LEVERS]
    limits, sheet = [row.limit for row in rows], Sheet(f"The best mix for each budget: {problem}", 1 + len(levers))
    gain, *others = sheet.panels
    band(gain.axes, limits, [row.gain_low for row in rows], [row.gain_high for row in rows], INK)
    gain.axes.plot(limits, [row.gain for row in rows], color=INK, marker="o", markersize=3)
    gain.axes.update_datalim([(limits[0], 0)])
    gain.axes.autoscale_view()
    gain.title, gain.y_label = "What it gains", with_unit(mixes.gain_label, mixes.unit)
    for panel, lever in zip(others, levers, strict=True):
        own = [mixes.values(row)[lever] for row in rows]
        band(panel.axes, limits, [x.near_low for x in own], [x.near_high for x in own], _LEVER)
        panel.axes.plot(limits, [x.value for x in own], color=_LEVER, marker="o", markersize=3)
        margin = 0.04 * (own[0].high - own[0].low)
        panel.axes.set_ylim(own[0].low - margin, own[0].high + margin)
        panel.title, panel.y_label = view.parameter_label(lever), "Best value"
    for panel in sheet.panels:
        panel.x_label = with_unit("Budget", mixes.money)
    interval = "The grey band is the 95% interval of the mean. " if rows[0].n > 1 else ""
    sheet.notes.append(f"{interval}The levers' bands hold the {_NEARLY}. Each lever's axis spans its bounds.")
    return sheet.finish()


def within_bounds(view: ModelView, problem: str) -> Figure:
    mixes = Mixes(view, problem)
    rows = list(mixes.values(mixes.found[0]).values())
    sheet = Sheet(f"The best mix: {problem}", height=max(0.5, 0.22 * len(rows)), width=NARROW)
    (panel,) = sheet.panels
    lows, values, highs = (
        (np.array([getattr(row, name) for row in rows]) - [row.low for row in rows]) / [x.high - x.low for x in rows]
        for name in ("near_low", "value", "near_high")
    )
    rows_of(panel, len(rows))
    whiskers(panel.axes, lows, highs)
    panel.axes.plot(values, range(len(rows)), "o", color=_LEVER, markersize=4, zorder=4)
    panel.axes.set_xlim(-0.03, 1.03)
    side_column(panel, "Best (bounds)", [f"{number(x.value)} ({exact(x.low)} to {exact(x.high)})" for x in rows])
    panel.y_names = [text.shortened(view.parameter_label(row.lever), 2.0, SMALL) for row in rows]
    panel.x_label = "Share of the way from the lower bound to the upper"
    sheet.notes.append(f"Lines hold the {_NEARLY}.")
    return sheet.finish()
