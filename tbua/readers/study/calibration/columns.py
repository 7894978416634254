"""A target's `data` as columns whose cells know their place, whether they are lists or in a file."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.expressions.names import suggestion
from tbua.model.model import Model
from tbua.problems import Problems, located, problems_of, quoted, refusal
from tbua.readers.clock import Clock
from tbua.readers.fields import read_bound
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.labels import match_labels
from tbua.readers.tabular.layout import MISSING, is_numeric
from tbua.readers.tabular.long_form import long_form, without_totals
from tbua.readers.tabular.notation import FileKeys
from tbua.readers.tabular.table import DataTable, read_table
from tbua.readers.tabular.times import Times, listed_times, read_times
from tbua.readers.yaml.document import Document

NUMBERS = ("time", "value", "low", "high", "sd", "trials")
_OPTIONS = (*FileKeys.model_fields, "scale", "from", "to")

Sets = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class TargetColumns:
    """A target's data, before their meaning is checked."""

    numbers: dict[str, np.ndarray]  # those that the data have; NaN where a cell is empty
    strata: dict[str, list[str]]  # a set's name -> each row's element; as written, if it is none
    locate: Callable[[int, str], Location | None]
    lengths: Callable[[], np.ndarray]  # of each row's period
    file: Path | None = None

    def __len__(self) -> int:
        return len(next(iter(self.numbers.values())))

    def cell(self, row: int, key: str) -> str:
        """Return a cell's name for a message, with its position if it is an item of a list."""
        return quoted(key) if self.file or len(self) == 1 else f"{quoted(key)} (item {row + 1})"


def read_columns(section: Document, model: Model, problems: Problems) -> TargetColumns:
    """Return the columns of a target's `data`, with times on the model's clock."""
    if isinstance(section.data, str):
        section = replace(section, data={"value" if is_numeric(section.data) else "file": section.data})
    if not isinstance(section.data, dict):
        fix = "Write `{time: [...], value: [...]}`, or `{file: data.csv, time: year, value: cases}`."
        raise refusal("`data` is neither a file nor a set of columns.", fix, section.locate())
    keys = [*NUMBERS, *model.sets]
    for key in section.keys():  # noqa: SIM118 (a Document is no dict)
        if key not in keys and key not in _OPTIONS:
            fix = suggestion(key, [*keys, *_OPTIONS])
            # From Python it can be one of a DataFrame's other columns.
            if section.file:
                raise refusal(f"Unknown key {quoted(key)}.", fix, section.locate(key))
            problems.warn(f"The column {quoted(key)} of the target {quoted(section.path[-2])} is ignored.", fix)
    # A set may be called `zero` or `dates`.
    stated = {key: x for key, x in section.data.items() if key in FileKeys.model_fields and key not in model.sets}
    if not isinstance(stated.get("rows") or {}, dict):
        raise refusal("`rows` picks rows by their cells.", "Write `rows: {iso3: NGA}`.", section.locate("rows"))
    read = _from_file if "file" in section.data else _from_lists
    columns = read(section, replace(section, data=stated).validate(FileKeys), model.sets, Clock.of(model))
    matched = {key: match_labels(cells, model.sets[key]) for key, cells in columns.strata.items()}
    columns = replace(
        columns, strata={key: [matched[key].get(x, x) for x in cells] for key, cells in columns.strata.items()}
    )
    if not columns.numbers.keys() & {"value", "low", "high"}:
        fix = "Name the column that holds the data, as in `value: cases`." if columns.file else "Add it."
        raise refusal("`data` has no `value`.", fix, section.locate())
    return columns


def read_option(section: Document, key: str, default: float) -> float:
    """Return the number under a key of `data`, such as `scale`."""
    given = section.child(key)
    return default if given.data is None else _number(given, quoted(key))


