"""The outcome against each leading parameter, raw and as partial ranks: what a PRCC summarises."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.scales import spans_decades
from tbua.report.plotting.sheet import Panel, Sheet, notice, width_for
from tbua.report.plotting.style import INK, ROLE_COLOURS
from tbua.report.text.numbers import index
from tbua.report.text.symbols import LEVER_SIGN, counted, sentence
from tbua.report.topics.sensitivity.doubts import doubts
from tbua.report.topics.sensitivity.rankings import role_legend
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.chance import CHANCE

_MOST_PARAMETERS, _MOST_POINTS = 4, 800


def scatter(view: ModelView, outcome: str) -> Figure:
    title, names = f"{view.outcome_label(outcome)} against its leading parameters", _leading(view, outcome)
    if not names:
        return notice(title, sentence(f"No indices: {view.why_no_indices(outcome, view.signed_method)}"))
    draws = view.draws[[*view.varying, outcome]].astype(float)
    draws = draws.iloc[view.some_rows(len(draws), np.isfinite(draws.to_numpy()).all(axis=1))]
    shown = np.arange(min(len(draws), _MOST_POINTS))
    has_ranks = view.signed_method == "prcc"
    sheet = Sheet(title, (1 + has_ranks) * len(names), columns=len(names), height=1.25, width=width_for(len(names)))
    raw = sheet.rows[0]
    for name, panel in zip(names, raw, strict=True):
        _raw(panel, draws[name].to_numpy()[shown], draws[outcome].to_numpy()[shown], ROLE_COLOURS[view.role(name)])
        panel.title, panel.x_label = view.meaning(name), _axis_label(view, name)
    raw[0].y_label = view.outcome_label(outcome, unit=True)
    for panel in raw[1:]:  # they have the first one's axis
        panel.y_names = ()
    sheet.legend = role_legend([view.role(name) for name in names])
    part = f"{len(shown):,} of the {len(draws):,} draws" if len(shown) < len(draws) else counted(len(draws), "draw")
    if has_ranks:
        _partial_panels(view, sheet.rows[1], names, draws, shown)
        sheet.notes.append(
            f"Above: {part}. Below: the same draws' ranks, from 0 to 1, less the part that the other parameters' ranks "
            "explain. PRCC is their correlation; it is a fair summary where they rise or fall steadily."
        )
        sheet.notes += doubts(view.indices(outcome, "prcc")[name].codes for name in names)
    else:
        sheet.notes.append(f"{part}. Dependent parameters move together, so a trend need not be a parameter's own.")
    return sheet.finish()


def _partial_panels(
    view: ModelView, panels: Sequence[Panel], names: Sequence[str], draws: pd.DataFrame, shown: np.ndarray
) -> None:
    """Draw the partial ranks of each parameter against those of the outcome, which is the last column of `draws`."""
    ranks, rows = draws.rank().to_numpy() / len(draws), view.indices(draws.columns[-1], "prcc")
    for name, panel in zip(names, panels, strict=True):
        x, y = partial_ranks(ranks, view.varying.index(name))
        _points(panel, x[shown], y[shown], ROLE_COLOURS[view.role(name)])
        ends = np.array([x[shown].min(), x[shown].max()])
        panel.axes.plot(ends, ends * (x @ y) / (x @ x), color=INK, linewidth=0.8, scaley=False)
        panel.title = f"PRCC {index(rows[name].estimate, rows[name].ci_low, rows[name].ci_high)[0]}"
        panel.x_label = f"Partial rank of {text.shortened(view.symbol(name), 0.9)}"
    panels[0].y_label = "Partial rank of the outcome"


def _leading(view: ModelView, outcome: str) -> list[str]:
    """Return the leading parameters by the best ranking there is, so that one which PRCC misses is shown too."""
    signed = view.signed_method
    effective = {name for name, row in view.indices(outcome, signed).items() if row.has_effect} - {CHANCE}
    order = view.parameters_in(outcome, [view.ranking_method(outcome) or signed, signed])
    return [name for name in order if name in effective and name in view.varying][:_MOST_PARAMETERS]


def partial_ranks(ranks: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the residuals of one column's ranks and of the outcome's, which are last, on the other columns'."""
    centred = ranks - ranks.mean(axis=0)
    pair, others = centred[:, [column, -1]], np.delete(centred[:, :-1], column, axis=1)
    if others.size:
        pair = pair - others @ np.linalg.lstsq(others.T @ others, others.T @ pair, rcond=None)[0]
    return pair[:, 0], pair[:, 1]


def _axis_label(view: ModelView, name: str) -> str:
    sign = f" {LEVER_SIGN}" if view.is_lever(name) else ""
    return with_unit(view.symbol(name) + sign, view.parameters[name].unit)


def _is_skewed(values: np.ndarray) -> bool:
    """Whether a linear axis would press most of the values against zero."""
    return spans_decades(values, 10) and bool(values.max() > 8 * np.median(values))


def _raw(panel: Panel, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    if _is_skewed(x):
        panel.axes.set_xscale("log")
    if _is_skewed(y):
        panel.axes.set_yscale("log")
    _points(panel, x, y, colour)


def _points(panel: Panel, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    panel.axes.plot(x, y, linestyle="", marker="o", markersize=1.5, markeredgewidth=0, color=colour, alpha=0.55)
