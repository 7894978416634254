"""How R0 and the outcomes are spread over the draws."""

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import reference_line
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import NARROW, Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, INK, RED, Style
from tbua.report.text.numbers import exact, has_width, percent, spread
from tbua.report.text.symbols import R0, counted, listed, sentence
from tbua.report.view import ModelView

_MOST_PANELS = 12
_THRESHOLD: Style = {"color": RED, "linewidth": 1.3, "linestyle": "--"}
_MEDIAN: Style = {"color": INK, "linewidth": 1.1}
_LIMITS: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}


def distribution(view: ModelView, outcome: str) -> Figure:
    sheet = Sheet(f"Distribution of {view.outcome_label(outcome)}", height=2.2, width=NARROW)
    panel = sheet.panels[0]
    _histogram(view, panel, outcome)
    if not panel.message:
        row = view.summary(outcome)
        median, limits = spread(row.median, row.q025, row.q975)
        sheet.legend = [
            (Line2D([], [], **_THRESHOLD), f"{R0} = 1"),
            (Line2D([], [], **_MEDIAN), f"Median {median}"),
            (Line2D([], [], **_LIMITS), f"95% range {limits}"),
        ]
        values = _values(view, outcome)
        sheet.notes.append(
            f"{R0} is below 1 in {percent(float(np.mean(values < 1)))} of {counted(len(values), 'draw')}"
            f"{view.failure_clause(outcome)}."
        )
    return sheet.finish()


def distributions(view: ModelView) -> Figure:
    outcomes = view.outcomes
    sheet = Sheet(
        "Distributions of the outcomes", len(outcomes[:_MOST_PANELS]), height=1.5, width=width_for(len(outcomes))
    )
    for panel, outcome in zip(sheet.panels, outcomes, strict=False):
        _histogram(view, panel, outcome)
    sheet.legend = [
        (Patch(color=BLUE, alpha=0.55), "Draws"),
        (Line2D([], [], **_MEDIAN), "Median"),
        (Line2D([], [], **_LIMITS), "95% range"),
    ]
    if view.has_r0:
        sheet.legend.append((Line2D([], [], **_THRESHOLD), f"{R0} = 1"))
    if all(panel.message for panel in sheet.panels):
        sheet.legend = []
    if failing := [view.outcome_phrase(name) for name in outcomes[:_MOST_PANELS] if view.failure_clause(name)]:
        sheet.notes.append(f"Many runs failed for {listed(failing, 4)}; only the others are shown.")
    if len(outcomes) > _MOST_PANELS:
        sheet.notes.append(f"The tables have {counted(len(outcomes) - _MOST_PANELS, 'outcome')} more.")
    return sheet.finish()


def _values(view: ModelView, outcome: str) -> np.ndarray:
    values = view.draws[outcome].to_numpy(dtype=float)
    return values[np.isfinite(values)]


def _histogram(view: ModelView, panel: Panel, outcome: str) -> None:
    values, row = _values(view, outcome), view.summary(outcome)
    label = view.outcome_label(outcome, unit=True)
    if not values.size or np.isnan(row.median):
        panel.say(sentence(f"{label} has no distribution: {row.note or 'no run gave a value'}"))
        return
    if not has_width(row.median, values.min(), values.max()):
        panel.say(f"{label} is {exact(values[0])} in every draw.")
        return
    threshold = [1.0] if view.is_derived(outcome) else []
    ends = [values.min(), values.max(), *threshold]
    logarithmic = spans_decades(ends, 8) and bool(max(ends) > 8 * min([row.median, *threshold]))
    sns.histplot(
        x=values,
        ax=panel.axes,
        bins=50,
        stat="percent",
        element="step",
        log_scale=logarithmic or None,
        color=BLUE,
        alpha=0.55,
        linewidth=0.6,
    )
    reference_line(panel.axes, x=row.median, **_MEDIAN)
    for limit in (row.q025, row.q975):
        reference_line(panel.axes, x=limit, **_LIMITS)
    for value in threshold:
        reference_line(panel.axes, x=value, **_THRESHOLD)
    panel.x_is_clock = view.in_years and view.kind(outcome) == "peak_time"
    panel.axes.autoscale()
    panel.axes.set_ylim(bottom=0)
    panel.x_label, panel.y_label = f"{label}, log scale" if logarithmic else label, "Draws (%)"
