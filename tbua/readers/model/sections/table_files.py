"""A model's table from a CSV, TSV or XLSX file: a matrix, or columns with a row for each element or time."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, product

import numpy as np
import sympy as sp

from tbua import limits
from tbua.errors import Location
from tbua.expressions.names import listed, suggestion
from tbua.expressions.strata import Index, element_name
from tbua.problems import quoted, refusal
from tbua.readers.clock import Clock
from tbua.readers.model.entries import TableEntry
from tbua.readers.model.reading import Reading
from tbua.readers.model.sections.table_order import LabelOrder
from tbua.readers.model.spreading import indices_of
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.labels import match_labels
from tbua.readers.tabular.long_form import long_form, without_totals
from tbua.readers.tabular.matrix import read_matrix
from tbua.readers.tabular.table import DataTable, read_table
from tbua.readers.tabular.times import read_times
from tbua.readers.yaml.document import Document

_TIME_COLUMNS = ("time", "t", "year", "date")
_CELLS = "the cells"  # names the column that is made of values which run across the file's columns


class TableFile:
    """Reads the numbers of one key under `tables` from its file."""

    def __init__(self, key: str, entry: TableEntry, data: Document, reading: Reading) -> None:
        written, self._sheet = split_sheet(entry.file or "")
        self.path = data.file_at(written)
        self.has_dates = False
        self._key = key
        self._entry = entry
        self._place = data.locate()
        self._problems = reading.problems
        name, indices = indices_of(key, reading.scope.strata)
        self._open = [index for index in indices if index.variable]
        self._elements = [element_name(name, x) for x in product(*(index.labels for index in indices))]
        self._order = LabelOrder(quoted(self.path.name), self._problems, self._place)
        # A set that comes twice has one column, and its elements head the others.
        sets = [index.set for index in self._open]
        names = [f"{name} {place + 1}" if name in sets[:place] else name for place, name in enumerate(sets)]
        self._by = [*entry.by, *names[len(entry.by) :]]

    def numbers(self) -> dict[str, float]:
        """Return the number of each element."""
        entry, whole = self._entry, self._read()
        may_be_matrix = entry.value is None and not entry.by and len(self._open) in (1, 2)
        if may_be_matrix and not entry.rows and not (len(self._by) == 2 and all(map(whole.find, self._by))):
            return self._matrix(whole)
        table = self._long(whole, [])
        if may_be_matrix and not all(map(table.find, self._by)):
            return self._matrix(whole.where(entry.rows))
        column = self._value_column(table, [])
        table, own = self._by_element(table)
        for name, rows in own.items():
            if len(rows) > 1:
                cause = f"{len(rows)} rows give {quoted(name)}."
                raise refusal(cause, "Pick one with `rows`, as in `rows: {year: 2020}`.", table.locate(rows[1], column))
        values = _values(table, column)
        for name, (row,) in own.items():
            if not np.isfinite(values[row]):
                raise refusal(
                    f"The cell of {quoted(name)} has no finite number.", "Write one.", table.locate(row, column)
                )
        return {name: float(values[row]) for name, (row,) in own.items()}

    def curves(self, clock: Clock) -> dict[str, dict[float, sp.Expr]]:
        """Return each element's value at each of its times."""
        whole = self._read()
        time = self._entry.time or [next((x for x in _TIME_COLUMNS if whole.find(x)), _TIME_COLUMNS[0])]
        table = self._long(whole, time)
        if not self._entry.time and not table.find(time[0]):
            raise refusal(f"{quoted(self._key)} needs `time`, the column of its times.", self._columns_fix(table))
        for name in time:
            table = without_totals(table, name)
        column = self._value_column(table, time)
        table, own = self._by_element(table)
        for name in (name for name, rows in own.items() if len(rows) > limits.TIMES):
            raise refusal(f"{quoted(name)} is over the limit of {limits.TIMES:,} times.", "Pick rows with `rows`.")
        written = read_times(table, time)
        self.has_dates = written.periods is not None
        times, values = written.on(clock), _values(table, column)
        return {
            name: self._curve(name, table.take(rows), times[rows], values[rows], time[-1], column)
            for name, rows in own.items()
        }

    def _read(self) -> DataTable:
        entry = self._entry
        wanted = [name for name in (*entry.time, entry.value, *entry.by, *entry.rows) if name]
        return read_table(self.path, self._sheet, wanted, entry)

    def _long(self, table: DataTable, time: Sequence[str]) -> DataTable:
        sets = {name: index.labels for name, index in zip(self._by, self._open, strict=False)}
        return long_form(table, self._entry.rows, self._entry.value or _CELLS, time, sets)

    def _value_column(self, table: DataTable, taken: list[str]) -> int:
        if self._entry.value is not None or table.find(_CELLS):
            return table.position(self._entry.value or _CELLS)
        used = {column for name in (*taken, *self._entry.rows, *self._by) for column in table.find(name)}
        left = [x for x, name in enumerate(table.names) if name and x not in used]
        left = left if len(left) == 1 else [column for column in left if table.holds(column) == "numbers"]
        if len(left) != 1:
            raise refusal(f"{quoted(self._key)} needs `value`, the column of its numbers.", self._columns_fix(table))
        return left[0]

    @staticmethod
    def _columns_fix(table: DataTable) -> str:
        return f"Add it. The file has: {listed([name for name in table.names if name and name != _CELLS])}."

    def _by_element(self, table: DataTable) -> tuple[DataTable, dict[str, range]]:
        """Return the rows that are of an element, and which of them each has, by the columns under `by`."""
        by = self._by
        if len(by) != len(self._open) or not all(map(table.find, by)) or len(set(by)) < len(by):
            sets = listed([quoted(index.set) for index in self._open]) or "none here"
            cause = f"{quoted(self._key)} needs `by`: a column of the file for each of its sets, which are {sets}."
            raise refusal(cause, self._columns_fix(table))
        for name, index in zip(by, self._open, strict=True):
            table = without_totals(table, name, index.labels)
        columns = [self._labels(table, name, index) for name, index in zip(by, self._open, strict=True)]
        rows: dict[tuple[str | None, ...], list[int]] = {}
        for row in range(len(table)):
            rows.setdefault(tuple(column[row] for column in columns), []).append(row)
        found, used = {}, list[int]()
        for name, labels in zip(self._elements, product(*(index.labels for index in self._open)), strict=True):
            if labels not in rows:
                fix = "Add one; or name the elements of the set as the file does."
                raise refusal(f"{quoted(self.path.name)} has no row for {quoted(name)}.", fix)
            found[name] = range(len(used), len(used) + len(rows[labels]))
            used += rows[labels]
        return table.take(used), found

    def _labels(self, table: DataTable, column: str, index: Index) -> list[str | None]:
        """Return the element of each row, or None for a row of another label."""
        cells = table.texts(column)
        words = list(dict.fromkeys(cells))
        matched = match_labels(words, index.labels)
        if len(words) == len(index.labels) and (not matched or self._order.are_first_ages(words, index)):
            self._order.check(words, index, "rows")
            matched = dict(zip(words, index.labels, strict=True))
        if others := [word for word in words if word not in matched]:
            if not set(index.labels) <= set(matched.values()):
                cause = f"{quoted(others[0])} is not an element of {quoted(index.set)}."
                raise refusal(cause, suggestion(others[0], index.labels), table.locate(cells.index(others[0]), column))
            cause = f"{quoted(self._key)} leaves out the rows with other labels under {quoted(column)}."
            private = f"They are: {listed([quoted(word) for word in others], 8)}."
            self._problems.warn(cause, "If that is meant, pick the rows with `rows`.", self._place, private=private)
        return [matched.get(cell) for cell in cells]

    def _matrix(self, table: DataTable) -> dict[str, float]:
        first, *second = self._open
        shape = (len(first.labels), len(second[0].labels) if second else 1)
        picks = [column for name in self._entry.rows for column in table.find(name)]
        if second and self._order.is_transposed(table.names, first, second[0]):
            values = self._order.arranged(read_matrix(table, shape[::-1], picks), second[0], first).T
        else:
            values = self._order.arranged(read_matrix(table, shape, picks), first, *second)
        return dict(zip(self._elements, values.ravel().tolist(), strict=True))

    def _curve(
        self, name: str, rows: DataTable, times: np.ndarray, values: np.ndarray, time: str, column: int
    ) -> dict[float, sp.Expr]:
        """Return one element's value at each time that has one. `time` and `column` place the errors."""
        seen: dict[float, Location] = {}
        for row, (when, value) in enumerate(zip(times.tolist(), values.tolist(), strict=True)):
            if np.isinf(value) or (not np.isfinite(when) and not np.isnan(value)):
                place = rows.locate(row, column if np.isinf(value) else time)
                raise refusal(f"A row of {quoted(name)} has no finite time or value.", "Write a number.", place)
            if when in seen:
                cause = f"{quoted(name)} has the time {rows.texts(time)[row]} twice: on line {seen[when].line} too."
                raise refusal(cause, "Pick one series with `rows`, as in `rows: {iso3: NGA}`.", rows.locate(row, time))
            seen[when] = rows.locate(row, time)
        order = [row for row in np.argsort(times) if np.isfinite(times[row])]
        given = {float(times[row]): float(values[row]) for row in order if not np.isnan(values[row])}
        if not given:
            raise refusal(f"The rows of {quoted(name)} have no value.", "Check `value` and `rows`.")
        texts = rows.texts(time) if self.has_dates else [f"{when:g}" for when in times]
        self._warn_of_gaps(name, {times[row]: texts[row] for row in order}, given)
        return {when: sp.Rational(repr(given[when])) for when in sorted(given)}

    def _warn_of_gaps(self, name: str, times: Mapping[float, str], given: Collection[float]) -> None:
        """Warn of rows without a value, and of missing rows. `times` has each row's time as it is shown, in order."""
        fix = "Fill them in, or accept that the table bridges them from the times around."
        if empty := [text for time, text in times.items() if time not in given]:
            self._problems.warn(f"The table {quoted(name)} has gaps: no value at {listed(empty, 8)}.", fix, self._place)
        steps = np.diff(list(times))
        # Months and years differ a little in length.
        if len(steps) >= 3 and np.median(steps) < 1.15 * steps.min() and steps.max() > 1.5 * steps.min():
            spans = zip(pairwise(times.values()), steps, strict=True)
            gaps = [f"{before} and {after}" for (before, after), step in spans if step > 1.5 * steps.min()]
            cause = f"The table {quoted(name)} has gaps: no row between {listed(gaps, 8)}."
            self._problems.warn(cause, fix, self._place)


def _values(table: DataTable, column: int) -> np.ndarray:
    """Return the column's numbers, without the intervals that are printed beside them."""
    return table.split_intervals(column, ("", "")).numbers(column)
