"""A published table as one row for each value: picked, without totals, and with a column for each dimension."""

import re
from collections.abc import Mapping, Sequence

from tbua.readers.tabular.labels import is_total, match_labels
from tbua.readers.tabular.layout import time_in_header
from tbua.readers.tabular.placeholders import spelling
from tbua.readers.tabular.table import Table


def long_form(
    table: Table,
    rows: Mapping[str, Sequence[str]],
    value: str,
    time: Sequence[str],
    sets: Mapping[str, Sequence[str]],
    has_values: bool = False,
) -> Table:
    """Return the rows that `rows` picks, with the times or the elements that head columns moved into a column.

    `value` names the column of numbers, and `time` that of times. `sets` has the elements under each column's name.
    With `has_values`, the numbers are known to have their columns already.
    """
    sets = {name: elements for name, elements in sets.items() if not table.find(name)}
    picked = table.where({name: choices for name, choices in rows.items() if table.find(name)})
    later = {name: choices for name, choices in rows.items() if not table.find(name)}
    if not has_values and not table.find(value) and (across := _across(picked, time, sets, list(later))):
        picked = picked.unpivoted(*across, value)
    return picked.where(later)


def _across(
    table: Table, time: Sequence[str], sets: Mapping[str, Sequence[str]], picks: list[str]
) -> tuple[dict[int, str], str] | None:
    """Return the label of each column that is headed by a time or an element, and the name of what they are."""
    if table.header is None:
        return None
    found = {name: _headed_by(table, elements) for name, elements in sets.items()}
    best = max(found, key=lambda name: len(found[name]), default="")
    times = {column: text for column, name in enumerate(table.names) if (text := time_in_header(name))}
    lacks_time = [name for name in [*time[:1], *picks] if not table.find(name)]
    if best and found[best] and not (lacks_time and len(times) > len(found[best])):
        return found[best], best
    return (times, lacks_time[0]) if times and lacks_time else None


def _headed_by(table: Table, elements: Sequence[str]) -> dict[int, str]:
    """Return the columns that are headed by an element; none if other bands of age stand among them."""
    matched = match_labels(filter(None, table.names), elements)
    has_others = any(re.search("[0-9]", name) for name in table.names if name not in matched)
    if len(set(matched.values())) < (len(elements) if has_others else min(2, len(elements))):
        return {}
    return {column: name for column, name in enumerate(table.names) if name in matched}


def without_totals(table: Table, column: str, elements: Sequence[str] = ()) -> Table:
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
