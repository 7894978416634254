"""The columns of a table of draws, from a file or a DataFrame, with the place of each cell."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tbua.errors import Location, TbuaError
from tbua.problems import quoted, refusal
from tbua.readers.tabular.table import DataTable

CHAINS = ("chain", ".chain", "chain__", "chains")
STEPS = ("draw", ".draw", "draw__", "iteration", ".iteration", "iterations", "iter", "iter__", "sample", "step")
NO_ROW = -1

Cells = tuple[int, np.ndarray]  # a column of the original, and its rows


@dataclass(frozen=True)
class DrawColumns:
    """The columns of draws. Each is some rows of a column of the original, so a long table can be made wide."""

    names: list[str]
    cells: list[Cells]
    _numbers: Callable[[int, np.ndarray, bool], np.ndarray]
    _texts: Callable[[int, np.ndarray], list[str]]
    _locate: Callable[[int, int], Location | None]

    @classmethod
    def of_table(cls, table: DataTable) -> "DrawColumns":
        def numbers(column: int, rows: np.ndarray, is_data: bool) -> np.ndarray:
            return (DataTable.numbers if is_data else DataTable.plain_numbers)(table.take(rows.tolist()), column)

        rows = np.arange(len(table))
        cells = [(column, rows) for column in range(len(table.names))]
        return cls(table.names, cells, numbers, lambda x, rows: table.take(rows.tolist()).texts(x), table.locate)

    @classmethod
    def of_frame(cls, frame: Any) -> "DrawColumns":
        if any(level is not None for level in frame.index.names):
            # xarray repeats the levels of its index as columns.
            repeated = [level for level in frame.index.names if level in frame.columns.tolist()]
            frame = frame.drop(columns=repeated).reset_index(allow_duplicates=True)

        def numbers(column: int, rows: np.ndarray, is_data: bool) -> np.ndarray:
            try:
                return frame.iloc[rows, column].to_numpy(dtype=float, na_value=np.nan)
            except (TypeError, ValueError):
                cause = f"The column {quoted(frame.columns[column])} of the draws does not hold numbers."
                raise refusal(cause, "Turn it into numbers, or leave it out.") from None

        def texts(column: int, rows: np.ndarray) -> list[str]:
            return [str(cell) for cell in frame.iloc[rows, column].tolist()]

        cells = [(column, np.arange(len(frame))) for column in range(frame.shape[1])]
        return cls([str(name) for name in frame.columns], cells, numbers, texts, lambda row, column: None)

    def __len__(self) -> int:
        return len(self.cells[0][1]) if self.cells else 0

    def find(self, names: Collection[str], taken: Collection[str] = ()) -> list[int]:
        """Return the columns with one of these names in lower case, unless the name is `taken` for something else."""
        return [column for column, name in enumerate(self.names) if name.casefold() in names and name not in taken]

    def numbers(self, column: int, is_data: bool = True) -> np.ndarray:
        """Return the column's numbers. Unless it `is_data`, a number such as -99 is not taken for a code."""
        original, rows = self.cells[column]
        values = np.full(len(rows), np.nan)
        values[rows != NO_ROW] = self._numbers(original, rows[rows != NO_ROW], is_data)
        return values

    def texts(self, column: int) -> list[str]:
        """Return the column's cells as text, with 1 for 1.0."""
        return [cell.removesuffix(".0") for cell in self._texts(*self.cells[column])]

    def counts(self, column: int) -> np.ndarray:
        """Return numbers that put the rows in the column's order: its own, or where each text first stands."""
        with suppress(TbuaError):
            return self.numbers(column, is_data=False)
        _, first, which = np.unique(self.texts(column), return_index=True, return_inverse=True)
        return first[which].astype(float)

    def locate(self, row: int, column: int) -> Location | None:
        original, rows = self.cells[column]
        return None if rows[row] == NO_ROW else self._locate(int(rows[row]), original)

    def take(self, rows: np.ndarray) -> "DrawColumns":
        return self.rearranged([(column, rows) for column in range(len(self.names))], self.names)

    def rearranged(self, picks: Iterable[Cells], names: list[str]) -> "DrawColumns":
        """Return new columns with these names. Each is a column of these and some of its rows; NO_ROW is a gap."""
        cells = [(self.cells[x][0], np.where(rows == NO_ROW, NO_ROW, self.cells[x][1][rows])) for x, rows in picks]
        return replace(self, names=names, cells=cells)
