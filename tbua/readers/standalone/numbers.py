"""What each kind of entry takes from a table file, as the data that say the same without the file."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Context
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from tbua import limits
from tbua.expressions.strata import Index, element_name
from tbua.model.model import Model
from tbua.model.scope import Scope
from tbua.model.study import Experiment
from tbua.model.time_table import TimeTable
from tbua.problems import Problems
from tbua.readers.clock import Clock, with_times
from tbua.readers.model.entries import TableEntry
from tbua.readers.model.parameter_cells import with_cells
from tbua.readers.model.parameter_section import as_entries, in_names_of, names_table, read_section
from tbua.readers.model.reading import assign
from tbua.readers.model.sections.tables import split_argument
from tbua.readers.model.spreading import indices_of
from tbua.readers.study.calibration.columns import read_columns
from tbua.readers.study.calibration.entries import PERIOD, TargetEntry
from tbua.readers.study.calibration.observations import ObservationReader
from tbua.readers.study.draws.section import read_draws
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.notation import FileKeys
from tbua.readers.yaml.document import Document

# The keys of a model's table that say where its numbers are, and how to read them.
_OF_THE_FILE = {*FileKeys.model_fields, "time", "value", "by", "scale"}
_MOST_INLINE = 10_000  # numbers in a model's tables


def inline_parameters(section: Document, model: Model | None = None) -> dict[str, Any]:
    """Return `parameters` without the files that it names: a model's own, or those that override `model`'s."""
    if not names_table(section):
        return dict(with_cells(section, Problems())[0].data)
    table = read_section(section, Problems())
    return as_entries(in_names_of(model, table, Problems()) if model else table)


def inline_tables(section: Document, model: Model, add_csv: Callable[[str, str], str]) -> dict[str, Any]:
    """Return the `tables` of a model or an entry, with `values` in each that names a file.

    If they are too many for a YAML file, they go to `add_csv`, which takes a table's name and text and returns a path.
    """
    is_large = len(model.constants) + sum(len(table.times) for table in model.time_tables.values()) > _MOST_INLINE
    scope, keys = Scope.of(model), {split_argument(key)[0]: key for key in section.keys()}  # noqa: SIM118
    elements = dict.fromkeys([*model.constants, *model.time_tables])
    inline: dict[str, Any] = {}
    for left, own in assign(dict.fromkeys(keys), scope, elements, "table", Problems()).items():
        key, data = keys[left], section.data[keys[left]]
        if not _names_file(section.child(key), model):
            inline[key] = data
            continue
        kept = {name: x for name, x in data.items() if name not in _OF_THE_FILE} if isinstance(data, dict) else {}
        (array, indices), argument = indices_of(left, scope.strata), split_argument(key)[1]
        if is_large and own:
            # A table over time keeps its scale, since it is multiplied without rounding.
            scale = section.child(key).validate(TableEntry).scale if argument and isinstance(data, dict) else 1.0
            name = array if indices else next(iter(own))
            by, text = _table_csv(model, name, indices, own, scale)
            time = {"time": "time", "scale": scale} if argument else {}
            inline[key] = kept | {"file": add_csv(array, text), "by": by, "value": "value", **time}
        elif argument:
            curves = {name: kept | {"values": _curve(model.time_tables[name])} for name in own}
            # The key as written declares the array. It takes one element's curve, and the others get keys of their own.
            inline[key] = curves.pop(next(iter(own))) if own else {"values": {0: 0}}
            inline |= {f"{name}({argument})": curve for name, curve in curves.items()}
        else:
            inline[key] = kept | {"values": _cells(model, array if indices else next(iter(own)), indices, ())}
    return inline


def _names_file(entry: Document, model: Model) -> bool:
    written = entry.child("file").data or entry.data
    return isinstance(written, str) and entry.file_at(split_sheet(written)[0]) in model.inputs


def _table_csv(
    model: Model, name: str, indices: Sequence[Index], own: Collection[str], scale: float
) -> tuple[list[str], str]:
    """Return the names of the columns of elements, and the table as CSV. An element that is not its `own` gets 0."""
    by, factor = (
        [f"index {place + 1}" for place, x in enumerate(indices) if x.variable],
        sp.Rational(repr(scale or 1.0)),
    )
    is_timed, rows = next(iter(own)) in model.time_tables, list[list[str | float]]()
    for labels in product(*(index.labels for index in indices)):
        element, start = element_name(name, labels), [x for x, i in zip(labels, indices, strict=True) if i.variable]
        if not is_timed:
            rows.append([*start, model.constants[element]])
        elif element in own:
            table = model.time_tables[element]
            rows += ([*start, t, float(_decimal(x / factor))] for t, x in zip(table.times, table.values, strict=True))
        else:
            rows.append([*start, 0.0, 0.0])
    return by, _csv([*by, *["time"] * is_timed, "value"], rows)


def _csv(header: Iterable[str], rows: Iterable[Iterable[str | float]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    # With an exponent, no number can pass for a code, a date or one with a thousands separator.
    writer.writerows([x if isinstance(x, str) else f"{x:.16e}" for x in row] for row in rows)
    return text.getvalue()


def _curve(table: TimeTable) -> dict[float, str]:
    return {time: _decimal(value) for time, value in zip(table.times, table.values, strict=True)}


def _decimal(number: sp.Rational) -> str:
    """Return all the digits of a product of decimals, which a float would round."""
    return str(Context(prec=limits.NUMBER_DIGITS).divide(number.p, number.q))


def _cells(model: Model, name: str, indices: Sequence[Index], labels: tuple[str, ...]) -> Any:
    """Return the array's cells under these first labels, as nested lists."""
    if not indices:
        return model.constants[element_name(name, labels)]
    parts = [_cells(model, name, indices[1:], (*labels, label)) for label in indices[0].labels]
    return parts if indices[0].variable else parts[0]


def inline_target(target: Document, experiment: Experiment) -> dict[str, Any]:
    """Return a target of `calibrate`, with the rows that it uses as lists."""
    model, problems = experiment.model, Problems()
    timed = with_times(target, Clock.of(model), ("data", "until"))
    columns = read_columns(section := timed.child("data"), model, problems)
    if columns.file is None:
        return dict(target.data)
    reader = ObservationReader("", timed.validate(TargetEntry), section, columns, problems)
    rows = reader.read(model.start, model.start + experiment.duration)[1]
    data = {key: np.asarray(column)[rows].tolist() for key, column in (columns.numbers | columns.strata).items()}
    over = {"over": reader.lengths[rows].tolist()} if reader.entry.over == PERIOD else {}
    return {**target.data, **over, "data": data | {key: section.data[key] for key in ("scale",) if key in section.data}}


def target_in_file(target: dict[str, Any], add_csv: Callable[[str], str]) -> dict[str, Any]:
    """Return a target with its lists in a CSV file. `add_csv` takes the file's text and returns its path."""
    data = target["data"] if isinstance(target["data"], dict) else {}
    lists = {key: x for key, x in data.items() if isinstance(x, list)}
    if not lists or isinstance(target.get("over"), list) or data.keys() - lists.keys() - {"scale"}:
        return target
    file = add_csv(_csv(lists, zip(*lists.values(), strict=True)))
    return target | {"data": data | {"file": file, "missing": [], **{key: key for key in lists}}}


def draws_csv(section: Document, model: Model) -> str:
    """Return the draws of the parameters, and their weights, as CSV."""
    table = read_draws(model, section, Problems()).table
    columns = dict(zip(table.names, table.columns, strict=True))
    if table.weights is not None:
        columns[".weight"] = table.weights
    return _csv(columns, np.transpose(list(columns.values())).tolist())
