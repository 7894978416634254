"""All the models in one figure: R0, the leading peak, and the parameters that lead."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tbua.report.plotting import text
from tbua.report.plotting.marks import bars, reference_line, rows_of, side_column, whiskers
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Panel, Sheet
from tbua.report.plotting.style import INK, MUTED, RED, ROLE_COLOURS, SMALL, Style
from tbua.report.rows import IndexRow
from tbua.report.text.numbers import percent, spread
from tbua.report.text.symbols import R0
from tbua.report.topics.sensitivity.rankings import RANK_NOTE, role_legend, row_name
from tbua.report.view import METHOD_NAMES, ModelView, method_title
from tbua.report.view.indices import whole

_LEADERS = 3
_THRESHOLD: Style = {"color": RED, "linewidth": 1.1, "linestyle": "--"}
_COMPARABLE = ("shapley", "sobol_total", "efast_total", "own_effect", "prcc", "delta", "pawn", "elasticity")


def across_models(views: Sequence[ModelView]) -> Figure:
    title, subjects = "Across the models" if len(views) > 1 else views[0].title, list(map(_subject, views))
    peaks = [view.leading_peak for view in views]
    has_peaks = any(x in view.headlined and x != first for view, x, first in zip(views, peaks, subjects, strict=True))
    sheet = Sheet(title, 4 if has_peaks else 2, columns=2, height=max(0.6, 0.47 * len(views)))
    for left, right in sheet.rows:
        rows_of(right, _LEADERS * len(views), per_stripe=_LEADERS)
        rows_of(left, len(views))
        left.y_names = [text.shortened(view.name, 1.3, SMALL) for view in views]
    if not any(view.control_number in view.headlined for view in views):
        _levels(sheet.panels[0], views, [view.main_outcome for view in views])
    else:
        _reproduction(sheet.panels[0], views)
        sheet.legend.append((Line2D([], [], **_THRESHOLD), f"{R0} = 1"))
        for view in views:
            if view.has_r0 and (label := view.outcome_label(view.control_number)) != R0:
                sheet.notes.append(f"For {view.name} this is {label}.")
    roles = _leaders(sheet, sheet.panels[1], views, subjects)
    for view, outcome in zip(views, subjects, strict=True):
        if roles and view.ranking_method(outcome) and not view.is_reproduction_number(outcome):
            sheet.notes.append(f"The indices of {view.name} are for {view.outcome_phrase(outcome)}.")
        if clause := view.failure_clause(outcome):
            sheet.notes.append(f"{view.name} has a median of {view.outcome_phrase(outcome)}{clause}.")
    if has_peaks:
        _levels(sheet.panels[2], views, peaks)
        roles += _leaders(sheet, sheet.panels[3], views, peaks)
        sheet.panels[2].title, sheet.panels[3].title = "Peak: median, 95% range", "Drivers of the peak"
    if all(view.is_reproduction_number(outcome) for view, outcome in zip(views, subjects, strict=True)):
        sheet.panels[1].title = f"Drivers of {R0}"
    sheet.legend += role_legend(roles)
    sheet.notes[:0] = [RANK_NOTE] if roles else []
    return sheet.finish()


def _subject(view: ModelView) -> str:
    return view.control_number if view.control_number in view.headlined else view.main_outcome


def _aside(panel: Panel, row: float, words: str) -> None:
    style: Style = {"size": SMALL, "color": MUTED, "va": "center", "ha": "right"}
    panel.axes.text(0.98, row, text.typeset(words), transform=panel.axes.get_yaxis_transform(), **style)


def _levels(panel: Panel, views: Sequence[ModelView], outcomes: Sequence[str]) -> None:
    """Draw an outcome of each model, with its range. Unless all are the same outcome, each has a scale of its own."""
    pairs = list(zip(views, outcomes, strict=True))
    rows = [view.summary(outcome) if outcome else None for view, outcome in pairs]
    values = np.array([(r.q025, r.median, r.q975) if r else (np.nan,) * 3 for r in rows], dtype=float)
    labels = [view.outcome_label(outcome, unit=True) if outcome else "" for view, outcome in pairs]
    is_shared = len(set(labels)) == 1
    if is_shared:
        panel.x_label = labels[0]
    else:
        with np.errstate(invalid="ignore"):
            values /= abs(values).max(axis=1, keepdims=True)
        panel.x_names, panel.x_label = (), "From 0, each on its own scale"
    for place, (row, label) in enumerate(zip(rows, labels, strict=True)):
        if row:
            median, limits = spread(row.median, row.q025, row.q975)
            numbers = "no value" if np.isnan(row.median) else f"{median} ({limits})"
            _aside(panel, place - 0.3, text.shortened("" if is_shared else label, 1.6, SMALL))
            _aside(panel, place + 0.3, views[place].as_outcome(row.outcome, numbers))
    _ranges(panel, *values.T)
    if not (is_shared and all(view.kind(outcome) == "peak_time" for view, outcome in pairs)):
        reference_line(panel.axes, x=0)
    panel.axes.autoscale(axis="x")
    panel.title = "Median and 95% range"


def _ranges(panel: Panel, low: np.ndarray, median: np.ndarray, high: np.ndarray) -> None:
    whiskers(panel.axes, low, high, linewidth=1.6)
    panel.axes.plot(median, range(len(median)), "o", color=INK, markerfacecolor="white", markersize=3.5, zorder=4)


def _reproduction(panel: Panel, views: Sequence[ModelView]) -> None:
    rows = [view.summary(view.control_number) if view.control_number in view.outcomes else None for view in views]
    low, median, high = np.array([(r.q025, r.median, r.q975) if r else (np.nan,) * 3 for r in rows], dtype=float).T
    logarithmic = spans_decades([1, *low, *high], 20)
    panel.axes.set_xscale("log" if logarithmic else "linear")
    _ranges(panel, low, median, high)
    reference_line(panel.axes, x=1, **_THRESHOLD)
    panel.axes.autoscale(axis="x")
    for place in np.flatnonzero(np.isnan(median)):
        _aside(panel, float(place), f"no {R0}")
    chances = [view.control() for view in views]
    side_column(panel, "P(< 1)", [percent(row.p_control) if row else "" for row in chances], colour=INK)
    panel.title, panel.x_label = "Median and 95% range", f"{R0}, log scale" if logarithmic else R0


def _leaders(sheet: Sheet, panel: Panel, views: Sequence[ModelView], subjects: Sequence[str]) -> list[str]:
    """Draw each model's leading parameters, by one method so that the bars compare. Return the roles shown."""
    served = {m: sum(bool(v.ranked(o, m)) for v, o in zip(views, subjects, strict=True)) for m in _COMPARABLE}
    if served["shapley"] < served["sobol_total"]:  # only the models with dependent parameters have it
        del served["shapley"]
    method = next((method for method, count in served.items() if count), None)
    if method is None:
        panel.say("No indices: no parameter moves these models' main outcomes.")
        return []
    leaders: dict[int, tuple[ModelView, IndexRow]] = {}
    for place, (view, outcome) in enumerate(zip(views, subjects, strict=True)):
        own = next(iter(view.rescaled_methods(outcome)), method) if method == "sobol_total" else method
        ranked = view.ranked(outcome, whole(own))
        leaders |= {_LEADERS * place + step: (view, row) for step, row in enumerate(ranked[:_LEADERS])}
        if not ranked:
            _aside(panel, _LEADERS * place + 1, f"no {METHOD_NAMES[method]}")
        elif own != method:
            sheet.notes.append(f"For {view.outcome_phrase(outcome)} in {view.name}, this is the {METHOD_NAMES[own]}.")
        if tied := [row for row in ranked[_LEADERS:] if row.rank == 1]:
            sheet.notes.append(f"{view.name}: {_LEADERS + len(tied)} parameters share rank 1.")
    return _leader_bars(panel, method, leaders, len(views))


def _leader_bars(panel: Panel, method: str, leaders: dict[int, tuple[ModelView, IndexRow]], models: int) -> list[str]:
    axes, count = panel.axes, _LEADERS * models
    values = np.full((3, count), np.nan)
    names, ranks, roles = [""] * count, [""] * count, ["fixed"] * count
    for place, (view, row) in leaders.items():
        values[:, place] = row.estimate, row.ci_low, row.ci_high
        names[place] = row_name(view, row.parameter, 2.0)
        ranks[place], roles[place] = view.rank_label(row), view.role(row.parameter)
    bars(axes, values[0], [ROLE_COLOURS[role] for role in roles])
    whiskers(axes, values[1], values[2])
    reference_line(axes, x=0)
    side_column(panel, "rank", ranks)
    panel.y_names, panel.title, panel.x_label = names, "Leading parameters", method_title(method)
    return [roles[place] for place in leaders]
