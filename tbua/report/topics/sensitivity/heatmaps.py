"""Indices of many outcomes, or of many scenarios' effects, at a glance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

from tbua.report.plotting import text
from tbua.report.plotting.sheet import FULL_WIDTH, NARROW, Panel, Sheet, notice
from tbua.report.plotting.style import INK, SMALL, Style
from tbua.report.rows import distinct
from tbua.report.text.numbers import fixed
from tbua.report.text.symbols import LEVER_SIGN, counted, listed, sentence
from tbua.report.topics.sensitivity.contents import OWN_EFFECT_NOTE
from tbua.report.topics.sensitivity.doubts import doubts
from tbua.report.view import BASELINE, METHOD_NAMES, ModelView, change_in, method_title
from tbua.report.view.indices import whole
from tbua.results.typeset import split_element

_MOST_COLUMNS, _MOST_ROWS = 20, 30
_ALL_WRITTEN = 30  # cells
_SIGN_OF_A_CHANGE = "A change is scenario minus baseline: with a positive index, a fall shrinks or a rise grows."
_SHARES = ("shapley", "sobol_total", "efast_total", "delta", "pawn", "morris_mu_star")

Subjects = Mapping[tuple[str, str], str]  # (outcome, scenario) -> the row's label


def outcomes_heatmap(view: ModelView) -> Figure:
    subjects = {(x, BASELINE): view.outcome_label(x) for x in view.outcomes if not view.restates_r0(x)}
    return _heatmap(view, "What drives each outcome", subjects, _methods(view))


def change_heatmap(view: ModelView, outcome: str) -> Figure:
    subjects = {(change_in(outcome), name): name for name in distinct(view.tables["comparisons"]["scenario"])}
    return _heatmap(
        view, f"What decides each scenario's change in {view.outcome_phrase(outcome)}", subjects, _methods(view)
    )


def _methods(view: ModelView) -> list[str]:
    shares = [method for method in _SHARES if method in view.methods][:1]
    return [view.signed_method, *shares] if view.signed_method in view.methods else shares


def _heatmap(view: ModelView, title: str, subjects: Subjects, methods: Sequence[str]) -> Figure:
    rows, reasons = _rows_with_indices(view, subjects, methods)
    if not rows:
        return notice(title, " ".join(reasons))
    shown = rows[:_MOST_ROWS]
    candidates = [_parameters(view, method, shown) for method in methods]
    values = [_matrix(view, method, shown, names) for method, names in zip(methods, candidates, strict=True)]
    columns = _leading_columns(candidates, values)
    values = [matrix[:, chosen] for matrix, chosen in zip(values, columns, strict=True)]
    names = [[among[column] for column in chosen] for among, chosen in zip(candidates, columns, strict=True)]
    width = FULL_WIDTH if len(names[0]) > 6 else NARROW
    sheet = Sheet(title, len(methods), columns=1, height=max(0.45, 0.2 * len(shown)), width=width)
    for panel, method, matrix, headings in zip(sheet.panels, methods, values, names, strict=True):
        _paint(panel, method, matrix)
        panel.y_names = [text.shortened(subjects[subject], 1.9, SMALL) for subject in shown]
        panel.x_names = [_column_name(view, name) for name in headings]
    hidden = len(candidates[0]) - len(names[0])
    remarks = {
        f"{LEVER_SIGN} marks a lever.": any(view.is_lever(name) for headings in names for name in headings),
        "The larger values are written out.": values[0].size > _ALL_WRITTEN,
        "A dot means no effect, or no index.": any(np.isnan(matrix).any() for matrix in values),
        f"The tables have {counted(hidden, 'lesser parameter')} more.": hidden,
        f"The tables have {counted(len(rows) - len(shown), 'row')} more.": rows != shown,
        OWN_EFFECT_NOTE: "own_effect" in methods,
        _SIGN_OF_A_CHANGE: view.signed_method in methods and rows[0][1] != BASELINE,
    }
    written = [row.codes for m in methods for outcome, case in shown for row in view.indices(outcome, m, case).values()]
    sheet.notes += [*(remark for remark, applies in remarks.items() if applies), *doubts(written), *reasons]
    return sheet.finish()


def _rows_with_indices(
    view: ModelView, subjects: Subjects, methods: Sequence[str]
) -> tuple[list[tuple[str, str]], list[str]]:
    """Return the subjects that have indices, and sentences on why the others have none."""
    rows, left_out = [], defaultdict(list)
    for (outcome, scenario), label in subjects.items():
        reasons = {method: view.why_no_indices(outcome, method, scenario) for method in methods}
        if all(reasons.values()):
            left_out[reasons[methods[0]]].append(label)
            continue
        rows.append((outcome, scenario))
        for method in filter(reasons.get, methods):
            left_out[reasons[method]].append(f"{label} ({METHOD_NAMES[method]})")
    return rows, [sentence(f"No indices for {listed(labels, 4)}: {reason}") for reason, labels in left_out.items()]


def _column_name(view: ModelView, name: str) -> str:
    return text.shortened(view.symbol(name), 1.2, SMALL) + (LEVER_SIGN if view.is_lever(name) else "")


def _parameters(view: ModelView, method: str, rows: Sequence[tuple[str, str]]) -> list[str]:
    """Return the varying parameters, with an array in place of its elements where the method gives it an index."""
    indexed = {name for outcome, scenario in rows for name in view.indices(outcome, whole(method), scenario)}
    return list(dict.fromkeys(array if (array := split_element(n)[0]) in indexed else n for n in view.varying))


def _leading_columns(names: Sequence[list[str]], values: Sequence[np.ndarray]) -> list[list[int]]:
    """Choose each panel's strongest columns, in the model's order.

    Panels with the same parameters show the same ones, by the last method first.
    """
    strengths = [np.nan_to_num(np.abs(matrix)).max(axis=0) for matrix in values]
    if all(each == names[0] for each in names):
        return [sorted(np.lexsort(np.negative(strengths))[:_MOST_COLUMNS])] * len(names)
    return [sorted(np.argsort(-strength, kind="stable")[:_MOST_COLUMNS]) for strength in strengths]


def _matrix(view: ModelView, method: str, rows: Sequence[tuple[str, str]], names: Sequence[str]) -> np.ndarray:
    matrix = np.full((len(rows), len(names)), np.nan)
    for position, (outcome, scenario) in enumerate(rows):
        found = view.indices(outcome, whole(method), scenario)
        matrix[position] = [found[n].estimate if n in found and found[n].has_effect else np.nan for n in names]
    if method == "morris_mu_star":  # in each outcome's own unit
        matrix /= np.fmax.reduce(matrix, axis=1, keepdims=True)
    return matrix


def _paint(panel: Panel, method: str, values: np.ndarray) -> None:
    axes, signed = panel.axes, method in ("prcc", "own_effect")
    colours = sns.color_palette("vlag" if signed else "mako_r", as_cmap=True)
    edges = [np.arange(size + 1) - 0.5 for size in values.shape[::-1]]
    top = max(1, np.ceil(np.nan_to_num(abs(values)).max())) if method == "own_effect" else 1
    style: Style = {"cmap": colours, "vmin": -top * signed, "vmax": top, "edgecolors": "white", "linewidth": 0.8}
    mesh = axes.pcolormesh(*edges, np.ma.masked_invalid(values), **style)
    axes.spines[:].set_visible(False)
    axes.set(xlim=(-0.5, values.shape[1] - 0.5), ylim=(values.shape[0] - 0.5, -0.5))
    empty_rows, empty_columns = np.nonzero(np.isnan(values))
    axes.plot(empty_columns, empty_rows, ".", color="#aaaaaa", markersize=2)
    least = 0 if values.size <= _ALL_WRITTEN else 0.5 if signed else 0.1
    for row, column in zip(*np.nonzero(np.abs(values) >= least), strict=True):
        value = values[row, column]
        dark = abs(value) > (0.75 * top if signed else 0.4)
        label = fixed(value, 2) if values.shape[1] <= 12 else fixed(value, 2).replace("0.", ".")
        axes.text(column, row, label, ha="center", va="center_baseline", size=SMALL - 1, color="white" if dark else INK)
    panel.title = method_title(method) + (", as a share of the largest" if method == "morris_mu_star" else "")
    ticks = (-top, 0, top) if signed else (0, 0.5, 1)
    panel.add_colour_bar(mesh, ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
