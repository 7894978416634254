"""Decimal commas and thousands separators in a table's numbers."""

import re
from collections.abc import Iterable

from tbua.problems import quoted, refusal

_DIGITS = re.compile(r"(?<![0-9])[0-9]+(?:(?:[.,]|['’ \u00a0\u202f\u2009](?=[0-9]{3}(?![0-9])))[0-9]+)+|,[0-9]+")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 8,557: a decimal, or a whole number
_LOOKS_WHOLE = re.compile(r"[1-9]0{0,2},[0-9]{2}0(?![0-9])")
_DECIMAL = re.compile(r"([0-9]*)([.,])([0-9]+)")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")


class Decimals:
    """A table's decimal mark, learnt from those of its numbers that can be read in only one way."""

    def __init__(self, cells: Iterable[str], delimiter: str = ",") -> None:
        self._marks: set[str] = set()
        self._separators: set[str] = set()
        self._pads_to_three = False
        for cell in cells:
            for match in _DIGITS.finditer(cell):
                self._learn(match)
        # Semicolons part the cells where the decimal mark is a comma, so there 1.000 is in doubt too.
        if not self._marks and "." not in self._separators and delimiter != ";":
            self._marks = {"."}

    def plain_column(self, cells: list[str]) -> list[str] | None:
        """`plain` of many cells at once; None if any of them has to be read alone."""
        text = "\n".join(cells)
        if "_" in text or not text.isascii():  # Python reads 1_0 as ten, where a file means a label
            return None
        if "," not in text and ("." not in text or (self._marks == {"."} and "." not in self._separators)):
            return cells
        is_sure = self._marks == {","} and "," not in self._separators and "." not in text
        if is_sure and (self._pads_to_three or not _LOOKS_WHOLE.search(text)) and text.count("\n") == len(cells) - 1:
            return text.replace(",", ".").split("\n")
        return None

    def plain(self, text: str) -> str:
        """The text with decimal points and no separators. Raises TbuaError where a number is ambiguous."""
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
        if _is_ambiguous(match):
            mark = number[-4]
            if mark in self._separators - self._marks:
                return number.replace(mark, "")
            # A spreadsheet drops trailing zeros, so 1,000 beside 0,5 was more likely typed for a thousand.
            looks_whole = mark == "," and number.endswith("0") and not self._pads_to_three
            if self._marks != {mark} or mark in self._separators or looks_whole:
                whole, decimal = number.replace(mark, ""), f"{float(number.replace(',', '.')):g}"
                advice = decimal if "." not in decimal else number.replace(",", ".").ljust(len(number) + 1, "0")
                raise refusal(f"{quoted(number)} is ambiguous: {whole} or {decimal}?", f"Write {whole} or {advice}.")
        if _DECIMAL.fullmatch(number):
            return number.replace(",", ".")
        if grouped := _GROUPED.fullmatch(number):
            return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[4] else "")
        raise refusal(f"{quoted(number)} is not a number.", "Write one decimal mark, and no thousands separator.")


def _is_ambiguous(match: re.Match[str]) -> bool:
    has_exponent = re.match(r"[eE][-+]?[0-9]| ?[×x·*] ?10", match.string[match.end() : match.end() + 6])
    return bool(_EITHER.fullmatch(match[0])) and not has_exponent
