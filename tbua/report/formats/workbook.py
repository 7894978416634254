"""Tables as one XLSX workbook. Numbers are numbers, to 16 significant digits, and text is never a formula."""

import math
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from tbua.report.table import Cell, Table
from tbua.report.text.symbols import as_plain
from tbua.results.files import atomic_path

_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767  # Excel's limits
_BOLD, _RULE = Font(bold=True), Border(bottom=Side("thin"))
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_NO_DATE = datetime(1980, 1, 1)


def write_workbook(sheets: Mapping[tuple[str, str], Sequence[Table]], path: Path) -> None:
    """A sheet for each (model, subject), with its tables one under another."""
    book = Workbook()
    for (model, subject), tables in sheets.items():
        sheet = book.create_sheet(_sheet_name(model, subject, book.sheetnames))
        row = 1
        for table in tables:
            row = _write_table(sheet, row, f"{model}: {table.title}", table)
    if sheets:
        book.remove(book.worksheets[0])
    _save_without_dates(book, path)


def _sheet_name(model: str, subject: str, taken: Collection[str]) -> str:
    stem, copy = re.sub(r"[^\w.-]", "_", model), 1
    ending = f" {subject}"
    while (name := stem[: _LONGEST_NAME - len(ending)] + ending).casefold() in {old.casefold() for old in taken}:
        copy += 1
        ending = f" {subject} {copy}"
    return name


def _columns(table: Table) -> Iterator[tuple[str, list[Cell]]]:
    """An interval's ends, and the footnotes, get columns of their own."""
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


def _write_table(sheet: Worksheet, top: int, caption: str, table: Table) -> int:
    """Return the row at which the next table may start."""
    _write_text(sheet.cell(top, 1), caption).font = _BOLD
    for column, (heading, cells) in enumerate(_columns(table), 1):
        head = _write_text(sheet.cell(top + 1, column), heading)
        head.font, head.border = _BOLD, _RULE
        for row, cell in enumerate(cells, top + 2):
            _write_cell(sheet.cell(row, column), cell)
        longest = max(len(as_plain(text)) for text in (heading, *(cell.text for cell in cells)))
        dimension = sheet.column_dimensions[get_column_letter(column)]
        dimension.width = max(dimension.width, min(60, longest + 2))
    remarks = [*table.remarks, *(f"{letter}: {text}" for text, letter in table.footnotes.items())]
    below = top + 2 + len(table.rows)
    for row, remark in enumerate(remarks, below):
        _write_text(sheet.cell(row, 1), remark)
    return below + len(remarks) + 1


def _write_text(target: Any, text: str) -> Any:
    target.value = as_plain(text)[:_LONGEST_TEXT]
    target.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    if target.value.startswith(("=", "+", "-", "@")):
        target.quotePrefix = True  # and Excel would, once the cell is edited
    return target


def _write_cell(target: Any, cell: Cell) -> None:
    if math.isfinite(cell.value):
        target.value, target.number_format = float(cell.value), _number_format(cell)
    elif cell.text:
        _write_text(target, cell.text).alignment = _WRAPPED


def _number_format(cell: Cell) -> str:
    """Shows the digits that the printed table shows."""
    if cell.is_share:
        return "0.0%"
    if cell.text.startswith("="):
        return '"="0'
    decimals = re.search(r"\.(\d+)", cell.text)
    fraction = "." + "0" * len(decimals[1]) if decimals else ""
    return f"0{fraction}E+00" if "×" in cell.text else f"#,##0{fraction}" if cell.text else "General"


def _save_without_dates(book: Workbook, path: Path) -> None:
    """So that the same results give the same bytes. `Workbook.save` would stamp the time."""
    book.properties.creator = "tbua"
    book.properties.created = book.properties.modified = _NO_DATE
    dated = BytesIO()
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()
    with atomic_path(path) as partial, zipfile.ZipFile(dated) as source, zipfile.ZipFile(partial, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
