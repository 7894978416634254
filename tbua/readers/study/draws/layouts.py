"""Makes one row of each draw of the posterior: without the warm-up, and with a column for each parameter."""

import re
from collections.abc import Collection

import numpy as np

from tbua.expressions.strata import bare_name, element_name
from tbua.model.model import Model
from tbua.problems import quoted, refusal
from tbua.readers.fit_names import LOG_WEIGHTS, WEIGHTS
from tbua.readers.study.draws.columns import CHAINS, NO_ROW, STEPS, DrawColumns
from tbua.readers.tabular.layout import MISSING

_WARMUP = r"(?:is|in)?[._ ]?(?:warm[-._ ]?up|burn[-._ ]?in|tun(?:e|ing)|adapt(?:ation)?)"
_WARMUP_FLAG = re.compile(rf"\.?{_WARMUP}_*|\('sample_stats', 'tune'\)")
_NOT_POSTERIOR = re.compile(rf"{_WARMUP}.*|prior")
_PHASES = ("phase", "stage", "group", "type", "period")
_NAMES = ("parameter", "parameters", "variable", ".variable", "name", "param", "par", "var", "key", "term", "node")
_VALUES = ("value", ".value", "values", "val", "estimate")
_FEWEST_AT_ONE_STEP_SIZE = 10


def without_warmup(draws: DrawColumns, parameters: Collection[str]) -> DrawColumns:
    """Return the rows that no column marks as warm-up."""
    is_warmup = np.zeros(len(draws), dtype=bool)
    for column in draws.find([x for x in map(str.casefold, draws.names) if _WARMUP_FLAG.fullmatch(x)], parameters):
        flags = draws.numbers(column, is_data=False)
        if not np.isin(flags, (0, 1)).all():
            cause = (
                f"The column {quoted(draws.names[column])} does not mark the warm-up with 1 and 0, or true and false."
            )
            raise refusal(cause, "If it is something else, list it under `ignore`.", draws.locate(0, column))
        is_warmup |= flags == 1
    for column in draws.find(_PHASES, parameters):
        cells = draws.texts(column)
        is_warmup |= np.isin(cells, [cell for cell in set(cells) if _NOT_POSTERIOR.fullmatch(cell.casefold())])
    for column in draws.find(STEPS, parameters):
        steps = draws.counts(column)
        is_warmup |= (steps < 0) & (steps == np.floor(steps))
    # CmdStanPy and CmdStanR export the warm-up unmarked. Stan changes its step size then, and never after.
    for column in draws.find(["stepsize__"]):
        _, which, counts = np.unique(draws.counts(column), return_inverse=True, return_counts=True)
        if not is_warmup.any() and counts.max(initial=0) >= 2 * _FEWEST_AT_ONE_STEP_SIZE:
            is_warmup = counts[which] < _FEWEST_AT_ONE_STEP_SIZE
    return draws.take(np.flatnonzero(~is_warmup)) if is_warmup.any() else draws


def widened(draws: DrawColumns, model: Model) -> DrawColumns:
    """Return the table with a column for each parameter, if it has a row for each parameter or element of a draw."""
    own = {bare_name(name) for name in model.parameters}
    counters = draws.find((*CHAINS, *STEPS), own)
    carried = [*counters, *draws.find((*WEIGHTS, *LOG_WEIGHTS), own)]
    names, values, rows = draws.find(_NAMES, own), draws.find(_VALUES, own), np.arange(len(draws))
    if names and values and own.isdisjoint(map(bare_name, draws.names)):
        series = [(name, values[0], rows) for (name,), rows in _grouped(draws, names[:1], rows).items()]
        others = [x for x in range(len(draws.names)) if x not in (*carried, names[0], values[0])]
    elif counters and any(name in model.arrays and name in own for name in draws.names):
        others = [x for x, name in enumerate(draws.names) if x not in carried and name not in own]
        series = [(name, x, rows) for x, name in enumerate(draws.names) if x not in carried]
    else:
        return draws
    series = [
        (element_name(name, labels), column, part)
        for name, column, rows in series
        for labels, part in _grouped(draws, _index_columns(draws, model, name, others, rows), rows).items()
    ]
    draw_of = np.zeros(len(draws), dtype=int)
    if draws.find(STEPS, own):
        draw_of = np.unique(np.column_stack([draws.counts(x) for x in counters]), axis=0, return_inverse=True)[
            1
        ].ravel()
    for _, _, rows in () if draw_of.any() else series:
        draw_of[rows] = np.arange(len(rows))
    picks = [(column, _row_of_each_draw(draw_of, rows)) for _, column, rows in series]
    for (name, column, rows), (_, chosen) in zip(series, picks, strict=True):
        if bare_name(name) in own and len(rows) > np.count_nonzero(chosen != NO_ROW):
            _check_repeats(draws, name, column, rows, chosen[draw_of[rows]])
    first = _row_of_each_draw(draw_of, np.arange(len(draws)))
    columns = [*(name for name, _, _ in series), *(draws.names[column] for column in carried)]
    return draws.rearranged([*picks, *((column, first) for column in carried)], columns)


def _index_columns(draws: DrawColumns, model: Model, name: str, others: list[int], rows: np.ndarray) -> list[int]:
    """Return the column of each index of an array: that of its set, xarray's `risk_dim_0`, or else `i`, `j` and `k`."""
    if name not in model.arrays:
        return []
    sets, found = model.arrays[name].sets, []
    filled = [x for x in others if draws.take(rows[:1]).texts(x)[0].lower() not in MISSING]
    by_name = {draws.names[column].casefold(): column for column in filled}
    for axis, set_name in enumerate(sets):
        spellings = (set_name, f"{set_name}{axis + 1}", f"{name}_dim_{axis}", *"ijk"[axis : axis + 1])
        found += [by_name.pop(x) for x in [x.casefold() for x in spellings if x.casefold() in by_name][:1]]
    return found if len(found) == len(sets) else []


def _grouped(draws: DrawColumns, columns: list[int], rows: np.ndarray) -> dict[tuple[str, ...], np.ndarray]:
    """Return those of the rows that have each combination of cells in the columns."""
    if not columns:
        return {(): rows}
    groups: dict[tuple[str, ...], list[int]] = {}
    part = draws.take(rows)
    for row, cells in zip(rows.tolist(), zip(*map(part.texts, columns), strict=True), strict=True):
        groups.setdefault(cells, []).append(row)
    return {cells: np.array(own) for cells, own in groups.items()}


def _row_of_each_draw(draw_of: np.ndarray, rows: np.ndarray) -> np.ndarray:
    chosen = np.full(draw_of.max(initial=-1) + 1, NO_ROW)
    chosen[draw_of[rows]] = rows
    return chosen


def _check_repeats(draws: DrawColumns, name: str, column: int, rows: np.ndarray, chosen: np.ndarray) -> None:
    """Refuse a draw whose rows give a parameter different values."""
    differs = draws.take(rows).numbers(column) != draws.take(chosen).numbers(column)
    for row in rows[differs][:1]:
        fix = (
            "Give the draws a `chain` column, name the column of each index as its set is, or pick one fit with `rows`."
        )
        raise refusal(f"A draw has several values of {quoted(name)}.", fix, draws.locate(row, column))
