"""A matrix or a vector of known size from a table file, with or without labels."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from tbua.errors import Location
from tbua.problems import quoted, refusal
from tbua.readers.tabular.cells import FileRow
from tbua.readers.tabular.labels import is_total
from tbua.readers.tabular.layout import is_numeric, is_text
from tbua.readers.tabular.placeholders import spelling, stated_meanings
from tbua.readers.tabular.table import DataTable

_MOST_LABELS = 10  # columns before the numbers


@dataclass(frozen=True)
class LabelledMatrix:
    values: np.ndarray  # finite, with the shape that was asked for
    row_labels: list[str]  # empty where the file has none
    column_labels: list[str]


def read_matrix(table: DataTable, shape: tuple[int, int], skipped: Collection[int] = ()) -> LabelledMatrix:
    """Return the numbers in the file's order, without totals and `skipped` columns. A vector may lie in a row."""
    if table.header is None and table.rows and _is_numbered_header(table.rows[0], len(table), shape):
        table = replace(table, header=table.rows[0], names=table.rows[0].cells, rows=table.rows[1:])
    if len(table) > shape[0]:
        # A column that says `Total` or `all` in every row labels none of them.
        totals = [
            [is_total(cell) for cell in table.texts(column)] for column in range(min(len(table.names), _MOST_LABELS))
        ]
        table = table.take(np.flatnonzero(~np.any([[False] * len(table), *(x for x in totals if not all(x))], axis=0)))
    columns = [column for column in range(len(table.names)) if column not in skipped and any(table.texts(column))]
    labels = [column for column in columns if _is_text_column(table, column)]
    columns = [column for column in columns if column not in labels]
    lies_in_row = shape[1] == 1 and len(table) == 1 < shape[0]
    expected = shape[::-1] if lies_in_row else shape
    if len(columns) > expected[1]:
        columns = [column for column in columns if not is_total(table.names[column])]
    if len(columns) > expected[1] + bool(columns and not labels and _may_label(table, columns[0])):
        columns = [column for column in columns if table.holds(column) != "nothing"]
    if not labels and len(columns) == expected[1] + 1 and _may_label(table, columns[0]):
        labels, columns = columns[:1], columns[1:]
    if (len(table), len(columns)) != expected:
        cause = f"The file has {len(table)} rows and {len(columns)} columns of numbers, not {shape[0]} and {shape[1]}."
        raise refusal(cause, "Give a row, and a column, for each element of its set.", Location(table.file))
    values = np.column_stack([table.numbers(column) for column in columns])
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        cell, count = table.rows[row].cell(columns[column]), np.count_nonzero(~np.isfinite(values))
        cause = (
            f"The cell is {quoted(cell) if cell else 'empty'}, and {count} of the {values.size} have no finite number."
        )
        fix = f'Give each a number. Where it stands for 0, say so with `zero: ["{cell}"]`.'
        raise refusal(cause, fix, table.locate(row, columns[column]))
    row_labels = table.texts(labels[-1]) if labels else []
    column_labels = [table.names[column] for column in columns] if table.header else []
    if lies_in_row:
        return LabelledMatrix(values.T, column_labels, [])
    return LabelledMatrix(values, row_labels, column_labels)


def _is_text_column(table: DataTable, column: int) -> bool:
    """Whether the column holds labels, as 0, 1-4, 5-9 are. One word among numbers is a mistake."""
    stated = stated_meanings(table.notation)
    return 2 * sum(is_text(cell) and spelling(cell) not in stated for cell in table.texts(column)) > len(table)


def _is_numbered_header(row: FileRow, rows: int, shape: tuple[int, int]) -> bool:
    """Whether the row labels the columns with numbers, such as ages, beside a corner that is no number."""
    return rows == shape[0] + 1 and len(row.cells) == shape[1] + 1 and not is_numeric(row.cells[0])


def _may_label(table: DataTable, column: int) -> bool:
    """Whether a column of numbers labels the rows: it has a heading and rises, as ages and row numbers do."""
    cells = [cell.removesuffix("+") for cell in table.texts(column)]
    if table.header is None or not all(cell.isdecimal() for cell in cells):
        return False
    return bool(np.all(np.diff([int(cell) for cell in cells]) > 0))