def _from_file(section: Document, entry: FileKeys, sets: Sets, clock: Clock) -> TargetColumns:
    named = {key: section.data[key] for key in ("file", *NUMBERS, *sets) if key in section.data}
    time = named.get("time")
    time = time if isinstance(time, list) and time and not any(is_numeric(str(x)) for x in time) else [time or "time"]
    for key, name in (*named.items(), *(("time", name) for name in time)):
        if not isinstance(name, str) and name is not time:
            fix = "Give a path." if key == "file" else "Give a column's name, or remove `file` and list all the data."
            raise refusal(f"With a `file`, {quoted(key)} cannot be {quoted(name)}.", fix, section.locate(key))
    written, sheet = split_sheet(named.pop("file"))
    path = section.file_at(written)
    named |= {"time": time[-1]} if "time" in named else {}
    table = read_table(path, sheet, [*named.values(), *time[:-1], *entry.rows], entry)
    has_bounds = "value" not in named and any(table.find(named.get(key, key)) for key in ("low", "high"))
    headed = {named.get(name, name): elements for name, elements in sets.items()}
    table = long_form(table, entry.rows, named.get("value", "value"), time, headed, has_bounds)
    # A key that names no column takes the one of its own name, unless that has another use.
    used = {table.position(name) for name in (*named.values(), *entry.rows)}
    names = {key: key for key in (*NUMBERS, *sets) if table.find(key) and used.isdisjoint(table.find(key))} | named
    for key in sets.keys() & names.keys():
        table = without_totals(table, names[key], sets[key])
    numbers, times = {}, Times()
    if "time" in names:
        table, times = _in_window(table, time, section, clock)
        numbers["time"] = times.on(clock)
    if "value" in names and names.keys().isdisjoint(("low", "high")):
        table = table.split_intervals(names["value"], ("low", "high")) if not table.find("low") else table
        names |= {key: key for key in ("low", "high") if table.find(key) and used.isdisjoint(table.find(key))}
    return TargetColumns(
        numbers=numbers | {key: table.numbers(name) for key, name in names.items() if key in NUMBERS[1:]},
        strata={key: table.texts(name) for key, name in names.items() if key not in NUMBERS},
        locate=lambda row, key: table.locate(row, names[key]) if key in names else section.locate(),
        file=path,
        lengths=lambda: times.lengths(clock),
    )


def _in_window(table: DataTable, time: list[str], section: Document, clock: Clock) -> tuple[DataTable, Times]:
    """Return the rows from `from` to `to`, with their times. The other rows' cells are never read."""
    for name in time:
        table = without_totals(table, name)
    times = read_times(table, time)
    with located(section.locate()):
        at = times.on(clock)
    is_outside = (at < read_option(section, "from", -math.inf)) | (at > read_option(section, "to", math.inf))
    rows = np.flatnonzero(~is_outside)
    return table.take(rows), times.take(rows)


def _from_lists(section: Document, entry: FileKeys, sets: Sets, clock: Clock) -> TargetColumns:
    for key in sorted(entry.model_fields_set - {"dates"}):
        raise refusal(f"`{key}` is for the rows of a `file`.", f"Add `file`, or remove `{key}`.", section.locate(key))
    keys = [*NUMBERS, *sets]
    given = {key: section.child(key) for key in keys if section.data.get(key) is not None}
    lengths = {key: len(part.data) for key, part in given.items() if isinstance(part.data, list)}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{quoted(key)} has {length}" for key, length in lengths.items())
        fix = "Give each list an item for every time; write `NA` where one is missing."
        raise refusal(f"The lists differ in length: {sizes}.", fix, section.locate())
    count = max(lengths.values(), default=1)
    # One value stands for every row.
    cells = {key: [part.child(row) if key in lengths else part for row in range(count)] for key, part in given.items()}
    dates = listed_times(
        [str(x.data) for x in cells.get("time", ())], lambda row: section.locate("time", row), entry.dates
    )
    read = [key for key in cells if key in NUMBERS and not (dates and key == "time")]
    numbers = {key: np.array([_number(x, quoted(key)) for x in cells[key]]) for key in read}
    times = dates or Times(numbers.get("time"))
    with located(section.locate("time")):
        numbers |= {"time": dates.on(clock)} if dates else {}
    return TargetColumns(
        numbers=numbers,
        strata={key: [str(cell.data) for cell in cells[key]] for key in cells if key not in NUMBERS},
        locate=lambda row, key: section.locate(key, row),
        lengths=lambda: times.lengths(clock),
    )


def _number(cell: Document, name: str) -> float:
    if cell.data is None or str(cell.data).lower() in MISSING:
        return math.nan
    try:
        return read_bound(cell.data)
    except TbuaError as error:
        cause = f"{name}: {problems_of(error)[0].cause}"
        raise refusal(cause, "Write a number. To name a file's column, give `file` too.", cell.locate()) from None
