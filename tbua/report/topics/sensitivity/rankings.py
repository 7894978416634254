"""Indices as bars: a row for each parameter, with its interval, its rank and its role."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting import text
from tbua.report.plotting.marks import bars, reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.sheet import NARROW, Panel, Sheet, notice, width_for
from tbua.report.plotting.style import INK, ROLE_COLOURS, SMALL, Style
from tbua.report.rows import IndexRow
from tbua.report.text.numbers import index
from tbua.report.text.symbols import LEVER_SIGN, counted, listed, sentence
from tbua.report.topics.sensitivity.contents import (
    JOINT_METHODS,
    MAIN_METHODS,
    OWN_EFFECT_NOTE,
    further_methods,
    joint_methods,
)
from tbua.report.topics.sensitivity.doubts import doubts
from tbua.report.topics.sensitivity.nesting import RankingLine, abridged, index_of, ranking
from tbua.report.view import BASELINE, ModelView, method_title
from tbua.report.view.indices import RESCALED_METHODS
from tbua.results import notes
from tbua.results.chance import CHANCE

_MOST_ROWS, _MOST_NESTED, _MOST_JOINT = 20, 30, 10
_ROW_HEIGHT = 0.19
RANK_NOTE = "Whiskers are 95% intervals. Parameters that the sample cannot tell apart share a rank (=)."
_NESTED_NOTE = (
    "Thin bars are the leading elements of the array above them. Shares of the variance rank whole arrays; "
    "the other methods rank single elements."
)
_PALE_NOTE = "A pale bar cannot be told from 0, and has no rank."
_ROLE_NAMES = {
    "lever": f"Lever {LEVER_SIGN}",
    "uncertainty": "Uncertainty",
    "fixed": "Fixed",
    "mixed": "Lever with uncertainty",
    "group": "Group",
}
_AXIS_LABELS = {
    "elasticity": "% change per 1% rise",
    "prcc": "Partial rank correlation",
    "own_effect": "Change over 95% range",
    **dict.fromkeys(("efast_first", "efast_total", "sobol_first", "sobol_total", "shapley"), "Share of variance"),
    **dict.fromkeys((*JOINT_METHODS, *RESCALED_METHODS), "Share of variance"),
}
_DOT: Style = {"linestyle": "", "marker": "o", "markersize": 3.5, "markerfacecolor": "white", "color": INK, "mew": 0.7}


def role_legend(roles: Sequence[str]) -> list[tuple[Any, str]]:
    return [(Patch(color=ROLE_COLOURS[role]), name) for role, name in _ROLE_NAMES.items() if role in roles]


def row_name(view: ModelView, name: str, room: float = 2.0) -> str:
    """Return "label, symbol", with the label shortened to fit."""
    tail = text.shortened(view.symbol(name), room - 0.2, SMALL) + (f" {LEVER_SIGN}" if view.is_lever(name) else "")
    label, room = "" if name == CHANCE else view.meaning(name), room - text.width(tail, SMALL)
    return f"{text.shortened(label, room, SMALL)}, {tail}" if label and room > 0.5 else tail


def _line_name(view: ModelView, line: RankingLine) -> str:
    return text.shortened(view.symbol(line.name), 1.5, SMALL) if line.is_nested else row_name(view, line.name)


def main_indices(view: ModelView, outcome: str) -> Figure:
    methods = [
        method for method in ("elasticity", view.signed_method, "sobol_total", "shapley") if method in view.methods
    ]
    rescaled = view.rescaled_methods(outcome)
    lines = ranking(view, outcome, [*MAIN_METHODS, *rescaled])
    return _side_by_side(view, outcome, [*methods, *rescaled] or ["elasticity"], lines)


def further_indices(view: ModelView, outcome: str) -> Figure:
    methods = further_methods(view)
    shown = [method for method in methods if method != "efast_first"]
    return _side_by_side(view, outcome, shown, ranking(view, outcome, methods))


def _side_by_side(view: ModelView, outcome: str, methods: Sequence[str], lines: Sequence[RankingLine]) -> Figure:
    title = f"Sensitivity of {view.outcome_phrase(outcome)}"
    if not lines:
        return notice(title, sentence(f"No indices: {view.why_no_indices(outcome, methods[-1])}"))
    is_stratified = any(line.is_nested for line in lines)
    shown = abridged(lines, _MOST_NESTED if is_stratified else _MOST_ROWS)
    height, columns = max(0.7, _ROW_HEIGHT * len(shown)), 4 if len(methods) == 4 else 3
    sheet = Sheet(title, len(methods), columns=columns, height=height, width=width_for(len(methods)))
    sheet.legend = role_legend([view.role(line.name) for line in shown])
    dots = []
    for panel, method in zip(sheet.panels, methods, strict=True):
        bar_panel(view, panel, outcome, method, shown, len(shown))
        first_order = method.replace("_total", "_first")
        if first_order != method and view.indices(outcome, first_order) and not panel.message:
            _first_order_dots(panel, [index_of(view, outcome, first_order, line) for line in shown])
            dots = [(Line2D([], [], **_DOT), "First-order index")]
    sheet.legend += dots
    for row in sheet.rows:
        row[0].y_names = [_line_name(view, line) for line in shown]
    sheet.notes += _reading(view, outcome, methods, [line.name for line in shown])
    if is_stratified:
        sheet.notes.append(_NESTED_NOTE)
    sheet.notes += _omissions(view, outcome, methods, [line.name for line in lines], [line.name for line in shown])
    return sheet.finish()


def bar_panel(
    view: ModelView,
    panel: Panel,
    outcome: str,
    method: str,
    lines: Sequence[RankingLine],
    count: int,
    ranks: bool = True,
) -> None:
    panel.title = method_title(method)
    reason = view.why_no_indices(outcome, method)
    rows_of(panel, count, per_stripe=0 if reason else 1)
    if reason:
        panel.say(sentence(f"No indices: {reason}"))
        return
    rows = [index_of(view, outcome, method, line) for line in lines]
    estimates, lows, highs = _estimates(rows)
    pale = [row is not None and notes.NOT_SIGNIFICANT.is_in(row.codes) for row in rows]
    colours = [(ROLE_COLOURS[view.role(x.name)], 0.35 if noise else 1) for x, noise in zip(lines, pale, strict=True)]
    bars(panel.axes, estimates, colours, thin=[line.is_nested for line in lines])
    whiskers(panel.axes, lows, highs)
    reference_line(panel.axes, x=0)
    panel.x_label = _AXIS_LABELS.get(method, view.outcome_unit(outcome) if method.startswith("morris") else "")
    low, high = np.nanmin([0, *estimates, *lows]), np.nanmax([0, *estimates, *highs])
    if method == "prcc" or low == high:
        low, high = -1, 1
    panel.axes.set_xlim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    cells = [view.rank_label(row) if row else "" for row in rows]
    if ranks and method == "prcc":
        pairs = zip(cells, p_values(view, outcome, [line.name for line in lines]), strict=True)
        side_column(panel, "rank (p)", [f"{rank} ({p})".strip() if p else rank for rank, p in pairs])
    elif ranks:
        side_column(panel, "rank", cells)


def p_values(view: ModelView, outcome: str, names: Sequence[str]) -> list[str]:
    """Return the p-value of each parameter's PRCC as a paper prints it; "" where it has none."""
    found = view.rows("indices", scenario=BASELINE, outcome=outcome, method="prcc").set_index("parameter")["p_value"]
    values = (found.get(name, np.nan) for name in names)
    return ["" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}" for p in values]


