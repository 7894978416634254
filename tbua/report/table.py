"""A table before it has a format. All its text is marked text."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from tbua.report.text import numbers
from tbua.report.text.symbols import sentence
from tbua.results.codes import SEPARATOR
from tbua.results.typeset import capitalized

Align = Literal["text", "number"]


@dataclass(frozen=True)
class Cell:
    """A cell of a printed table. `value` and `limits` keep the full numbers, for sorting and for spreadsheets."""

    text: str = ""
    value: float = math.nan
    interval: str = ""
    limits: tuple[float, float] = (math.nan, math.nan)
    footnotes: str = ""  # their letters
    is_share: bool = False
    tone: Literal["", "attention", "element"] = ""  # an element stands under its array
    link: str = ""  # an anchor of the page

    @property
    def in_full(self) -> str:
        return f"{self.text} ({self.interval})" if self.interval else self.text

    @property
    def is_long(self) -> bool:
        return len(self.text) > 36


@dataclass
class Table:
    title: str
    columns: dict[str, Align]
    rows: list[list[Cell]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    footnotes: dict[str, str] = field(default_factory=dict)  # text -> letter
    key: str = ""  # by which a finding cites it
    folded: bool = False  # the page shows its title alone until the reader opens it
    is_on_page: bool = True  # else it is in the manuscript's files and the notebook alone

    def add(self, *cells: Cell | str) -> None:
        self.rows.append([Cell(cell) if isinstance(cell, str) else cell for cell in cells])

    def footnote(self, *texts: str) -> str:
        """Return the letters of these footnotes, adding those that are new."""
        for text in filter(None, texts):
            repeats, letter = divmod(len(self.footnotes), 26)
            self.footnotes.setdefault(text, string.ascii_lowercase[letter] * (repeats + 1))
        return ",".join(sorted(self.footnotes[text] for text in texts if text))

    def footnotes_for(self, note: str) -> str:
        """Return a footnote's letter for each part of a note, so that rows share the parts they have in common."""
        return self.footnote(*(sentence(capitalized(part)) for part in note.split(SEPARATOR) if part))

    @property
    def needs_cards(self) -> bool:
        """Whether a phone shows each row as a card: it holds sentences, or its first cell alone does not name it."""
        return any(row[-1].is_long for row in self.rows) or len({row[0].text for row in self.rows}) < len(self.rows)

    def without_empty_columns(self) -> "Table":
        filled = [any(row[place].text for row in self.rows) for place in range(len(self.columns))]
        columns = {name: align for (name, align), keep in zip(self.columns.items(), filled, strict=True) if keep}
        rows = [[cell for cell, keep in zip(row, filled, strict=True) if keep] for row in self.rows]
        return replace(self, columns=columns, rows=rows)


def columns(text: Sequence[str], numeric: Sequence[str] = (), last: Sequence[str] = ()) -> dict[str, Align]:
    """Return the headings with their alignment: text, then numbers, then text again."""
    return {**dict.fromkeys(text, "text"), **dict.fromkeys(numeric, "number"), **dict.fromkeys(last, "text")}


def exact_cell(value: float) -> Cell:
    return Cell("" if math.isnan(value) else numbers.exact(value), value)


def number_cell(value: float, digits: int = 3) -> Cell:
    return Cell(numbers.number(value, digits), value)


def share_cell(share: float, low: float = math.nan, high: float = math.nan) -> Cell:
    interval = f"{numbers.percent(low)} to {numbers.percent(high)}" if high > low else ""
    return Cell(numbers.percent(share), share, interval, (low, high), is_share=True)


def spread_cell(median: float, low: float, high: float) -> Cell:
    text, interval = numbers.spread(median, low, high)
    return Cell(text, median, interval if numbers.has_width(median, low, high) else "", (low, high))
