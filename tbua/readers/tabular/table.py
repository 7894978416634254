"""A table of runs, draws or data, from a CSV, TSV or XLSX file: named columns whose cells know their place."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.expressions.names import listed, suggestion
from tbua.problems import problems_of, quoted, refusal
from tbua.readers.tabular.cells import Row, SizeLimits, StoredNumber, Uncomputed
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.files import read_grid
from tbua.readers.tabular.layout import MISSING, TRUTH, count_wanted, find_layout, is_numeric, is_text, name_key

DATA_SIZE = SizeLimits(file_bytes=256 * 2**20, workbook_bytes=100 * 2**20, sheet_rows=1_048_576)
NUMBER_FIX = "Write a number, or leave the cell empty."

Column = str | int  # a name, or a position from 0


@dataclass(frozen=True)
class Table:
    file: str
    names: list[str]  # "1", "2", … where there is no header; empty for a column without a name, such as row names
    header: Row | None
    rows: list[Row]
    decimals: Decimals

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> list[int]:
        """The columns of that name; failing any, those whose name differs only in case or spacing."""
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
        """What the column has: "numbers" if any cell is one, else "text", else "nothing"."""
        cells = self.texts(column)
        return "numbers" if any(map(is_numeric, cells)) else "text" if any(map(is_text, set(cells))) else "nothing"

    def numbers(self, column: Column, fix: str = NUMBER_FIX) -> np.ndarray:
        """NaN for an empty cell or `NA`; 1 and 0 for true and false. Other text raises TbuaError, with its cell."""
        cells = self.texts(column)
        if (plain := self.decimals.plain_column(cells)) is not None:
            try:
                return np.array([float(cell) if cell and cell != "NA" else np.nan for cell in plain], dtype=float)
            except ValueError:
                pass
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = read_cell(cell, self.decimals, fix)
            except TbuaError as error:
                raise TbuaError(replace(problems_of(error)[0], location=self.locate(row, column))) from None
        return values

    def take(self, rows: Sequence[int] | np.ndarray) -> "Table":
        """The rows at these positions."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def where(self, wanted: Mapping[str, object]) -> "Table":
        """The rows whose cells have these values, or one of a list of values. Raises TbuaError if there are none."""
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
        """2015 picks a cell that says 2015.0 too."""
        try:
            return cell == choice or (is_numeric(cell) and read_cell(cell, self.decimals) == float(choice))
        except (ValueError, TbuaError):
            return False


def read_table(path: Path, sheet: str = "", wanted: Collection[str] = ()) -> Table:
    """`wanted` names columns that the caller will ask for. They settle the header, the delimiter and the sheet."""
    needed = len({name_key(name) for name in wanted if not is_numeric(name)})

    def is_header(cells: list[str]) -> bool:
        return needed > 0 and not is_numeric(cells[-1]) and count_wanted(cells, wanted) == needed

    grid = read_grid(path, sheet, DATA_SIZE, is_header)
    layout = find_layout(grid, str(path), wanted)
    return Table(str(path), layout.names, layout.header, layout.body, decimals_of(layout.body, grid.delimiter))


def decimals_of(rows: list[Row], delimiter: str) -> Decimals:
    """The decimal mark, learnt from rows spread over the table."""
    step = max(1, len(rows) * len(rows[0].cells) // 20_000) if rows else 1
    cells = (cell for row in rows[::step] for cell in row.cells if not isinstance(cell, StoredNumber))
    return Decimals(filter(is_numeric, cells), delimiter)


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
