"""A text table as cells, whatever its encoding and delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.problems import refusal
from tbua.readers.text_files import read_text

# Of two that fit equally, the first wins: a table with decimal commas splits evenly at its commas too.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE = 200  # rows that decide the delimiter
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\u00ad]")


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # as a spreadsheet shows it
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def locate(self, file: str, column: int) -> Location:
        letters = ""
        while column >= 0:
            letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
        return Location(file, self.line, f"{letters}{self.number}")


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # those that are not empty
    delimiter: str  # empty for a workbook's sheet


def read_table(
    path: Path, limit: int = limits.FILE_BYTES, is_header: Callable[[list[str]], bool] | None = None
) -> Table:
    """The delimiter is the one that shows a header, or else the one that splits the rows most evenly."""
    text = read_text(path, limit)
    # Excel's own way to name the delimiter. The line is blanked, so that the others keep their numbers.
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return Table(_split(text[stated.end() :], stated[1], str(path)), stated[1])

    def merit(delimiter: str) -> tuple[bool, float]:
        try:
            rows = _split(text, delimiter, str(path), _SAMPLE, strict=False)
        except TbuaError:
            return False, 0
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        # Spaces part the words of any text, so they count only where nothing else does.
        evenness = max(widths.values(), default=0) / (3 if delimiter == " " else 1)
        has_header = is_header is not None and any(is_header(row.cells) for row in rows)
        return has_header, 0 if has_header else evenness

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    delimiter = max(merits, key=merits.__getitem__) if any(map(any, merits.values())) else ","
    return Table(_split(text, delimiter, str(path)), delimiter)


def tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else _INVISIBLE.sub("", cell).strip()


def _split(text: str, delimiter: str, file: str, most: int | None = None, strict: bool = True) -> list[Row]:
    # The csv module takes a space after a closing quote for a fault.
    if strict and '" ' in text and delimiter != " ":
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    lines = (line.replace("\t", " ").strip() + "\n" if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows, line = [], 1
    try:
        for number, cells in enumerate(islice(reader, most), 1):
            cells = [tidy(cell) for cell in cells]
            if any(cells):
                rows.append(Row(number, line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        fix = 'Close each quote, and write a quote inside a quoted cell as "".'
        raise refusal(f"The row cannot be split into cells ({error}).", fix, Location(file, line)) from None
    return rows
