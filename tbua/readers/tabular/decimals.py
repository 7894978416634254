"""Decimal commas and thousands separators in a table's numbers."""

import re
from collections.abc import Iterable
from copy import copy

from tbua.problems import quoted, refusal

_DIGITS = re.compile(r"(?<![0-9])[0-9]+(?:(?:[.,]|['’ \u00a0\u202f\u2009](?=[0-9]{3}(?![0-9])))[0-9]+)+|,[0-9]+")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 8,557: a decimal, or a whole number
_LOOKS_WHOLE = re.compile(r"[1-9]0{0,2},[0-9]{2}0(?![0-9])")
_DECIMAL = re.compile(r"([0-9]*)([.,])([0-9]+)")
# In threes, or as in India: 12,34,567.
_GROUPED = re.compile(
    r"([1-9][0-9]{0,2}([^0-9])(?:[0-9]{3}(?:\2[0-9]{3})*|(?:[0-9]{2},)+(?<=,)[0-9]{3}))(?:(?!\2)([.,])([0-9]+))?"
)
_OTHER_MARK = {".": ",", ",": "."}
_AMONG_COUNTS = 5  # 1.024 is in doubt beside a whole number that is this many times as large


class Decimals:
    """A table's decimal mark, learnt from those of its numbers that can be read in only one way."""

    def __init__(self, cells: Iterable[str], delimiter: str = ",", thousands: str | None = None) -> None:
        self._thousands = thousands
        self._marks: set[str] = set()
        self._separators: set[str] = set()
        self._pads_to_three = False
        for cell in cells:
            for match in _DIGITS.finditer(cell):
                self._learn(match)
        self._seen_marks = set(self._marks)
        # Semicolons part the cells where the decimal mark is a comma, so there 1.000 is in doubt too.
        if not self._marks and "." not in self._separators and delimiter != ";":
            self._marks = {"."}

    def for_column(self, cells: Iterable[str]) -> "Decimals":
        """Return the reading for a column in which only numbers such as 1,024 or 1.024 may be other than whole."""
        doubtful, largest = [], 0.0
        for cell in () if self._thousands else cells:
            if cell.isascii() and cell.isdigit():
                largest = max(largest, float(cell))
            elif _EITHER.fullmatch(cell.lstrip("-")):
                doubtful.append(cell.lstrip("-"))
            elif _DECIMAL.fullmatch(cell.lstrip("-")):
                return self
        marks, settled = {cell[-4] for cell in doubtful}, copy(self)
        if len(marks) != 1 or marks <= self._separators:
            return self
        if self._seen_marks == {_OTHER_MARK[(mark := marks.pop())]}:
            settled._separators = self._separators | {mark}
        elif largest >= 10 and largest > _AMONG_COUNTS * min(int(cell[:-4]) for cell in doubtful):
            settled._marks = set()
        return settled

    def plain_column(self, cells: list[str]) -> list[str] | None:
        """Return `plain` of many cells at once; None if any of them has to be read alone."""
        text = "\n".join(cells)
        if self._thousands and self._thousands in text:
            return None
        if "_" in text or not text.isascii():  # Python reads 1_0 as ten, where a file means a label
            return None
        if "," not in text and ("." not in text or (self._marks == {"."} and "." not in self._separators)):
            return cells
        is_sure = self._marks == {","} and "," not in self._separators and "." not in text
        if is_sure and (self._pads_to_three or not _LOOKS_WHOLE.search(text)) and text.count("\n") == len(cells) - 1:
            return text.replace(",", ".").split("\n")
        return None

    def plain(self, text: str) -> str:
        """Return the text with decimal points and no separators. Raises TbuaError where a number is ambiguous."""
        return _DIGITS.sub(self._plain, text)

    def _learn(self, match: re.Match[str]) -> None:
        if _is_ambiguous(match):
            return
        if decimal := _DECIMAL.fullmatch(match[0]):
            self._marks.add(decimal[2])
            self._pads_to_three |= len(decimal[3]) == 3 and decimal[3].endswith("0")
        elif grouped := _GROUPED.fullmatch(match[0]):
            self._separators.add(grouped[2])
            self._marks.update(grouped[3] or "")

    def _plain(self, match: re.Match[str]) -> str:
        number = match[0]
        if self._thousands and self._thousands in number:
            if not (grouped := _GROUPED.fullmatch(number)) or grouped[2] != self._thousands:
                cause = f"{quoted(number)} is no number with {quoted(self._thousands)} between its thousands."
                raise refusal(cause, "Correct it, or `thousands`.")
            return _ungrouped(grouped)
        if _is_ambiguous(match) and not self._thousands:
            mark = number[-4]
            if mark in self._separators - self._marks:
                return number.replace(mark, "")
            # A spreadsheet drops trailing zeros, so 1,000 beside 0,5 was more likely typed for a thousand.
            looks_whole = mark == "," and number.endswith("0") and not self._pads_to_three
            if self._marks != {mark} or mark in self._separators or looks_whole:
                whole, decimal = number.replace(mark, ""), f"{float(number.replace(',', '.')):g}"
                advice = decimal if "." not in decimal else number.replace(",", ".").ljust(len(number) + 1, "0")
                keys = f'`thousands: "{mark}"` for {whole}, or `thousands: "{_OTHER_MARK[mark]}"` for {decimal}'
                fix = f"Write {whole} or {advice}. Or state the file's separator: {keys}."
                raise refusal(f"{quoted(number)} is ambiguous: {whole} or {decimal}?", fix)
        if _DECIMAL.fullmatch(number):
            return number.replace(",", ".")
        if grouped := _GROUPED.fullmatch(number):
            return _ungrouped(grouped)
        raise refusal(f"{quoted(number)} is not a number.", "Write one decimal mark, and no thousands separator.")


def _ungrouped(grouped: re.Match[str]) -> str:
    return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[4] else "")


def _is_ambiguous(match: re.Match[str]) -> bool:
    has_exponent = re.match(r"[eE][-+]?[0-9]| ?[×x·*] ?10", match.string[match.end() : match.end() + 6])
    return bool(_EITHER.fullmatch(match[0])) and not has_exponent