def _estimates(rows: Sequence[IndexRow | None]) -> np.ndarray:
    """Return the rows' estimates, lower limits and upper limits; NaN where there is nothing to draw."""
    cells = [(r.estimate, r.ci_low, r.ci_high) if r and r.has_effect else (np.nan,) * 3 for r in rows]
    values = np.array(cells, dtype=float).T
    return np.where(np.isfinite(values), values, np.nan)


def _first_order_dots(panel: Panel, rows: Sequence[IndexRow | None]) -> None:
    estimates, lows, highs = _estimates(rows)
    whiskers(panel.axes, lows, highs, offset=0.22)
    panel.axes.plot(estimates, np.arange(len(rows)) + 0.22, zorder=4, clip_on=False, **_DOT)
    low, high = panel.axes.get_xlim()
    panel.axes.set_xlim(np.nanmin([low, *lows, *estimates]), np.nanmax([high, *highs, *estimates]))


def _reading(view: ModelView, outcome: str, methods: Sequence[str], names: Sequence[str]) -> list[str]:
    if set(methods) == {"elasticity"}:
        return ["At the nominal values."]
    written = [row.codes for m in methods for name, row in view.indices(outcome, m).items() if name in names]
    pale = [_PALE_NOTE] if any(map(notes.NOT_SIGNIFICANT.is_in, written)) else []
    own = [OWN_EFFECT_NOTE] if "own_effect" in methods else []
    return [RANK_NOTE, *own, *pale, *doubts(written)]


