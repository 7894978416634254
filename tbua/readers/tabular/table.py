"""A table of runs, draws or data, from a CSV, TSV or XLSX file: named columns whose cells know their place."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.expressions.names import listed, suggestion
from tbua.problems import problems_of, quoted, refusal
from tbua.readers.tabular.cells import FileRow, Grid, SizeLimits, StoredNumber, Uncomputed
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.files import read_grid
from tbua.readers.tabular.layout import (
    MISSING,
    TRUTH,
    WITH_INTERVAL,
    count_wanted,
    find_layout,
    is_numeric,
    is_text,
    name_key,
)
from tbua.readers.tabular.notation import UNSTATED, TableNotation
from tbua.readers.tabular.placeholders import (
    DASHES,
    find_code,
    spelling,
    stated_meanings,
    unexplained_code,
    unexplained_dash,
)

DATA_SIZE = SizeLimits(file_bytes=256 * 2**20, workbook_bytes=100 * 2**20, sheet_rows=1_048_576)
NUMBER_FIX = "Write a number, or say what the cell means: list it under `missing` or `zero`."

_MOST_KEPT = 32
_KEPT = ContextVar[dict[object, "DataTable"]]("tables")

Column = str | int  # a name, or a position from 0


@dataclass(frozen=True)
class DataTable:
    file: str
    names: list[str]  # "1", "2", … where there is no header; empty for a column without a name, such as row names
    header: FileRow | None
    rows: list[FileRow]
    decimals: Decimals
    notation: TableNotation
    all_rows: list[FileRow]  # before any were picked: they too show how a column is written
    by_column: dict[int, Decimals] = field(default_factory=dict)  # what `all_rows` have shown so far

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> list[int]:
        """Return the columns of that name; failing any, those whose name differs only in case or spacing."""
        exact = [column for column, other in enumerate(self.names) if other == name]
        return exact or [column for column, other in enumerate(self.names) if name_key(other) == name_key(name)]

    def position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        found, place = self.find(column), Location(self.file, self.header.line if self.header else None)
        if len(found) > 1:
            raise refusal(f"Two columns are named {quoted(column)}.", "Rename one of them.", place)
        if not found and self.header is None:
            fix = f"Add a row of names, or give the column by its number, from 1 to {len(self.names)}."
            raise refusal(f"The file has no header, so there is no column {quoted(column)}.", fix, place)
        if not found:
            fix = suggestion(column, [name for name in self.names if name])
            raise refusal(f"There is no column {quoted(column)}.", fix, place)
        return found[0]

    def locate(self, row: int, column: Column) -> Location:
        return self.rows[row].locate(self.file, self.position(column))

    def texts(self, column: Column) -> list[str]:
        position = self.position(column)
        try:
            return [row.cells[position] for row in self.rows]
        except IndexError:
            return [row.cell(position) for row in self.rows]

    def holds(self, column: Column) -> str:
        """Return what the column has: "numbers" if any cell is one, else "text", else "nothing"."""
        cells = self.texts(column)
        return (
            "numbers"
            if any(is_numeric(x) or WITH_INTERVAL.fullmatch(x) for x in cells)
            else "text"
            if any(map(is_text, set(cells)))
            else "nothing"
        )

    def numbers(self, column: Column, fix: str = NUMBER_FIX) -> np.ndarray:
        """Return a column of data, as `plain_numbers` does. A dash, or a code such as -99, needs a stated meaning."""
        cells, stated = self.texts(column), stated_meanings(self.notation)
        if "-" not in stated and not DASHES.isdisjoint(cells):
            row = next(row for row, cell in enumerate(cells) if cell in DASHES)
            raise self._at(unexplained_dash(cells[row]), row, column)
        values = self.plain_numbers(column, fix, stated)
        if self.notation.missing != [] and (code := find_code(values)) is not None:
            raise self._at(unexplained_code(values[code]), code, column)
        return values

    def plain_numbers(
        self, column: Column, fix: str = NUMBER_FIX, stated: Mapping[str | float, float] | None = None
    ) -> np.ndarray:
        """Return a column's numbers: NaN for an empty cell or `NA`, and 1 and 0 for true and false.

        `stated` has the meaning of other cells. Any other text raises TbuaError, with its cell.
        """
        cells, position = self.texts(column), self.position(column)
        decimals = self._decimals_in(position)
        if not stated and (plain := decimals.plain_column(cells)) is not None:
            with suppress(ValueError):
                return np.array([float(cell) if cell and cell != "NA" else np.nan for cell in plain], dtype=float)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                meaning = stated.get(spelling(cell)) if stated else None
                values[row] = read_cell(cell, decimals, fix) if meaning is None else meaning
            except TbuaError as error:
                raise self._at(error, row, column) from None
        return values

    def _decimals_in(self, position: int) -> Decimals:
        if position not in self.by_column:
            written = (row.cell(position) for row in self.all_rows)
            self.by_column[position] = self.decimals.for_column(x for x in written if not isinstance(x, StoredNumber))
        return self.by_column[position]

    def with_rows(self, names: list[str], rows: list[FileRow]) -> "DataTable":
        """Return a table in this one's notation, with other columns and rows."""
        return replace(self, names=names, rows=rows, all_rows=rows, by_column={})

    def _at(self, error: TbuaError, row: int, column: Column) -> TbuaError:
        return TbuaError(replace(problems_of(error)[0], location=self.locate(row, column)))

    def unpivoted(self, labels: Mapping[int, str], name: str, value: str) -> "DataTable":
        """Return a row for each cell in the columns of `labels`: its label under `name`, and itself under `value`."""
        kept = [column for column in range(len(self.names)) if column not in labels]
        names = [*(self.names[column] for column in kept), name, value]
        rows = [
            row.picked([*kept, column, column], [*map(row.cell, kept), label, row.cell(column)])
            for row in self.rows
            for column, label in labels.items()
        ]
        return self.with_rows(names, rows)

    def split_intervals(self, column: Column, names: tuple[str, str]) -> "DataTable":
        """Return the table with the ends of each cell such as `219 [143-311]` in two more columns, if it has any."""
        position, width = self.position(column), len(self.names)
        matches = [WITH_INTERVAL.fullmatch(cell[:100]) for cell in self.texts(position)]
        if not any(matches):
            return self
        rows = []
        for row, match in zip(self.rows, matches, strict=True):
            cells = [*map(row.cell, range(width)), *(match.group(2, 3) if match else ("", ""))]
            cells[position] = match[1] if match else cells[position]
            rows.append(row.picked([*range(width), position, position], cells))
        return self.with_rows([*self.names, *names], rows)

    def take(self, rows: Sequence[int] | np.ndarray) -> "DataTable":
        """Return the rows at these positions."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def where(self, wanted: Mapping[str, object]) -> "DataTable":
        """Return the rows whose cells have these values, or one of a list of values. There must be some."""
        table = self
        for name, value in wanted.items():
            choices = [str(choice) for choice in value] if isinstance(value, list | tuple) else [str(value)]
            cells = table.texts(name)
            matching = {cell for cell in set(cells) if any(self._equals(cell, choice) for choice in choices)}
            if not matching:
                among = (
                    ""
                    if table is self
                    else f", among those picked by {listed(list(wanted)[: list(wanted).index(name)])}"
                )
                fix = suggestion(choices[0] if choices else "", list(dict.fromkeys(filter(None, cells)))[:1000])
                raise refusal(f"No row has {quoted(value)} under {quoted(name)}{among}.", fix, Location(self.file))
            table = table.take([row for row, cell in enumerate(cells) if cell in matching])
        return table

    def _equals(self, cell: str, choice: str) -> bool:
        """Whether the cell is the chosen text or number: 2015 picks 2015.0 too."""
        try:
            return cell == choice or (is_numeric(cell) and read_cell(cell, self.decimals) == float(choice))
        except (ValueError, TbuaError):
            return False


def read_table(
    path: Path, sheet: str = "", wanted: Collection[str] = (), notation: TableNotation = UNSTATED
) -> DataTable:
    """Return the table in a file. `wanted` names columns that the caller will ask for, to find the header and sheet."""
    needed = len({name_key(name) for name in wanted if not is_numeric(name)})
    stated = TableNotation.model_construct(**{key: getattr(notation, key) for key in TableNotation.model_fields})
    key, kept = (path, sheet, tuple(wanted), repr(stated)), _KEPT.get({})
    if (table := kept.pop(key, None)) is None:
        grid = read_grid(path, sheet, DATA_SIZE, lambda cells: needed > 0 and count_wanted(cells, wanted) == needed)
        table = table_in(grid, str(path), wanted, stated)
    kept[key] = table
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
    return table


@contextmanager
def reading_tables_once() -> Iterator[None]:
    """Keep the latest tables that the block reads, since the entries of a study often pick rows from the same files."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def table_in(grid: Grid, file: str, wanted: Collection[str], notation: TableNotation) -> DataTable:
    """Return the table among a file's cells."""
    layout = find_layout(grid, file, wanted, stated_meanings(notation))
    decimals = decimals_of(layout.body, grid.delimiter, notation.thousands)
    return DataTable(file, layout.names, layout.header, layout.body, decimals, notation, layout.body)


