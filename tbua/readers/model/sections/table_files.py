"""A model's table from a CSV, TSV or XLSX file: a matrix, or columns with a row for each element or time."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
import sympy as sp

from tbua import limits
from tbua.errors import Location
from tbua.expressions.names import listed, suggestion
from tbua.expressions.strata import Index, element_name
from tbua.problems import quoted, refusal
from tbua.readers.model.entries import TableEntry
from tbua.readers.model.reading import Reading
from tbua.readers.model.spreading import indices_of
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.matrix import read_matrix
from tbua.readers.tabular.table import Table, read_table
from tbua.readers.yaml.document import Document


class TableFile:
    def __init__(self, key: str, entry: TableEntry, data: Document, reading: Reading) -> None:
        written, self._sheet = split_sheet(entry.file or "")
        self.path = data.file_at(written)
        self._key = key
        self._entry = entry
        self._place = data.locate()
        self._problems = reading.problems
        self._strata = reading.scope.strata
        self._name, self._indices = indices_of(key, self._strata)
        self._open = [index for index in self._indices if index.variable]
        self._elements = [element_name(self._name, x) for x in product(*(index.labels for index in self._indices))]

    def numbers(self) -> dict[str, float]:
        entry = self._entry
        if entry.value is None and not entry.by and not entry.rows and len(self._open) in (1, 2):
            return dict(zip(self._elements, self._matrix().ravel().tolist(), strict=True))
        table = self._table()
        column = self._value_column(table, [])
        numbers = {}
        for name, rows in self._by_element(table).items():
            if len(rows) > 1:
                cause = f"{len(rows)} rows give {quoted(name)}."
                raise refusal(cause, "Pick one with `rows`, as in `rows: {year: 2020}`.", rows.locate(1, column))
            (numbers[name],) = rows.numbers(column).tolist()
            if not np.isfinite(numbers[name]):
                raise refusal(f"The cell of {quoted(name)} has no finite number.", "Write one.", rows.locate(0, column))
        return numbers

    def curves(self) -> dict[str, dict[float, sp.Expr]]:
        table = self._table()
        time = self._entry.time or next((x for x in ("time", "t", "year") if table.find(x)), None)
        if time is None:
            raise refusal(f"{quoted(self._key)} needs `time`, the column of its times.", self._columns_fix(table))
        column = self._value_column(table, [time])
        return {name: self._curve(name, rows, time, column) for name, rows in self._by_element(table).items()}

    def _table(self) -> Table:
        entry = self._entry
        wanted = [name for name in (entry.time, entry.value, *entry.by, *entry.rows) if name]
        return read_table(self.path, self._sheet, wanted).where(entry.rows)

    def _value_column(self, table: Table, taken: list[str]) -> int:
        if self._entry.value is not None:
            return table.position(self._entry.value)
        names = [*taken, *self._entry.rows, *(self._entry.by or [index.set for index in self._open])]
        used = {column for name in names for column in table.find(name)}
        left = [x for x, name in enumerate(table.names) if name and x not in used and table.holds(x) == "numbers"]
        if len(left) != 1:
            raise refusal(f"{quoted(self._key)} needs `value`, the column of its numbers.", self._columns_fix(table))
        return left[0]

    @staticmethod
    def _columns_fix(table: Table) -> str:
        return f"Add it. The file has: {listed([name for name in table.names if name])}."

    def _by_element(self, table: Table) -> dict[str, Table]:
        """The rows of each element, by the columns under `by`; by default, those named as the sets are."""
        by = self._entry.by or [index.set for index in self._open]
        if len(by) != len(self._open) or not all(map(table.find, by)) or len(set(by)) < len(by):
            sets = listed([quoted(index.set) for index in self._open]) or "none here"
            cause = f"{quoted(self._key)} needs `by`: a column of the file for each of its sets, which are {sets}."
            raise refusal(cause, self._columns_fix(table))
        columns = [self._labels(table, name, index) for name, index in zip(by, self._open, strict=True)]
        rows: dict[tuple[str | None, ...], list[int]] = {}
        for row in range(len(table)):
            rows.setdefault(tuple(column[row] for column in columns), []).append(row)
        found = {}
        for name, labels in zip(self._elements, product(*(index.labels for index in self._open)), strict=True):
            if labels not in rows:
                fix = "Add one; or name the elements of the set as the file does."
                raise refusal(f"{quoted(self.path.name)} has no row for {quoted(name)}.", fix)
            found[name] = table.take(rows[labels])
        return found

    def _labels(self, table: Table, column: str, index: Index) -> list[str | None]:
        """The element in each row. Rows of other labels, such as a total, are left out."""
        cells = table.texts(column)
        words = list(dict.fromkeys(cells))
        matched = dict(zip(words, self._matched(words, index), strict=True))
        if not any(matched.values()) and len(words) == len(index.labels):
            self._check_order(words, index, f"The rows of {quoted(self.path.name)}")
            matched = dict(zip(words, index.labels, strict=True))
        if others := [quoted(word) for word in words if matched[word] is None]:
            if not set(index.labels) <= set(matched.values()):
                word = next(word for word in words if matched[word] is None)
                cause = f"{quoted(word)} is not an element of {quoted(index.set)}."
                raise refusal(cause, suggestion(word, index.labels), table.locate(cells.index(word), column))
            cause = f"{quoted(self._key)} leaves out the rows with {listed(others, 8)} under {quoted(column)}."
            self._problems.warn(cause, "If that is meant, pick the rows with `rows`.", self._place)
        return [matched[cell] for cell in cells]

    def _matrix(self) -> np.ndarray:
        first, *second = self._open
        shape = (len(first.labels), len(second[0].labels) if second else 1)
        matrix = read_matrix(self.path, shape, self._sheet)
        file = quoted(self.path.name)
        self._check_order(matrix.row_labels, first, f"The rows of {file}", second)
        if second:
            self._check_order(matrix.column_labels, second[0], f"The columns of {file}", [first])
            rows, columns = (list(map(_essence, x)) for x in (matrix.row_labels, matrix.column_labels))
            if first.set == second[0].set and rows != columns and sorted(rows) == sorted(columns):
                cause = f"The rows and the columns of {file} have their labels in different orders."
                raise refusal(cause, "Put both in the order of the set.")
        return matrix.values

    def _matched(self, words: Sequence[str], index: Index) -> list[str | None]:
        """`0 to 4` is the element `0-4`, and `Child` is `child`."""
        alike = Counter(map(_essence, index.labels))
        loosely = {_essence(label): label for label in index.labels if alike[_essence(label)] == 1}
        return [self._strata.label(index.set, word) or loosely.get(_essence(word)) for word in words]

    def _check_order(self, words: Sequence[str], index: Index, what: str, others: Sequence[Index] = ()) -> None:
        """Labels that are not the set's own are taken in the file's order, unless that is plainly not the set's."""
        matched = self._matched(words, index)
        if not words or matched == list(index.labels):
            return
        order = f"Put them in the order of {quoted(index.set)}: {listed(index.labels)}."
        numbers = [float(found[0]) for word in words if (found := re.findall(r"[0-9]+(?:\.[0-9]+)?", word))]
        are_numbered = len(numbers) == len(words)
        if any(other.set != index.set and all(self._matched(words, other)) for other in others):
            raise refusal(f"{what} are of the other set.", "The first index is the row: swap the sets in the key.")
        counts_up = are_numbered and all(after - before == 1 for before, after in pairwise(numbers))
        is_rising = are_numbered and all(before <= after for before, after in pairwise(numbers))
        has_numbers = all(label.isdecimal() for label in index.labels)
        is_misplaced = any(found not in (None, label) for found, label in zip(matched, index.labels, strict=True))
        # Ages 0, 5, 10 may label the groups 0..15, though 5 and 10 are among those too.
        if (is_misplaced and not (has_numbers and is_rising and None in matched)) or (are_numbered and not is_rising):
            raise refusal(f"{what} are in another order: {listed(words)}.", order)
        if not counts_up and not (has_numbers and is_rising):
            pairs = listed([f"{word} as {label}" for word, label in zip(words, index.labels, strict=True)], 4)
            cause = f"{what} have other labels than {quoted(index.set)}, and are taken in order: {pairs}."
            self._problems.warn(cause, "If that is right, give both the same labels.", self._place)

    def _curve(self, name: str, rows: Table, time: str, column: int) -> dict[float, sp.Expr]:
        if len(rows) > limits.TIMES:
            raise refusal(f"{quoted(name)} is over the limit of {limits.TIMES:,} times.", "Pick rows with `rows`.")
        times, values = rows.numbers(time), rows.numbers(column)
        seen: dict[float, Location] = {}
        for row, (when, value) in enumerate(zip(times.tolist(), values.tolist(), strict=True)):
            if np.isinf(value) or (not np.isfinite(when) and not np.isnan(value)):
                place = rows.locate(row, column if np.isinf(value) else time)
                raise refusal(f"A row of {quoted(name)} has no finite time or value.", "Write a number.", place)
            if when in seen:
                cause = f"{quoted(name)} has the time {when:g} twice: on line {seen[when].line} too."
                raise refusal(cause, "Pick one series with `rows`, as in `rows: {iso3: NGA}`.", rows.locate(row, time))
            seen[when] = rows.locate(row, time)
        given = {t: x for t, x in sorted(zip(times.tolist(), values.tolist(), strict=True)) if not np.isnan(x + t)}
        if not given:
            raise refusal(f"The rows of {quoted(name)} have no value.", "Check `value` and `rows`.")
        self._warn_of_gaps(name, sorted(given), sorted(t for t in seen if np.isfinite(t) and t not in given))
        return {when: sp.Rational(repr(given[when])) for when in sorted(given)}

    def _warn_of_gaps(self, name: str, times: list[float], empty: list[float]) -> None:
        fix = "Fill them in, or accept that the table bridges them from the times around."
        if empty:
            cause = f"The table {quoted(name)} has gaps: no value at {listed([f'{x:g}' for x in empty], 8)}."
            self._problems.warn(cause, fix, self._place)
        steps = [round(after - before, 9) for before, after in pairwise(sorted([*times, *empty]))]
        if len(steps) >= 3 and 2 * steps.count(min(steps)) > len(steps) and max(steps) > 1.5 * min(steps):
            spans = pairwise(sorted([*times, *empty]))
            gaps = [f"{a:g} and {b:g}" for (a, b), step in zip(spans, steps, strict=True) if step > 1.5 * min(steps)]
            self._problems.warn(
                f"The table {quoted(name)} has gaps: no row between {listed(gaps, 8)}.", fix, self._place
            )


def _essence(label: str) -> tuple[str, ...]:
    """Its numbers, or else its letters."""
    numbers = re.findall(r"[0-9]+(?:\.[0-9]+)?", label)
    if numbers and not re.search(r"[^\W\d_]{3}", re.sub("(?i)ages?|years?|yrs|plus", "", label)):
        return tuple(repr(float(number)) for number in numbers)
    return (re.sub(r"[\s_]", "", label.casefold()),)
