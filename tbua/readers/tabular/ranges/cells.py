"""One row of a range table as a parameter's entry."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from tbua.expressions.tokens import plain_signs
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import one_line, read_bound, read_interval, read_number, split_interval
from tbua.readers.model.parameter_entry import ParameterEntry, read_range
from tbua.readers.tabular.cells import FileRow, Grid, StoredNumber, Uncomputed
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.ranges.distributions import distribution_keys, family_of, split_call
from tbua.readers.tabular.ranges.headers import ARGUMENT_ROLES, NAMED_ARGUMENTS, NUMBER_ROLES, TEXT_ROLES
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
_BY_MODE = ("triangular", "pert")
_BY_BOUNDS = ("fixed", "uniform", "loguniform", *_BY_MODE)
_PAIRS = {"range": ("low", "high"), "ci95": ("ci_low", "ci_high")}


def is_blank(cell: str) -> bool:
    return plain_signs(cell).casefold() in _BLANKS


def _numbers_in(cell: str) -> list[str]:
    call = split_call(cell)
    return [text for _, text in call[1]] if call else split_interval(cell) or [cell]


class RowReader:
    """Reads the rows of a range table, whose columns have the given roles."""

    def __init__(
        self, table: Grid, columns: Mapping[str, int], file: str, problems: Problems, thousands: str | None
    ) -> None:
        self._columns = columns
        self._file = file
        self._problems = problems
        roles = columns.keys() & {*NUMBER_ROLES, *ARGUMENT_ROLES, "distribution"}
        cells = (row.cell(columns[role]) for row in table.rows for role in roles)
        ends = (end for cell in cells if not isinstance(cell, StoredNumber) for end in _numbers_in(cell))
        self._decimals = Decimals(ends, table.delimiter, thousands)

    def entry(self, row: FileRow) -> ParameterEntry:
        """Return the row's entry. Raises TbuaError with the cell of each thing that cannot be read."""
        cells = {role: row.cell(column) for role, column in self._columns.items() if not is_blank(row.cell(column))}
        problems = Problems()
        fields: dict[str, Any] = {role: one_line(cells[role]) for role in TEXT_ROLES if role in cells}
        call = next((role for role in ("distribution", "range", "value") if self._is_call(role, cells)), None)
        for role in (role for role in cells if role not in ("name", call, *TEXT_ROLES)):
            with problems.gathered(row.locate(self._file, self._columns[role])):
                fields |= self._read(role, cells)
        problems.raise_any()
        for key, (low, high) in _PAIRS.items():
            if low in fields or high in fields:
                with problems.gathered(row.locate(self._file, self._columns[low if low in fields else high])):
                    fields[key] = _paired(fields.pop(low, None), fields.pop(high, None), fields.get(key))
        problems.raise_any()
        with problems.gathered(row.locate(self._file, self._columns.get(call or "distribution", 0))):
            self._add_arguments(row, fields, cells[call] if call else "")
        problems.raise_any()
        self._settle_spread(row, fields)
        self._settle_centre(row, fields)
        if fields.keys() & {*NUMBER_ROLES, "distribution"} == {"value"}:
            fields["distribution"] = "fixed"
        return ParameterEntry.model_construct(**fields)

    def _is_call(self, role: str, cells: Mapping[str, str]) -> bool:
        call = split_call(cells.get(role, ""))
        # Under `value`, exp(-2) is a number.
        return call is not None and (role == "distribution" or (len(call[1]) > 1 and bool(family_of(call[0]))))

    def _add_arguments(self, row: FileRow, fields: dict[str, Any], call: str) -> None:
        """Replace a distribution's arguments, from one cell or from their columns, by the keys that they imply."""
        name = fields.get("distribution", "")
        arguments = [
            (role if role in NAMED_ARGUMENTS else "", fields.pop(role)) for role in ARGUMENT_ROLES if role in fields
        ]
        if parts := split_call(call):
            if arguments:
                raise refusal("The distribution's arguments are given twice.", "Keep the cell, or the columns.")
            name, arguments = parts[0], [(key, read_number(self._plain(text))) for key, text in parts[1]]
        if not arguments:
            return
        if not parts and "range" in fields and name in ("", *_BY_BOUNDS) and len(arguments) == 1:
            self._warn(row, "distribution", "Its argument is not used: the bounds give the spread.", "Remove it.")
            return
        if not name:
            raise refusal("The row has a distribution's arguments, but no distribution.", "Name the distribution.")
        keys, reading = distribution_keys(name, arguments)
        if "mean" in keys and "mean" in fields and math.isclose(keys["mean"], fields["mean"], rel_tol=0.05):
            del fields["mean"]  # tables print it, rounded, beside the arguments
        if clash := next((key for key in keys if fields.get(key, keys[key]) != keys[key]), None):
            cause = f"The distribution's arguments and another cell disagree on its `{clash}`."
            raise refusal(cause, "Keep one of them, or name the arguments, as in `Gamma(shape=2, scale=3)`.")
        fields |= keys
        if reading:
            fix = "If that is not meant, name the arguments, as in `Gamma(shape=2, scale=3)` or `LN(mean=5, sd=1)`."
            self._warn(row, "distribution", f"The distribution is read as {reading}.", fix)

    def _settle_spread(self, row: FileRow, fields: dict[str, Any]) -> None:
        if (error := fields.pop("se", None)) is None:
            return
        kind = fields.get("distribution")
        if fields.keys() & {"sd", "ci95"} or kind in _BY_BOUNDS or (kind is None and "range" in fields):
            self._warn(row, "se", "The standard error is not used: other cells give the spread.", "Keep one of them.")
            return
        fields["sd"] = error
        if kind is None:
            fields["distribution"] = "normal"
            cause = "The distribution is taken as normal, with the standard error as its sd."
            self._warn(row, "se", cause, "To choose another, such as gamma or beta, add a `distribution` column.")

    def _settle_centre(self, row: FileRow, fields: dict[str, Any]) -> None:
        """Choose the `value` from the mode or the mean. That of a triangular or PERT distribution is its mode."""
        mode = fields.pop("mode", None)
        if mode is not None and "range" in fields and "distribution" not in fields:
            fields["distribution"] = "triangular"
            fix = "To choose another, such as `pert`, add a `distribution` column."
            self._warn(row, "mode", "With bounds and a mode, the distribution is taken as triangular.", fix)
        kind = fields.get("distribution")
        if mode is not None and fields.setdefault("value", mode) != mode:
            if kind in _BY_MODE:
                cause = f"The value {fields['value']:g} is not the mode {mode:g}, which a {kind} parameter's value is."
                raise refusal(cause, "Make them agree, or leave the value empty.")
            self._warn(row, "mode", "The mode is not used: the row has a value.", "Keep one of them.")
        if "mean" in fields and "sd" not in fields and kind != "exponential":
            if kind in _BY_MODE and "value" not in fields:
                cause = f"The mean is taken as the mode of the {kind} distribution."
                self._warn(row, "mean", cause, "Give the mode under `mode`.")
            if "value" not in fields:
                fields["value"] = fields.pop("mean")
        if kind in _BY_MODE and "value" not in fields and self._columns.keys() & {"value", "mode"}:
            self._warn(row, "distribution", "The row gives no mode, so it is the middle of the range.", "Give one.")

    def _warn(self, row: FileRow, role: str, cause: str, fix: str) -> None:
        name = self._columns["name"]
        place = row.locate(self._file, self._columns.get(role, name))
        self._problems.warn(f"Parameter {quoted(row.cell(name))}: {cause}", fix, place)

    def _read(self, role: str, cells: Mapping[str, str]) -> dict[str, Any]:
        cell = cells[role]
        if isinstance(cell, Uncomputed):
            fix = "Open the workbook in a spreadsheet program and save it, or type the number."
            raise refusal(f"The formula {quoted(cell)} was saved without its result.", fix)
        if role in ("distribution", "lever", "assumed"):
            word = "yes" if role != "distribution" and cell in ("x", "X", "✓") else cell.casefold()
            word = (family_of(cell) or cell) if role == "distribution" else word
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
            fix = f"Write {cell[1:-1]} or -{cell[1:-1]}."
            raise refusal(f"{quoted(cell)} is ambiguous: in accounts, brackets mean a minus.", fix)
        if re.fullmatch("[0-9.,]+-", cell):
            fix = f"Write -{cell[:-1]} for a negative number, or give the range's other end."
            raise refusal(f"{quoted(cell)} has a minus sign after the number.", fix)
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
