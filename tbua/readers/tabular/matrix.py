"""A matrix or a vector of known size from a table file, with or without labels."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbua.errors import Location
from tbua.problems import refusal
from tbua.readers.tabular.cells import Row
from tbua.readers.tabular.files import read_grid
from tbua.readers.tabular.layout import find_layout, is_numeric
from tbua.readers.tabular.table import DATA_SIZE, Table, decimals_of


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray  # finite, with the shape that was asked for
    row_labels: list[str]  # empty where the file has none
    column_labels: list[str]


def read_matrix(path: Path, shape: tuple[int, int], sheet: str = "") -> Matrix:
    """The numbers in the file's order. For the shape (n, 1) they may stand in a column or in a row."""
    grid = read_grid(path, sheet, DATA_SIZE, lambda cells: False)
    layout = find_layout(grid, str(path))
    table = Table(str(path), layout.names, layout.header, layout.body, decimals_of(layout.body, grid.delimiter))
    if table.header is None and table.rows and _is_numbered_header(table.rows[0], len(table), shape):
        table = replace(table, header=table.rows[0], names=table.rows[0].cells, rows=table.rows[1:])
    columns = [column for column in range(len(table.names)) if table.holds(column) != "nothing"]
    labels = [column for column in columns if _is_text_column(table, column)]
    columns = [column for column in columns if column not in labels]
    lies_in_row = shape[1] == 1 and len(table) == 1 < shape[0]
    expected = shape[::-1] if lies_in_row else shape
    if not labels and len(columns) == expected[1] + 1 and _may_label(table, columns[0]):
        labels, columns = columns[:1], columns[1:]
    if (len(table), len(columns)) != expected:
        cause = f"The file has {len(table)} rows and {len(columns)} columns of numbers, not {shape[0]} and {shape[1]}."
        raise refusal(cause, "Give a row, and a column, for each element of its set.", Location(table.file))
    values = np.column_stack([table.numbers(column, "Write a number.") for column in columns])
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise refusal(
            "The cell has no finite number.", "Write one; 0 where there is none.", table.locate(row, columns[column])
        )
    row_labels = table.texts(labels[-1]) if labels else []
    column_labels = [table.names[column] for column in columns] if table.header else []
    return Matrix(values.T, column_labels, []) if lies_in_row else Matrix(values, row_labels, column_labels)


def _is_text_column(table: Table, column: int) -> bool:
    """Labels such as 0, 1-4, 5-9 are text, while one word among numbers is a mistake."""
    return 2 * sum(map(is_numeric, table.texts(column))) < len(table)


def _is_numbered_header(row: Row, rows: int, shape: tuple[int, int]) -> bool:
    """Numbers over the columns, such as ages, beside a corner that is no number."""
    return rows == shape[0] + 1 and len(row.cells) == shape[1] + 1 and not is_numeric(row.cells[0])


def _may_label(table: Table, column: int) -> bool:
    """A first column of numbers labels the rows if it has a heading and rises, as ages and row numbers do."""
    cells = [cell.removesuffix("+") for cell in table.texts(column)]
    if table.header is None or not all(cell.isdecimal() for cell in cells):
        return False
    return bool(np.all(np.diff([int(cell) for cell in cells]) > 0))
