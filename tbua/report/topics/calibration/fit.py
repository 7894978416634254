"""The fitted model beside its data."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tbua.report.plotting.marks import band
from tbua.report.plotting.over_time import MOST_PANELS
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Panel, Sheet, width_for
from tbua.report.plotting.style import BLUE, INK, MUTED, RED, Style
from tbua.report.text.symbols import counted
from tbua.report.topics.calibration import rows
from tbua.report.topics.calibration.offsets import offset_phrase
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons import calibration as reasons

_DOT: Style = {"marker": "o", "markersize": 3.2, "markeredgewidth": 0.8, "linestyle": "none", "zorder": 4}
_FITTED: Style = {**_DOT, "color": INK}
_SET_ASIDE: Style = {**_FITTED, "markerfacecolor": "white"}
_OUTSIDE: Style = {**_DOT, "markersize": 6.5, "color": RED, "markerfacecolor": "none"}
_NOT_FOLLOWED: Style = {**_OUTSIDE, "marker": "s", "markersize": 7.5}
_COUNTS = ["observed", "low", "high", "q025", "median", "q975", "predicted_q025", "predicted_q975"]
_RANGE, _PREDICTIVE = 0.4, 0.16  # opacities


def fit(view: ModelView) -> Figure:
    # Targets that the model misses must not be the ones left out.
    targets = rows.targets(view)
    kept = sorted(targets, key=lambda target: _title(target) == target.title)[:MOST_PANELS]
    shown = [target for target in targets if target in kept]
    sheet = Sheet("Fit to the data", len(shown), height=2.2 if len(shown) == 1 else 1.5, width=width_for(len(shown)))
    for panel, target in zip(sheet.panels, shown, strict=True):
        _draw_target(view, panel, target)
    points = [row for target in shown for row in rows.points(view, target.target)]
    sheet.legend = [
        ((Patch(color=BLUE, alpha=_RANGE, linewidth=0), Line2D([], [], color=BLUE)), "Model: median, 95% range"),
        (Patch(color=BLUE, alpha=_PREDICTIVE, linewidth=0), "95% predictive band"),
        (Line2D([], [], **_FITTED), "Data"),
    ]
    if any(row.is_set_aside for row in points):
        sheet.legend.append((Line2D([], [], **_SET_ASIDE), "Set aside"))
    if any(row.is_outside for row in points):
        sheet.legend.append((Line2D([], [], **_OUTSIDE), "Outside the band"))
    if any(row.is_not_followed for row in points):
        sheet.legend.append((Line2D([], [], **_NOT_FOLLOWED), "Not followed"))
    if any(row.high > row.low for row in points):
        sheet.notes.append("Upright lines are the data's own intervals.")
    if any(target.over for target in shown):
        sheet.notes.append("A total over a period stands at the period's start.")
    if len(targets) > len(shown):
        sheet.notes.append(f"The tables have {counted(len(targets) - len(shown), 'target')} more.")
    return sheet.finish()


def _draw_target(view: ModelView, panel: Panel, target: rows.TargetRow) -> None:
    axes, points = panel.axes, rows.points(view, target.target)
    table, curve, unit = pd.DataFrame(points), view.rows("fit_curves", target=target.target), target.unit
    if target.error == "binomial":
        table[_COUNTS], unit = table[_COUNTS].div(table["trials"], axis=0), "Share of those examined"
    has_times = table["time"].notna().all()
    places = table["time"].to_numpy() if has_times else np.arange(len(table), dtype=float)
    if len(curve):
        band(axes, curve["time"], curve["q025"], curve["q975"], BLUE, _RANGE)
        axes.plot(curve["time"], curve["median"], color=BLUE)
        _predictive_band(panel, table, curve, target)
    else:
        _boxes(panel, places, table)
    if spans_decades(table[["observed", "median", "predicted_q025"]], 100):
        axes.set_yscale("log")
    elif 0 <= table[["q025", "predicted_q025", "observed"]].min().min() < 0.5 * table["predicted_q975"].max():
        axes.update_datalim([(places[0], 0.0)])
    _draw_data(panel, places, table, points)
    panel.title = _title(target)
    panel.y_label = with_unit(unit, "log scale").strip() if axes.get_yscale() == "log" else unit
    if len(curve):
        panel.x_label, panel.x_is_clock = view.time_label, True
    else:
        panel.x_names, panel.x_label = (), view.moment(places[0]) if has_times else ""


def _title(target: rows.TargetRow) -> str:
    if reasons.OUT_OF_REACH.is_in(target.codes):
        return f"{target.title}: not reached"
    is_beside = reasons.TO_ONE_SIDE.is_in(target.codes)
    return f"{target.title}: model {offset_phrase(target.offset)}" if is_beside else target.title


def _predictive_band(panel: Panel, table: pd.DataFrame, curve: pd.DataFrame, target: rows.TargetRow) -> None:
    """Draw the predictive band. Between the data's times, it keeps its distance from the model's range."""
    at_times = table.groupby("time")[["q025", "q975", "predicted_q025", "predicted_q975"]].mean().dropna()
    if target.error == "within" or at_times.empty:
        return
    edges = [
        curve[name] + np.interp(curve["time"], at_times.index, at_times[f"predicted_{name}"] - at_times[name])
        for name in ("q025", "q975")
    ]
    floor = -np.inf if target.error == "normal" else min(table["predicted_q025"].min(), curve["q025"].min()) / 2
    band(panel.axes, curve["time"], np.maximum(edges[0], floor), edges[1], BLUE, _PREDICTIVE)


def _boxes(panel: Panel, places: np.ndarray, table: pd.DataFrame) -> None:
    for place, row in dict(zip(places, table.to_dict("records"), strict=True)).items():
        sides = [place - 0.3, place + 0.3]
        band(panel.axes, sides, row["predicted_q025"], row["predicted_q975"], BLUE, _PREDICTIVE)
        band(panel.axes, sides, row["q025"], row["q975"], BLUE, _RANGE)
        panel.axes.plot(sides, [row["median"]] * 2, color=BLUE)
    panel.axes.set_xlim(places.min() - 0.8, places.max() + 0.8)


def _draw_data(panel: Panel, places: np.ndarray, table: pd.DataFrame, points: list[rows.PointRow]) -> None:
    axes, observed = panel.axes, table["observed"].to_numpy()
    # An interval that is open at one end reaches the edge of the model's range.
    low = table["low"].where(table["low"] != -np.inf, np.minimum(table["q025"], table["high"]))
    high = table["high"].where(table["high"] != np.inf, np.maximum(table["q975"], table["low"]))
    axes.vlines(places, low, high, color=INK, linewidth=0.7, zorder=3)
    later, outside = np.array([row.is_set_aside for row in points]), np.array([row.is_outside for row in points])
    for chosen, style in ((~later, _FITTED), (later, _SET_ASIDE)):
        axes.plot(places[chosen], observed[chosen], **{**style, "markersize": 3.2 if len(points) < 50 else 1.8})
    axes.plot(places[outside], np.where(np.isnan(observed), (low + high) / 2, observed)[outside], **_OUTSIDE)
    sudden = np.array([row.is_not_followed for row in points])
    axes.plot(places[sudden], observed[sudden], **_NOT_FOLLOWED)
    if later.any() and not later.all():
        axes.axvline((places[~later].max() + places[later].min()) / 2, color=MUTED, linewidth=0.6, linestyle=":")
