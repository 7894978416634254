"""A target's `data` as columns whose cells know their place, whether they are lists or in a file."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.expressions.names import suggestion
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.readers.fields import read_bound
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.layout import MISSING, is_numeric
from tbua.readers.tabular.table import read_table
from tbua.readers.yaml.document import Document

NUMBERS = ("time", "value", "low", "high", "sd", "trials")
_OPTIONS = ("file", "rows", "scale", "from", "to")
_MISSING = {*MISSING, "<na>", "none"}


@dataclass(frozen=True)
class Columns:
    numbers: dict[str, np.ndarray]  # those that the data have; NaN where a cell is empty
    strata: dict[str, list[str]]  # a set's name -> each row's element, as written
    locate: Callable[[int, str], Location | None]
    file: Path | None = None

    def __len__(self) -> int:
        return len(next(iter(self.numbers.values())))

    def cell(self, row: int, key: str) -> str:
        """For a message. A file's cell has a place of its own, and an item of a list has only its position."""
        return quoted(key) if self.file or len(self) == 1 else f"{quoted(key)} (item {row + 1})"


def read_columns(section: Document, sets: Collection[str], problems: Problems) -> Columns:
    if isinstance(section.data, str):
        section = replace(section, data={"value" if is_numeric(section.data) else "file": section.data})
    if not isinstance(section.data, dict):
        fix = "Write `{time: [...], value: [...]}`, or `{file: data.csv, time: year, value: cases}`."
        raise refusal("`data` is neither a file nor a set of columns.", fix, section.locate())
    keys = [*NUMBERS, *sets]
    for key in section.keys():  # noqa: SIM118 (a Document is no dict)
        if key not in keys and key not in _OPTIONS:
            fix = suggestion(key, [*keys, *_OPTIONS])
            # From Python it can be one of a DataFrame's other columns.
            if section.file:
                raise refusal(f"Unknown key {quoted(key)}.", fix, section.locate(key))
            problems.warn(f"The column {quoted(key)} of the target {quoted(section.path[-2])} is ignored.", fix)
    columns = _from_file(section, keys) if "file" in section.data else _from_lists(section, keys)
    if not columns.numbers.keys() & {"value", "low", "high"}:
        fix = "Name the column that holds the data, as in `value: cases`." if columns.file else "Add it."
        raise refusal("`data` has no `value`.", fix, section.locate())
    return columns


def read_option(section: Document, key: str, default: float) -> float:
    given = section.child(key)
    return default if given.data is None else _number(given, quoted(key))


def _from_file(section: Document, keys: list[str]) -> Columns:
    rows = section.data.get("rows") or {}
    if not isinstance(rows, dict):
        raise refusal("`rows` picks rows by their cells.", "Write `rows: {iso3: NGA}`.", section.locate("rows"))
    named = {key: section.data[key] for key in ("file", *keys) if key in section.data}
    for key, name in named.items():
        if not isinstance(name, str):
            fix = "Give a path." if key == "file" else "Give a column's name, or remove `file` and list all the data."
            raise refusal(f"With a `file`, {quoted(key)} cannot be {quoted(name)}.", fix, section.locate(key))
    written, sheet = split_sheet(named.pop("file"))
    path = section.file_at(str(written))
    table = read_table(path, sheet, wanted=[*named.values(), *rows]).where(rows)
    # A key that names no column takes the one of its own name, unless that has another use.
    used = {table.position(name) for name in (*named.values(), *rows)}
    names = {key: key for key in keys if table.find(key) and used.isdisjoint(table.find(key))} | named
    return Columns(
        numbers={key: table.numbers(name) for key, name in names.items() if key in NUMBERS},
        strata={key: table.texts(name) for key, name in names.items() if key not in NUMBERS},
        locate=lambda row, key: table.locate(row, names[key]) if key in names else section.locate(),
        file=path,
    )


def _from_lists(section: Document, keys: list[str]) -> Columns:
    if "rows" in section.data:
        raise refusal("`rows` picks the rows of a `file`.", "Add `file`, or remove `rows`.", section.locate("rows"))
    given = {key: section.child(key) for key in keys if section.data.get(key) is not None}
    lengths = {key: len(part.data) for key, part in given.items() if isinstance(part.data, list)}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{quoted(key)} has {length}" for key, length in lengths.items())
        fix = "Give each list an item for every time; write `NA` where one is missing."
        raise refusal(f"The lists differ in length: {sizes}.", fix, section.locate())
    count = max(lengths.values(), default=1)
    # One value stands for every row.
    cells = {key: [part.child(row) if key in lengths else part for row in range(count)] for key, part in given.items()}
    return Columns(
        numbers={key: np.array([_number(x, quoted(key)) for x in cells[key]]) for key in cells if key in NUMBERS},
        strata={key: [str(cell.data) for cell in cells[key]] for key in cells if key not in NUMBERS},
        locate=lambda row, key: section.locate(key, row),
    )


def _number(cell: Document, name: str) -> float:
    if cell.data is None or str(cell.data).lower() in _MISSING:
        return math.nan
    try:
        return read_bound(cell.data)
    except TbuaError as error:
        cause = f"{name}: {problems_of(error)[0].cause}"
        raise refusal(cause, "Write a number. To name a file's column, give `file` too.", cell.locate()) from None
