"""The outcome against each leading parameter, raw and as partial ranks: what a PRCC summarises."""

import numpy as np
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

_MOST_PARAMETERS, _MOST_POINTS = 4, 800


def scatter(view: ModelView, outcome: str) -> Figure:
    title, names = f"{view.outcome_label(outcome)} against its leading parameters", _leading(view, outcome)
    if not names:
        return notice(title, sentence(f"No PRCC: {view.why_no_indices(outcome, 'prcc')}"))
    draws = view.draws[[*view.varying, outcome]].astype(float)
    draws = draws.iloc[view.some_rows(len(draws), np.isfinite(draws.to_numpy()).all(axis=1))]
    shown = np.arange(min(len(draws), _MOST_POINTS))
    ranks = draws.rank().to_numpy() / len(draws)
    sheet = Sheet(title, 2 * len(names), columns=len(names), height=1.25, width=width_for(len(names)))
    rows, (raw, partial) = view.indices(outcome, "prcc"), sheet.rows
    for name, above, below in zip(names, raw, partial, strict=True):
        colour = ROLE_COLOURS[view.role(name)]
        _raw(above, draws[name].to_numpy()[shown], draws[outcome].to_numpy()[shown], colour)
        above.title, above.x_label = view.meaning(name), _axis_label(view, name)
        x, y = partial_ranks(ranks, view.varying.index(name))
        _points(below, x[shown], y[shown], colour)
        ends = np.array([x[shown].min(), x[shown].max()])
        below.axes.plot(ends, ends * (x @ y) / (x @ x), color=INK, linewidth=0.8, scaley=False)
        below.title = f"PRCC {index(rows[name].estimate, rows[name].ci_low, rows[name].ci_high)[0]}"
        below.x_label = f"Partial rank of {text.shortened(view.symbol(name), 0.9)}"
    raw[0].y_label, partial[0].y_label = view.outcome_label(outcome, unit=True), "Partial rank of the outcome"
    for panel in raw[1:]:  # they have the first one's axis
        panel.y_names = ()
    sheet.legend = role_legend([view.role(name) for name in names])
    part = f"{len(shown):,} of the {len(draws):,} draws" if len(shown) < len(draws) else counted(len(draws), "draw")
    sheet.notes += [
        f"Above: {part}. Below: the same draws' ranks, from 0 to 1, less the part that the other parameters' ranks "
        "explain. PRCC is their correlation; it is a fair summary where they rise or fall steadily.",
        *doubts(rows[name].codes for name in names),
    ]
    return sheet.finish()


def _leading(view: ModelView, outcome: str) -> list[str]:
    """By the best ranking there is, so that a parameter whose effect PRCC misses is shown too."""
    with_prcc = {name for name, row in view.indices(outcome, "prcc").items() if row.has_effect}
    order = view.parameters_in(outcome, [view.ranking_method(outcome) or "prcc", "prcc"])
    return [name for name in order if name in with_prcc and name in view.varying][:_MOST_PARAMETERS]


def partial_ranks(ranks: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The residuals of one parameter's ranks and of the outcome's, which are last, on the other parameters' ranks."""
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
