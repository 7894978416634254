"""Shapley effects beside the Sobol indices, and the draws of the closest pairs."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting.marks import bars, reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Sheet, notice, width_for
from tbua.report.plotting.style import BLUE, INK, MUTED, ROLE_COLOURS, Style
from tbua.report.text.numbers import fixed
from tbua.report.text.symbols import counted, sentence
from tbua.report.topics.dependence.contents import notable_pairs
from tbua.report.topics.sensitivity.rankings import role_legend, row_name
from tbua.report.view import ModelView

_MOST_ROWS, _MOST_PAIRS, _MOST_POINTS = 15, 6, 1_000
_ROW_HEIGHT = 0.27
_MARK: Style = {"linestyle": "", "markersize": 3.5, "color": INK, "mew": 0.7}
_BESIDE: dict[str, tuple[str, float, Style]] = {
    "sobol_first": ("First-order: with its partners", -0.25, {**_MARK, "marker": "o", "markerfacecolor": "white"}),
    "sobol_total": ("Total: beyond its partners", 0.25, {**_MARK, "marker": "s", "markersize": 4, "mec": "white"}),
}


def shapley_effects(view: ModelView, outcome: str) -> Figure:
    title = f"Shapley effects on {view.outcome_phrase(outcome)}"
    if reason := view.why_no_indices(outcome, "shapley"):
        return notice(title, sentence(f"No indices: {reason}"))
    names = view.parameters_in(outcome, ["shapley"])
    shown, roles = names[:_MOST_ROWS], [view.role(name) for name in names[:_MOST_ROWS]]
    sheet = Sheet(title, height=max(0.7, _ROW_HEIGHT * len(shown)))
    panel = sheet.panels[0]
    rows_of(panel, len(shown))
    estimates, lows, highs = _numbers(view, outcome, "shapley", shown)
    bars(panel.axes, estimates, [ROLE_COLOURS[role] for role in roles])
    whiskers(panel.axes, lows, highs)
    sheet.legend, ends = role_legend(roles), [0, *lows, *highs, *estimates]
    for method, (label, offset, style) in _BESIDE.items():
        estimates, lows, highs = _numbers(view, outcome, method, shown)
        whiskers(panel.axes, lows, highs, offset, color=MUTED)
        panel.axes.plot(estimates, np.arange(len(shown)) + offset, zorder=4, clip_on=False, **style)
        sheet.legend.append((Line2D([], [], **style), label))
        ends += [*lows, *highs, *estimates]
    low, high = np.nanmin(ends), np.nanmax(ends)
    panel.axes.set_xlim(low - 0.02 * (high - low), high + 0.02 * (high - low))
    reference_line(panel.axes, x=0)
    side_column(panel, "rank", [view.rank_label(view.indices(outcome, "shapley")[name]) for name in shown])
    panel.y_names, panel.x_label = [row_name(view, name) for name in shown], "Share of variance"
    sheet.notes.append(
        "Bars are Shapley effects, which add up to 1. The first-order index is what learning the parameter would "
        "remove of the variance; the total index, what it would leave once all others were known. "
        "Whiskers are 95% intervals."
    )
    if any("[" in name for name in shown):
        sheet.notes.append("Elements are ranked singly here; an indexed parameter's Shapley effect is their sum.")
    if len(names) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(names) - len(shown), 'lesser parameter')} more.")
    return sheet.finish()


def _numbers(view: ModelView, outcome: str, method: str, names: list[str]) -> np.ndarray:
    rows = (view.indices(outcome, method).get(name) for name in names)
    return np.array([(row.estimate, row.ci_low, row.ci_high) if row else (np.nan,) * 3 for row in rows]).T


def closest_pairs(view: ModelView) -> Figure:
    shown = notable_pairs(view)[:_MOST_PAIRS]
    sheet = Sheet("The most dependent parameters", len(shown), height=1.7, width=width_for(len(shown)))
    draws = view.draws.iloc[view.some_rows(_MOST_POINTS)]
    for panel, row in zip(sheet.panels, shown, strict=True):
        x, y = draws[row.parameter].to_numpy(), draws[row.partner].to_numpy()
        panel.axes.plot(x, y, linestyle="", marker="o", markersize=1.8, mew=0, color=BLUE, alpha=0.45)
        for values, set_scale in ((x, panel.axes.set_xscale), (y, panel.axes.set_yscale)):
            if values.min() > 0 and spans_decades(values) and values.max() > 10 * np.median(values):
                set_scale("log")
        panel.title = f"Rank correlation {fixed(row.spearman, 2)}"
        panel.x_label, panel.y_label = (view.parameter_label(name, unit=True) for name in (row.parameter, row.partner))
    sheet.notes.append(f"{len(draws):,} of the draws." if len(draws) < len(view.draws) else "Each point is a draw.")
    return sheet.finish()
