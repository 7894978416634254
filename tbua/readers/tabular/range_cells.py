"""One row of a range table as a parameter's entry."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from tbua.expressions.tokens import plain_signs
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import one_line, read_bound, read_interval, read_number, split_interval
from tbua.readers.model.parameter_entry import ParameterEntry, read_range
from tbua.readers.tabular.cells import Grid, Row, StoredNumber, Uncomputed
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.range_headers import NUMBER_ROLES, TEXT_ROLES
from tbua.readers.yaml.document import Document

_BLANKS = {"", "-", "--", "—", "na", "n/a", "n.a.", "nan", "none", "null"}
_DAY = "(?:0?[1-9]|[12][0-9]|3[01])"
_MONTH = "(?:jan|feb|fév|m[aä]r|mrz|apr|avr|abr|ma[iy]|jun|jui|jul|aug|ao[uû]|ago|sep|o[ck]t|nov|d[eéi][cz]|ene)[a-zé]*"
_DATE = re.compile(
    rf"(?:{_DAY}([-/.]){_DAY}\1(?:[0-9]{{2}}){{1,2}}|[0-9]{{4}}([-/.]){_DAY}\2{_DAY})(?:[ T][0-9:.]+)?"
    rf"|0[1-9][/.][0-9]{{2}}|{_DAY}/0[1-9]|[0-9]+:[0-9:.]+"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/. 0-9]*|{_MONTH}[-/. ]+[0-9][0-9, ]*",
    re.IGNORECASE,
)
_PAIRS = {"range": ("low", "high"), "ci95": ("ci_low", "ci_high")}


def is_blank(cell: str) -> bool:
    return plain_signs(cell).casefold() in _BLANKS


class RowReader:
    def __init__(self, table: Grid, columns: Mapping[str, int], file: str) -> None:
        self._columns = columns
        self._file = file
        cells = (row.cell(columns[role]) for row in table.rows for role in NUMBER_ROLES if role in columns)
        typed = (cell for cell in cells if not isinstance(cell, StoredNumber))
        ends = (end for cell in typed for end in split_interval(cell) or [cell])
        self._decimals = Decimals(ends, table.delimiter)

    def entry(self, row: Row) -> ParameterEntry:
        """Raises TbuaError with the cell of each thing that cannot be read."""
        cells = {role: row.cell(column) for role, column in self._columns.items() if not is_blank(row.cell(column))}
        problems = Problems()
        fields: dict[str, Any] = {role: one_line(cells[role]) for role in TEXT_ROLES if role in cells}
        for role in (role for role in cells if role not in ("name", *TEXT_ROLES)):
            with problems.gathered(row.locate(self._file, self._columns[role])):
                fields |= self._read(role, cells)
        problems.raise_any()
        for key, (low, high) in _PAIRS.items():
            if low in fields or high in fields:
                with problems.gathered(row.locate(self._file, self._columns[low if low in fields else high])):
                    fields[key] = _paired(fields.pop(low, None), fields.pop(high, None), fields.get(key))
        problems.raise_any()
        if "mean" in fields and not fields.keys() & {"sd", "value"}:
            fields["value"] = fields.pop("mean")
        if fields.keys() & {*NUMBER_ROLES, "distribution"} == {"value"}:
            fields["distribution"] = "fixed"
        return ParameterEntry.model_construct(**fields)

    def _read(self, role: str, cells: Mapping[str, str]) -> dict[str, Any]:
        cell = cells[role]
        if isinstance(cell, Uncomputed):
            fix = "Open the workbook in a spreadsheet program and save it, or type the number."
            raise refusal(f"The formula {quoted(cell)} was saved without its result.", fix)
        if role in ("distribution", "lever"):
            word = "yes" if role == "lever" and cell in ("x", "X", "✓") else cell
            return {role: getattr(Document({role: word}).validate(ParameterEntry), role)}
        if not isinstance(cell, StoredNumber) and _DATE.fullmatch(cell):
            raise refusal(
                f"{quoted(cell)} is a date or a time. A spreadsheet makes one of a range such as 1-5, or of 1/7.",
                "Format the cell as text and type it again, or put the bounds in `min` and `max` columns.",
            )
        if role in ("range", "ci95", "valid"):
            return self._interval(role, cell)
        # One cell may hold the whole range, where no other cell gives any of it.
        alone = role in ("value", "low") and cells.keys().isdisjoint({"low", "high", "range"} - {role})
        if alone and (split_interval(cell) or "±" in cell[:1]):
            return self._interval("range", cell)
        if role in ("low", "high"):
            self._check_percent(cell, cells.get("value"))
        if re.match(r"[0-9.,]+ *[(\[±]", cell):
            fix = "Keep the number under `value`, and give the rest a column: `range`, `ci95` or `sd`."
            raise refusal(f"{quoted(cell)} holds more than one number.", fix)
        read: Callable[[str], float] = read_bound if role in ("low", "high") else read_number
        return {role: read(self._plain(cell))}

    def _interval(self, key: str, cell: str) -> dict[str, Any]:
        if key == "range" and cell.casefold() in ("fixed", "constant"):
            return {}
        ends = split_interval(cell)
        plain = [self._plain(end) for end in ends] if ends else self._plain(cell)
        return {key: read_range(plain) if key == "range" else read_interval(plain)}

    def _plain(self, cell: str) -> str:
        if isinstance(cell, StoredNumber):
            return cell
        if re.fullmatch(r"\([0-9.,% ]+\)", cell):
            raise refusal(f"{quoted(cell)} is ambiguous: in accounts, brackets mean a minus.", "Write it without them.")
        if re.match("#[A-Z]", cell):
            raise refusal(f"The cell holds the spreadsheet error {quoted(cell)}.", "Correct its formula.")
        return self._decimals.plain(plain_signs(cell.removeprefix("'")))

    def _check_percent(self, bound: str, value: str | None) -> None:
        if not bound.endswith("%"):
            return
        if plain_signs(bound)[0] in "+-±" or (value and not value.endswith("%") and self._plain_above_one(value)):
            raise refusal(
                f"{quoted(bound)} is ambiguous: a bound, or a share of the value?",
                "Write the bound as a number, or put `25%` in a `range` column for value ± 25%.",
            )

    def _plain_above_one(self, cell: str) -> bool:
        return abs(read_number(self._plain(cell))) > 1


def _paired(low: float | None, high: float | None, whole: object) -> tuple[float, float]:
    if low is None or high is None:
        raise refusal("Only one of the two bounds is given.", "Give both, or neither.")
    if whole not in (None, (low, high)):
        raise refusal("The bounds are given twice, and differently.", "Keep the two bounds, or the one cell.")
    return read_interval([repr(low), repr(high)])