def decimals_of(rows: list[FileRow], delimiter: str, thousands: str | None) -> Decimals:
    """Return the decimal mark, learnt from rows spread over the table."""
    step = max(1, len(rows) * len(rows[0].cells) // 20_000) if rows else 1
    cells = (cell for row in rows[::step] for cell in row.cells if not isinstance(cell, StoredNumber))
    return Decimals(filter(is_numeric, cells), delimiter, thousands)


def read_cell(cell: str, decimals: Decimals, fix: str = NUMBER_FIX) -> float:
    if isinstance(cell, Uncomputed):
        advice = "Open the workbook in a spreadsheet program and save it, or type the number."
        raise refusal(f"The formula {quoted(cell)} was saved without its result.", advice)
    lower = cell.lower()
    if lower in MISSING or lower in TRUTH:
        return TRUTH.get(lower, np.nan)
    if is_numeric(cell):
        text = lower if isinstance(cell, StoredNumber) else decimals.plain(lower.removeprefix("'"))
        text = text.replace("−", "-").replace("d", "e")  # Fortran writes 1.0d-3
        try:
            return float(f"{float(text[:-1]) / 100:.15g}") if text.endswith("%") else float(text)
        except ValueError:
            pass
    raise refusal(f"{quoted(cell)} is not a number.", fix)
