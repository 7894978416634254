"""A study's `draws`: a file of joint draws, a file for each chain, or a DataFrame."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.expressions.names import listed, suggestion
from tbua.expressions.strata import bare_name
from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fit_names import LOG_WEIGHTS, WEIGHTS, lookalikes, match_names
from tbua.readers.study.draws.columns import CHAINS, STEPS, DrawColumns
from tbua.readers.study.draws.entries import DrawsEntry
from tbua.readers.study.draws.files import read_files
from tbua.readers.study.draws.layouts import widened, without_warmup
from tbua.readers.yaml.document import Document
from tbua.sampling.joint.draw_table import DrawTable

_NAMES_SHOWN = 40
_SORTED_BY_CHANCE = 10  # rows


@dataclass(frozen=True)
class GivenDraws:
    """A table of draws, and what it changes beside the parameters' distributions."""

    table: DrawTable
    valid: Mapping[str, tuple[float, float]]  # for parameters that were only taken to be positive, and are not
    files: tuple[Path, ...]

    @property
    def origin(self) -> str:
        return f" in {listed([file.name for file in self.files], 2)}" if self.files else ""


def read_draws(model: Model, section: Document, problems: Problems) -> GivenDraws:
    """Return the draws of the posterior, for the model's parameters. What is ignored or assumed goes to `problems`."""
    entry, sources, files = _read_sources(section)
    own, place = {bare_name(name) for name in model.parameters}, section.locate()
    kept = [without_warmup(_without(source, entry.ignore), own) for source in sources]
    if dropped := sum(map(len, sources)) - sum(map(len, kept)):
        cause = f"{dropped:,} rows of the draws are the sampler's warm-up, and are left out."
        problems.warn(cause, "To silence this, save the draws without their warm-up.", place)
    sources = [_without(widened(source, model), entry.ignore) for source in kept]
    if any(source.names != sources[0].names for source in sources):
        raise refusal("The files under `draws` have different columns.", "List the chains of one fit.")
    weight = next(iter(sources[0].find((*WEIGHTS, *LOG_WEIGHTS), own)), None)
    columns = _parameter_columns(model, sources[0], entry, weight, place, problems)
    values = np.hstack([[_checked(model, name, source, x) for name, x in columns.items()] for source in sources])
    table = _in_order(DrawTable(tuple(columns), values, _weights(sources, weight)), sources, own)
    _warn_of_other_units(model, table, place, problems)
    negative = [name for name, x in zip(columns, values, strict=True) if x.min() < model.parameters[name].valid[0]]
    return GivenDraws(table, dict.fromkeys(negative, (-math.inf, math.inf)), tuple(files))


def _read_sources(section: Document) -> tuple[DrawsEntry, list[DrawColumns], list[Path]]:
    data = section.data
    if hasattr(data, "columns"):
        return DrawsEntry.model_construct(), [DrawColumns.of_frame(data)], []
    if not isinstance(data, dict):
        if not data or not all(isinstance(path, str) for path in data):
            raise refusal("`draws` is no table.", "Give the path of a CSV, TSV or XLSX file, or in Python a DataFrame.")
        section = replace(section, data={"file": data})
    entry = section.validate(DrawsEntry)
    if not entry.file:
        raise refusal("`draws` has no `file`.", "Give the path of a table, or a list of one for each chain.")
    return entry, *read_files(entry.file, entry, section)


def _without(source: DrawColumns, ignored: list[str]) -> DrawColumns:
    """Return the columns that `ignore` does not name. A name stands for its elements too."""
    kept = [x for x, name in enumerate(source.names) if {name, bare_name(name), name.split(".")[0]}.isdisjoint(ignored)]
    return replace(source, names=[source.names[x] for x in kept], cells=[source.cells[x] for x in kept])


def _parameter_columns(
    model: Model, source: DrawColumns, entry: DrawsEntry, weight: int | None, place: Location | None, problems: Problems
) -> dict[str, int]:
    """Return the column of each parameter that has one, in the model's order."""
    names, stated = source.names, {}
    for key, header in entry.columns.items():
        name, *more = Scope.of(model).elements(key, model.parameters, "parameter")
        if more:
            raise refusal(f"{quoted(key)} is several parameters.", f"Give the column of each, as of {quoted(name)}.")
        if header not in names:
            raise refusal(f"The draws have no column {quoted(header)}.", suggestion(header, names))
        stated[names.index(header)] = name
    matches = match_names(model, names, stated)
    for column, name in lookalikes(model, names, matches).items():
        if column != weight and column not in source.find((*CHAINS, *STEPS)):
            raise _unused(model, names[column], name)
    if not matches.parameters:
        cause = f"No column of the draws is a parameter. They are: {listed([quoted(x) for x in names])}."
        if source.find(("mean", "median")):
            raise refusal(cause, "A summary of a fit, with a row for each parameter, goes under `parameters`.")
        raise refusal(cause, f"Name them as the model does, or match them under `columns`: {listed(model.parameters)}.")
    used = {weight, *matches.parameters.values(), *source.find((*CHAINS, *STEPS))}
    if ignored := [name or "(no name)" for column, name in enumerate(names) if column not in used]:
        cause, private = "Some columns of the draws are ignored.", f"They are: {listed(ignored, _NAMES_SHOWN)}."
        problems.warn(cause, "If one is a parameter, name it as the model does.", place, private=private)
    if matches.by_position:
        cause = f"The draws give elements by their position, so they are read in order: {listed(matches.by_position)}."
        problems.warn(cause, "If the fit had another order, name the columns as the model does.", place)
    return {name: matches.parameters[name] for name in model.parameters if name in matches.parameters}