def _omissions(
    view: ModelView, outcome: str, methods: Sequence[str], names: Sequence[str], shown: Sequence[str]
) -> list[str]:
    remarks = []
    if any(view.role(name) == "fixed" for name in shown) and len(methods) > 1:
        remarks.append("A parameter that does not vary has only a forward index.")
    if len(names) > len(shown):
        remarks.append(f"The tables have {counted(len(names) - len(shown), 'lesser parameter')} more.")
    if absent := [name for name in view.without_effect(outcome, methods) if name not in names]:
        remarks.append(f"No effect: {listed(map(view.symbol, absent), 12)}.")
    return remarks


def joint_indices(view: ModelView, outcome: str) -> Figure:
    """Draw the indices of pairs and of groups."""
    methods = joint_methods(view)
    names = {method: view.parameters_in(outcome, [method])[:_MOST_JOINT] for method in methods}
    count = max(4, *map(len, names.values()))
    sheet = Sheet(
        f"Joint effects on {view.outcome_phrase(outcome)}",
        len(methods),
        height=_ROW_HEIGHT * count,
        width=width_for(len(methods)),
    )
    for panel, method in zip(sheet.panels, methods, strict=True):
        bar_panel(view, panel, outcome, method, list(map(RankingLine, names[method])), count)
        panel.y_names = [text.shortened(view.signed_symbol(name), 1.0, SMALL) for name in names[method]]
    sheet.legend = role_legend([view.role(name) for shown in names.values() for name in shown])
    sheet.notes += _reading(view, outcome, methods, [name for shown in names.values() for name in shown])
    if count == _MOST_JOINT:
        sheet.notes.append(f"The {_MOST_JOINT} largest are shown.")
    return sheet.finish()


def forward_indices(view: ModelView) -> Figure:
    """Draw R0's forward indices as papers do, with their printed values where the audit has them."""
    title = f"Normalized forward sensitivity indices of {view.r0_label}"
    rows, printed = view.indices(view.first_number, "elasticity"), view.printed_indices
    names = [name for name, row in rows.items() if np.isfinite(row.estimate) and (row.has_effect or name in printed)]
    if not names:
        return notice(title, sentence(f"No indices: {view.why_no_indices(view.first_number, 'elasticity')}"))
    names.sort(key=lambda name: -round(abs(rows[name].estimate), 9))
    shown = names[:_MOST_ROWS]
    sheet = Sheet(title, height=max(0.6, _ROW_HEIGHT * len(shown)), width=NARROW)
    panel, roles = sheet.panels[0], [view.role(name) for name in shown]
    rows_of(panel, len(shown))
    bars(panel.axes, [rows[name].estimate for name in shown], [ROLE_COLOURS[role] for role in roles])
    reference_line(panel.axes, x=0)
    side_column(panel, "index", [index(rows[name].estimate)[0] for name in shown], colour=INK)
    panel.y_names = [row_name(view, name) for name in shown]
    panel.x_label = f"% change in {view.r0_label} per 1% rise in the parameter"
    sheet.legend = role_legend(roles)
    if printed:
        cross: Style = {"linestyle": "", "marker": "x", "markersize": 4.5, "color": INK, "mew": 1}
        marks = panel.axes.plot([view.printed_value(name) for name in shown], range(len(shown)), zorder=4, **cross)
        sheet.legend.append((marks[0], "As printed in the source"))
    sheet.notes += ["At the nominal values.", *_omissions(view, view.first_number, ["elasticity"], names, shown)]
    return sheet.finish()
