"""Tables as one XLSX workbook. Numbers are numbers, to 16 significant digits, and text is never a formula."""

import io
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from tbua.report.table import Cell, Table
from tbua.report.text.symbols import as_plain
from tbua.results.files import atomic_path

_LONGEST_NAME = 31  # Excel's limit
_NARROWEST, _WIDEST = 13, 60  # characters
_NO_DATE = datetime(1980, 1, 1)  # so that the same results give the same bytes


def write_workbook(sheets: Mapping[tuple[str, str], Sequence[Table]], path: Path) -> None:
    """Write a sheet for each (model, subject), with its tables one under another."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"author": "tbua", "created": _NO_DATE})
        for (model, subject), tables in sheets.items():
            sheet = _Sheet(book, _sheet_name(model, subject, [other.get_name() for other in book.worksheets()]))
            for table in tables:
                sheet.append(f"{model}: {table.title}", table)
    with atomic_path(path) as partial:
        partial.write_bytes(content.getvalue())


def _sheet_name(model: str, subject: str, taken: Collection[str]) -> str:
    stem, copy = re.sub(r"[^\w.-]", "_", model), 1
    ending = f" {subject}"
    while (name := stem[: _LONGEST_NAME - len(ending)] + ending).casefold() in {old.casefold() for old in taken}:
        copy += 1
        ending = f" {subject} {copy}"
    return name


def _columns(table: Table) -> Iterator[tuple[str, list[Cell]]]:
    """Yield each heading with its cells. An interval's ends, and the footnotes, get columns of their own."""
    for place, heading in enumerate(table.columns):
        cells = [row[place] for row in table.rows]
        has_intervals = any(cell.interval for cell in cells)
        name = re.sub(r" \(95% \w+\)", "", heading)
        yield name, cells
        for end, word in enumerate(("low", "high") if has_intervals else ()):
            yield (
                f"{name}, {word}",
                [Cell(c.text if c.interval else "", c.limits[end], is_share=c.is_share) for c in cells],
            )
        if any(cell.footnotes for cell in cells):
            yield "Notes", [Cell(cell.footnotes) for cell in cells]


class _Sheet:
    def __init__(self, book: Workbook, name: str) -> None:
        self._cells = book.add_worksheet(name)
        self._format = cache(lambda **properties: book.add_format(properties))
        self._top = 0
        self._widths: dict[int, int] = {}

    def append(self, caption: str, table: Table) -> None:
        """Write the table, with its caption and remarks, below the earlier ones."""
        self._write_text(self._top, 0, caption, bold=True)
        for column, (heading, cells) in enumerate(_columns(table)):
            self._write_text(self._top + 1, column, heading, bold=True, bottom=1)
            for row, cell in enumerate(cells, self._top + 2):
                self._write_cell(row, column, cell)
            longest = max(len(as_plain(text)) for text in (heading, *(cell.text for cell in cells)))
            self._widths[column] = max(self._widths.get(column, _NARROWEST), min(_WIDEST, longest + 2))
            self._cells.set_column(column, column, self._widths[column])
        remarks = [*table.remarks, *(f"{letter}: {text}" for text, letter in table.footnotes.items())]
        below = self._top + 2 + len(table.rows)
        for row, remark in enumerate(remarks, below):
            self._write_text(row, 0, remark)
        self._top = below + len(remarks) + 1

    def _write_cell(self, row: int, column: int, cell: Cell) -> None:
        if math.isfinite(cell.value):
            self._cells.write_number(row, column, cell.value, self._format(num_format=_number_format(cell)))
        elif cell.text:
            self._write_text(row, column, cell.text, text_wrap=True, valign="top")

    def _write_text(self, row: int, column: int, text: str, **properties: Any) -> None:
        plain = as_plain(text)
        # Without the prefix, Excel would take such text for a formula once the cell is edited.
        style = self._format(quote_prefix=plain.startswith(("=", "+", "-", "@")), **properties)
        self._cells.write_string(row, column, plain, style)


def _number_format(cell: Cell) -> str:
    """Return the format that shows the digits that the printed table shows."""
    if cell.is_share:
        return "0.0%"
    if cell.text.startswith("="):
        return '"="0'
    decimals = re.search(r"\.(\d+)", cell.text)
    fraction = "." + "0" * len(decimals[1]) if decimals else ""
    return f"0{fraction}E+00" if "×" in cell.text else f"#,##0{fraction}" if cell.text else "General"