def _unused(model: Model, column: str, name: str) -> TbuaError:
    """Return the error for a column that looks like a parameter, and is not read as it."""
    ignore = f'`draws: {{file: ..., ignore: ["{bare_name(column)}"]}}`'
    example = next((x for x in model.parameters if bare_name(x) == name), None)
    if example is None:
        cause = f"The draws have {quoted(column)}, but {quoted(name)} is a table, which cannot vary."
        return refusal(cause, f"Move it under the model's `parameters`; or leave the column out: {ignore}.")
    cause = f"The column {quoted(column)} looks like {quoted(name)}, which has no draws and would keep its prior."
    match = f'`columns: {{"{example}": "{column}"}}`'
    return refusal(cause, f"If it is something else, write {ignore}. If it is that, in its own units, write {match}.")


def _checked(model: Model, name: str, source: DrawColumns, column: int) -> np.ndarray:
    """Return a parameter's draws, which must be finite and `valid`."""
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


def _weights(sources: list[DrawColumns], column: int | None) -> np.ndarray | None:
    if column is None:
        return None
    is_logarithm, parts = sources[0].names[column].casefold() in LOG_WEIGHTS, []
    for source in sources:
        parts.append(own := source.numbers(column, is_data=False))
        if (wrong := ~(own < np.inf) | (own < (-np.inf if is_logarithm else 0))).any():
            row = int(np.argmax(wrong))
            fix = "Give each draw a finite weight from 0 up. Logarithms go in a column named `log_weight`."
            raise refusal(f"Draw {row + 1:,} has the weight {own[row]:g}.", fix, source.locate(row, column))
    weights = np.concatenate(parts)
    with np.errstate(invalid="ignore"):
        return np.exp(weights - weights.max(initial=-np.inf)) if is_logarithm else weights


def _in_order(table: DrawTable, sources: list[DrawColumns], parameters: set[str]) -> DrawTable:
    """Return the draws that have weight, a chain at a time and each chain by its steps."""
    parts, start = [], 0
    for source in sources:
        keys = [source.counts(x) for x in (*source.find(STEPS, parameters), *source.find(CHAINS, parameters))]
        # Chains that were joined without a `chain` column repeat their steps, and stay as they come.
        is_each_once = keys and len(np.unique(np.column_stack(keys), axis=0)) == len(source)
        keys = keys if is_each_once else [source.counts(x) for x in source.find(CHAINS, parameters)]
        order = np.lexsort([np.arange(len(source)), *keys])
        if not is_each_once and _is_sorted(source):
            order = np.random.default_rng(0).permutation(order)
        parts.append(start + order)
        start += len(source)
    rows = np.concatenate(parts)
    if table.weights is not None:
        rows = rows[table.weights[rows] > 0]
    if len(rows) < 2:
        raise refusal("There are fewer than two draws with any weight.", "Give a row for each draw.")
    table = table.take(rows)
    return DrawTable(table.names, table.columns) if table.weights is not None and not np.ptp(table.weights) else table


def _is_sorted(source: DrawColumns) -> bool:
    """Whether the rows are sorted by a score such as `lp__` or a distance, and so are no chain."""

    def is_sorted_by(column: int, count: int) -> bool:
        with suppress(TbuaError):
            values = source.rearranged([(column, np.arange(count))], [""]).numbers(0, is_data=False)
            moves = np.sign(np.diff(values))
            return bool((values > np.floor(values)).any() and count / 2 < abs(moves.sum()) == np.count_nonzero(moves))
        return False

    # The first rows rule out nearly every column, of what may be thousands.
    counts = (min(len(source), 10 * _SORTED_BY_CHANCE), len(source))
    is_sorted = (all(is_sorted_by(column, count) for count in counts) for column in range(len(source.names)))
    return len(source) > _SORTED_BY_CHANCE and any(is_sorted)


def _warn_of_other_units(model: Model, table: DrawTable, place: Location | None, problems: Problems) -> None:
    for name, values in zip(table.names, table.columns, strict=True):
        parameter = model.parameters[name]
        low, high = (x.low, x.high) if (x := parameter.distribution) else parameter.valid
        if values.max() < low or values.min() > high:
            cause = f"Every draw of {quoted(name)} lies outside [{low:g}, {high:g}], where the model has it."
            problems.warn(cause, "Check that the draws are in its own units, and not their logarithms.", place)
