"""A published table as one row for each value: picked, without totals, and with a column for each dimension."""

import re
from collections.abc import Mapping, Sequence

from tbua.readers.dates import is_date
from tbua.readers.tabular.cells import FileRow
from tbua.readers.tabular.labels import is_total, match_labels
from tbua.readers.tabular.layout import time_in_header
from tbua.readers.tabular.placeholders import spelling
from tbua.readers.tabular.table import Column, DataTable


def long_form(
    table: DataTable,
    rows: Mapping[str, Sequence[str]],
    value: str,
    time: Sequence[str],
    sets: Mapping[str, Sequence[str]],
    has_values: bool = False,
) -> DataTable:
    """Return the rows that `rows` picks, with the times or the elements that head columns moved into a column.

    `value` names the column of numbers, and `time` that of times. `sets` has the elements under each column's name.
    With `has_values`, the numbers are known to have their columns already.
    """
    sets = {name: elements for name, elements in sets.items() if not table.find(name)}
    picked = table.where({name: choices for name, choices in rows.items() if table.find(name)})
    later = {name: choices for name, choices in rows.items() if not table.find(name)}
    if not has_values and not table.find(value) and table.header is not None:
        if across := _across(picked, value, time, sets, list(later)):
            picked = picked.unpivoted(*across, value)
        elif len(time) == 1 and table.find(time[0]):
            picked = _with_parts_of_years(picked, table.position(time[0]), value)
    return picked.where(later)


def _across(
    table: DataTable, value: str, time: Sequence[str], sets: Mapping[str, Sequence[str]], picks: list[str]
) -> tuple[dict[int, str], str] | None:
    """Return the label of each column that is headed by a time or an element, and the name of what they are."""
    # `value: cases` picks `cases_2019` and `cases_2020` from among other series.
    prefix = re.compile(rf"{re.escape(value)}[ ._]*(?=.)", re.IGNORECASE)
    names = [name[match.end() :] if (match := prefix.match(name)) else "" for name in table.names]
    names = names if sum(map(bool, names)) > 1 else table.names
    found = {name: _headed_by(names, elements) for name, elements in sets.items()}
    best = max(found, key=lambda name: len(found[name]), default="")
    times = {column: text for column, name in enumerate(names) if (text := time_in_header(name))}
    lacks_time = [name for name in [*time[:1], *picks] if not table.find(name)]
    if best and found[best] and not (lacks_time and len(times) > len(found[best])):
        return found[best], best
    return (times, lacks_time[0]) if times and lacks_time else None


def _with_parts_of_years(table: DataTable, years: int, value: str) -> DataTable:
    """Return a row for each month, quarter or week, where those head the columns and years the rows."""
    parts = {x: name for x, name in enumerate(table.names) if name[:1].isalpha() and is_date(f"2000-{name}")}
    if len(parts) < 4:  # `w1` and `w2` may be two series
        return table
    rows = [
        row.picked(
            [*range(len(table.names)), column], [*_with_part(row, years, name, len(table.names)), row.cell(column)]
        )
        for row in without_totals(table, years).rows
        for column, name in parts.items()
        if row.cell(column)
    ]
    return table.with_rows([*table.names, value], rows)


def _with_part(row: FileRow, years: int, part: str, width: int) -> list[str]:
    return [f"{row.cell(column)}-{part}" if column == years else row.cell(column) for column in range(width)]


def _headed_by(names: list[str], elements: Sequence[str]) -> dict[int, str]:
    """Return the columns that are headed by an element; none if other bands of age stand among them."""
    matched = match_labels(filter(None, names), elements)
    has_others = any(re.search("[0-9]", name) for name in names if name not in matched)
    if len(set(matched.values())) < (len(elements) if has_others else min(2, len(elements))):
        return {}
    return {column: name for column, name in enumerate(names) if name in matched}


def without_totals(table: DataTable, column: Column, elements: Sequence[str] = ()) -> DataTable:
    """Return the rows whose label or time in that column is neither a total nor stated to be missing."""
    cells, missing = table.texts(column), set(map(spelling, table.notation.missing or ()))
    skipped = {cell for cell in set(cells) if is_total(cell) or (not elements and spelling(cell) in missing)}
    skipped -= match_labels(skipped, elements).keys()
    kept = [
        row
        for row, cell in enumerate(cells)
        if cell not in skipped and (cell or not any(map(is_total, table.rows[row].cells)))
    ]
    return table.take(kept)
