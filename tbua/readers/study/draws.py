"""A study's `draws`: a file of joint draws, a file for each chain, or a DataFrame."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tbua.errors import Location
from tbua.expressions.names import listed
from tbua.model.model import Model
from tbua.problems import Problems, quoted, refusal
from tbua.readers.study.draws_columns import match_columns
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.table import Table, read_table
from tbua.readers.yaml.document import Document
from tbua.sampling.joint.draw_table import DrawTable

_WEIGHTS = ("weight", "weights", ".weight")
_LOG_WEIGHTS = ("log_weight", "log_weights", ".log_weight")
_CHAINS = ("chain", ".chain", "chain__")
_SAVED_WARMUP = re.compile(rb"^#\s*save_warmup\s*=\s*(1|true)", re.MULTILINE)
_NAMES_SHOWN = 40
_SORTED_BY_CHANCE = 10  # rows


@dataclass(frozen=True)
class GivenDraws:
    table: DrawTable
    valid: Mapping[str, tuple[float, float]]  # for parameters that were only taken to be positive, and are not
    files: tuple[Path, ...]

    @property
    def origin(self) -> str:
        return f" in {listed([file.name for file in self.files], 2)}" if self.files else ""


@dataclass(frozen=True)
class _Source:
    names: list[str]
    numbers: Callable[[int], np.ndarray]  # of a column
    locate: Callable[[int, int], Location | None]  # a row's cell in a column


def read_draws(model: Model, section: Document, problems: Problems) -> GivenDraws:
    """Raises TbuaError for a fault. What is ignored or assumed goes to `problems`, as warnings."""
    data = section.data
    if hasattr(data, "columns"):
        sources, files = [_from_frame(data)], []
    else:
        written = data if isinstance(data, list) else [data]
        if not written or not all(isinstance(path, str) for path in written):
            raise refusal("`draws` is no table.", "Give the path of a CSV, TSV or XLSX file, or in Python a DataFrame.")
        places = [(section.file_at(path), sheet) for path, sheet in map(split_sheet, written)]
        sources, files = [_from_file(path, sheet) for path, sheet in places], [path for path, _ in places]
    if any(source.names != sources[0].names for source in sources):
        raise refusal("The files under `draws` have different columns.", "List the chains of one fit.")
    names, place = sources[0].names, section.locate()
    matches = match_columns(model, names)
    if not matches.parameters:
        cause = f"No column of the draws is a parameter. They are: {listed([quoted(x) for x in names])}."
        raise refusal(cause, f"Name them as the model does: {listed(model.parameters)}.")
    others = {name.casefold(): i for i, name in enumerate(names) if i not in matches.parameters.values()}
    weight = next((others[name] for name in (*_WEIGHTS, *_LOG_WEIGHTS) if name in others), None)
    chain = next((others[name] for name in _CHAINS if name in others), None)
    columns = {name: matches.parameters[name] for name in model.parameters if name in matches.parameters}
    values = np.hstack(
        [[_checked(model, name, source, column) for name, column in columns.items()] for source in sources]
    )
    table = _in_order(DrawTable(tuple(columns), values, _weights(sources, weight)), sources, chain)
    if ignored := [name or "(no name)" for i, name in enumerate(names) if i != weight and i not in columns.values()]:
        cause, private = "Some columns of the draws are ignored.", f"They are: {listed(ignored, _NAMES_SHOWN)}."
        problems.warn(cause, "If one is a parameter, name it as the model does.", place, private=private)
    if matches.by_position:
        cause = f"The draws give elements by their position, so they are read in order: {listed(matches.by_position)}."
        problems.warn(cause, "If the fit had another order, name the columns as the model does.", place)
    _warn_of_other_units(model, table, place, problems)
    negative = [name for name, own in zip(columns, values, strict=True) if own.min() < model.parameters[name].valid[0]]
    return GivenDraws(table, dict.fromkeys(negative, (-math.inf, math.inf)), tuple(files))


def _from_file(path: Path, sheet: str) -> _Source:
    table = read_table(path, sheet)
    if "lp__" in table.names and not sheet:
        table = _without_warmup(table, path.read_bytes())
    return _Source(table.names, table.numbers, table.locate)


def _without_warmup(table: Table, text: bytes) -> Table:
    """Stan can save its warm-up, which is no part of the posterior, above a comment."""
    if not _SAVED_WARMUP.search(text):
        return table
    end = text.find(b"# Adaptation terminated")
    if end < 0:
        fix = "Remove the warm-up rows and the `save_warmup` comment, or sample with `save_warmup=0`."
        raise refusal("Stan saved its warm-up here, with no mark of where it ends.", fix, Location(table.file))
    line = text.count(b"\n", 0, end)
    return table.take([i for i, row in enumerate(table.rows) if row.line > line])


def _from_frame(frame: Any) -> _Source:
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def numbers(column: int) -> np.ndarray:
        try:
            return frame.iloc[:, column].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            cause = f"The column {quoted(frame.columns[column])} of the draws does not hold numbers."
            raise refusal(cause, "Turn it into numbers, or leave it out.") from None

    return _Source([str(name) for name in frame.columns], numbers, lambda row, column: None)


def _checked(model: Model, name: str, source: _Source, column: int) -> np.ndarray:
    values = source.numbers(column)
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        cause = f"Draw {row + 1:,} has no finite value of {quoted(name)}."
        raise refusal(cause, "Remove that row, or fill it in.", source.locate(row, column))
    low, high = getattr(model.entries.get(name), "valid", None) or (-math.inf, math.inf)
    if (outside := (values < low) | (values > high)).any():
        row = int(np.argmax(outside))
        cause = f"Draw {row + 1:,} has {quoted(name)} at {values[row]:g}, outside its `valid`, [{low:g}, {high:g}]."
        raise refusal(cause, "Give draws in the parameter's own units, or widen `valid`.", source.locate(row, column))
    return values


def _weights(sources: list[_Source], column: int | None) -> np.ndarray | None:
    if column is None:
        return None
    is_logarithm, parts = sources[0].names[column].casefold() in _LOG_WEIGHTS, []
    for source in sources:
        parts.append(own := source.numbers(column))
        if (wrong := ~(own < np.inf) | (own < (-np.inf if is_logarithm else 0))).any():
            row = int(np.argmax(wrong))
            fix = "Give each draw a finite weight from 0 up. Logarithms go in a column named `log_weight`."
            raise refusal(f"Draw {row + 1:,} has the weight {own[row]:g}.", fix, source.locate(row, column))
    weights = np.concatenate(parts)
    with np.errstate(invalid="ignore"):
        return np.exp(weights - weights.max(initial=-np.inf)) if is_logarithm else weights


def _in_order(table: DrawTable, sources: list[_Source], chain: int | None) -> DrawTable:
    """A chain at a time, without rows of no weight. Sorted rows are no chain, and are shuffled."""
    rows = np.arange(len(table))
    if chain is not None and len(sources) == 1:
        with Problems().gathered():  # chains with names stay as they come
            rows = np.argsort(sources[0].numbers(chain), kind="stable")
    if table.weights is not None:
        rows = rows[table.weights[rows] > 0]
    if len(rows) < 2:
        raise refusal("There are fewer than two draws with any weight.", "Give a row for each draw.")
    table = table.take(rows)
    if table.weights is not None and not np.ptp(table.weights):
        table = DrawTable(table.names, table.columns)
    steps = np.diff([*table.columns, *([] if table.weights is None else [table.weights])])
    if len(table) > _SORTED_BY_CHANCE and ((steps >= 0).all(axis=1) != (steps <= 0).all(axis=1)).any():
        return table.take(np.random.default_rng(0).permutation(len(table)))
    return table


def _warn_of_other_units(model: Model, table: DrawTable, place: Location | None, problems: Problems) -> None:
    for name, values in zip(table.names, table.columns, strict=True):
        parameter = model.parameters[name]
        low, high = (x.low, x.high) if (x := parameter.distribution) else parameter.valid
        if values.max() < low or values.min() > high:
            cause = f"Every draw of {quoted(name)} lies outside [{low:g}, {high:g}], where the model has it."
            problems.warn(cause, "Check that the draws are in its own units, and not their logarithms.", place)
