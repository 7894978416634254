"""Indices of many outcomes, or of many scenarios' effects, at a glance."""

from collections.abc import Mapping, Sequence

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from tbua.report.numbers import fixed
from tbua.report.plots import text
from tbua.report.plots.sheet import Panel, Sheet, notice
from tbua.report.plots.style import INK, SMALL
from tbua.report.symbols import LEVER_SIGN, counted, listed, sentence, symbol
from tbua.report.view import BASELINE, ModelView, change_in, distinct, has_effect, method_title

_MOST_COLUMNS, _MOST_ROWS = 20, 30
_SHARES = ("sobol_total", "efast_total", "delta", "pawn", "morris_mu_star")

Subjects = Mapping[tuple[str, str], str]  # (outcome, scenario) -> the row's label


def outcomes_heatmap(view: ModelView) -> Figure:
    subjects = {(outcome, BASELINE): view.outcome_label(outcome) for outcome in view.outcomes}
    return _heatmap(view, "What drives each outcome", subjects, _methods(view))


def change_heatmap(view: ModelView, outcome: str) -> Figure:
    subjects = {(change_in(outcome), name): name for name in distinct(view.tables["comparisons"]["scenario"])}
    return _heatmap(
        view, f"What decides each scenario's change in {view.outcome_phrase(outcome)}", subjects, _methods(view)
    )


def _methods(view: ModelView) -> list[str]:
    return ["prcc"] * ("prcc" in view.methods) + [method for method in _SHARES if method in view.methods][:1]


def _heatmap(view: ModelView, title: str, subjects: Subjects, methods: Sequence[str]) -> Figure:
    reasons = {subject: [view.why_no_indices(subject[0], m, subject[1]) for m in methods] for subject in subjects}
    rows = [subject for subject in subjects if not all(reasons[subject])]
    left_out: dict[str, list[str]] = {}
    for subject, label in subjects.items():
        for method, reason in zip(methods, reasons[subject], strict=True):
            if reason and (subject in rows or method == methods[0]):
                left_out.setdefault(reason, []).append(
                    f"{label} ({method_title(method)})" if subject in rows else label
                )
    notes = [sentence(f"No indices for {listed(labels, 4)}: {reason}") for reason, labels in left_out.items()]
    if not rows:
        return notice(title, " ".join(notes))
    values = {method: _matrix(view, method, rows[:_MOST_ROWS]) for method in methods}
    strength = np.nan_to_num(np.abs(values[methods[-1]])).max(axis=0) + 1e-9 * np.nan_to_num(
        np.abs(values[methods[0]])
    ).max(axis=0)
    columns = sorted(np.argsort(-strength, kind="stable")[:_MOST_COLUMNS])
    sheet = Sheet(title, len(methods), columns=1, height=max(0.6, 0.2 * len(rows[:_MOST_ROWS])))
    for panel, method in zip(sheet.panels, methods, strict=True):
        _paint(panel, method, values[method][:, columns])
        panel.y_names = [text.shortened(subjects[subject], 1.9, SMALL) for subject in rows[:_MOST_ROWS]]
        panel.x_names = [_column_name(view, view.varying[column]) for column in columns]
    sheet.notes.append(
        f"{LEVER_SIGN} marks a lever. Larger values are written out; a dot means no index, or no effect."
    )
    if hidden := len(view.varying) - len(columns):
        sheet.notes.append(f"The tables have {counted(hidden, 'lesser parameter')} more.")
    if len(rows) > _MOST_ROWS:
        sheet.notes.append(f"The tables have {counted(len(rows) - _MOST_ROWS, 'row')} more.")
    if "prcc" in methods and rows[0][1] != BASELINE:
        sheet.notes.append("A change is scenario minus baseline: with a positive PRCC, a fall shrinks or a rise grows.")
    sheet.notes += notes
    return sheet.finish()


def _column_name(view: ModelView, name: str) -> str:
    return text.shortened(symbol(name), 1.2, SMALL) + LEVER_SIGN * view.is_lever(name)


def _matrix(view: ModelView, method: str, rows: Sequence[tuple[str, str]]) -> np.ndarray:
    matrix = np.full((len(rows), len(view.varying)), np.nan)
    for position, (outcome, scenario) in enumerate(rows):
        found = view.indices(outcome, method, scenario)
        matrix[position] = [found[n].estimate if n in found and has_effect(found[n]) else np.nan for n in view.varying]
    if method == "morris_mu_star":  # in each outcome's own unit
        matrix /= np.fmax.reduce(matrix, axis=1, keepdims=True)
    return matrix


def _paint(panel: Panel, method: str, values: np.ndarray) -> None:
    axes, signed = panel.axes, method == "prcc"
    colours = sns.color_palette("vlag" if signed else "mako_r", as_cmap=True)
    sns.heatmap(
        values,
        ax=axes,
        cmap=colours,
        vmin=-int(signed),
        vmax=1,
        cbar=False,
        linewidths=0.8,
        xticklabels=False,
        yticklabels=False,
    )
    # seaborn puts a cell's corner at its position; a panel's names stand at whole numbers.
    mesh = axes.collections[0]
    mesh.set_transform(Affine2D().translate(-0.5, -0.5) + axes.transData)
    axes.set(xlim=(-0.5, values.shape[1] - 0.5), ylim=(values.shape[0] - 0.5, -0.5))
    empty_rows, empty_columns = np.nonzero(np.isnan(values))
    axes.plot(empty_columns, empty_rows, ".", color="#aaaaaa", markersize=2)
    for row, column in zip(*np.nonzero(np.abs(values) >= (0.5 if signed else 0.1)), strict=True):
        value = values[row, column]
        dark = abs(value) > (0.75 if signed else 0.4)
        label = fixed(value, 2) if values.shape[1] <= 14 else fixed(value, 2).replace("0.", ".")
        axes.text(column, row, label, ha="center", va="center_baseline", size=SMALL - 1, color="white" if dark else INK)
    panel.title = method_title(method) + (", as a share of the largest" if method == "morris_mu_star" else "")
    ticks = (-1, 0, 1) if signed else (0, 0.5, 1)
    panel.add_colour_bar(mesh, ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
