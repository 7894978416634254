"""An XLSX workbook's sheets as cells of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.problems import refusal
from tbua.readers.tabular.cells import FileRow, Grid, SizeLimits, StoredNumber, Uncomputed, tidy

_LAST_ROW = 1_048_576
_MOST_CELLS = 10_000_000


def read_sheets(path: Path, content: bytes, size: SizeLimits) -> dict[str, Grid]:
    """Return the visible sheets, by name."""
    from openpyxl.reader.excel import ExcelReader

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            unpacked = _unpacked(content, size.workbook_bytes)

            def load(computed: bool) -> Any:
                reader = ExcelReader(io.BytesIO(unpacked), read_only=True, data_only=computed, keep_links=False)
                reader.read()
                return reader

            # Each pass over a sheet is slow, so those for formulas and merged cells are made only where there are any.
            values, formulas = load(True), load(False).wb if re.search(rb"[<:]f[ >/]", unpacked) else None
            visible = [sheet for sheet in values.wb.worksheets if sheet.sheet_state == "visible"]
            if len(visible) > limits.SHEETS:
                raise refusal(f"The workbook is over the limit of {limits.SHEETS} sheets.", "Save the table alone.")
            grids, parts = {}, {sheet.name: link.target for sheet, link in values.parser.find_sheets()}
            for sheet in visible:
                texts = _texts(sheet, formulas[sheet.title] if formulas else None, size.sheet_rows)
                if b"mergeCell" in unpacked:
                    _fill_merged(texts, values.archive.read(parts[sheet.title]), size.sheet_rows)
                grids[sheet.title] = Grid([FileRow(n, n, cells) for n, cells in texts.items() if any(cells)], "")
            return grids
    except TbuaError:
        raise
    except Exception as error:  # a damaged workbook makes openpyxl raise almost anything
        cause = f"The file is not a workbook that can be read ({type(error).__name__})."
        raise refusal(cause, "Save it again, as XLSX or CSV.", Location(str(path))) from None


def _unpacked(content: bytes, limit: int) -> bytes:
    """Return the archive's XML without compression. It is unpacked here, in bounded reads, since its sizes may lie."""
    room, stored = limit, io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stored, "w") as target:
        for member in source.infolist():
            if not member.filename.endswith((".xml", ".rels")):
                continue
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("no spreadsheet compresses like this")
            with source.open(member) as stream:
                part = stream.read(room + 1)
            room -= len(part)
            if room < 0:
                cause = f"Unpacked, the workbook is over the limit of {limit:,} bytes."
                raise refusal(cause, "Save the table in a file of its own.")
            if b"<!DOCTYPE" in part.replace(b"\0", b""):
                raise ValueError("no spreadsheet defines XML entities")
            target.writestr(member.filename, part)
    return stored.getvalue()


def _texts(values: Any, formulas: Any, most_rows: int) -> dict[int, list[str]]:
    """Return the cells of each stored row, by its number."""
    texts = {number: [_text(cell) for cell in cells] for number, cells in _stored_rows(values, most_rows)}
    if formulas is not None:
        pairs = zip(_stored_rows(values, most_rows), _stored_rows(formulas, most_rows), strict=True)
        for (number, cells), (_, written) in pairs:
            for column, (cell, source) in enumerate(zip(cells, written, strict=True)):
                # A formula whose result is empty text has the type "str".
                if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                    texts[number][column] = Uncomputed(source.value)
    return texts


def _fill_merged(texts: dict[int, list[str]], sheet: bytes, most_rows: int) -> None:
    """Repeat each cell that is merged down a column on all its rows. It is stored on the first alone."""
    room = most_rows
    for column, first, last in _merged(sheet):
        room -= last - first
        if room < 0:
            raise _too_long(most_rows)
        if column < len(texts.get(first, ())) and texts[first][column]:
            for number in filter(texts.__contains__, range(first + 1, last + 1)):
                texts[number] += [""] * (column + 1 - len(texts[number]))
                texts[number][column] = texts[first][column]


def _stored_rows(sheet: Any, most_rows: int) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    previous, rows, room = None, 0, _MOST_CELLS
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if cells is not previous:  # one object stands for all the rows that a file skips
            previous, rows, room = cells, rows + 1, room - len(cells)
            yield number, cells
        if rows > most_rows or number > _LAST_ROW:
            raise _too_long(most_rows)
        if room < 0:
            raise refusal(f"A sheet is over the limit of {_MOST_CELLS:,} cells.", "Save the table as CSV.")


def _merged(sheet: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield the first column, first row and last row of each merged area, which openpyxl's streaming omits."""
    from openpyxl.utils import range_boundaries

    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}mergeCell"):
            column, first, _, last = range_boundaries(element.attrib["ref"])
            yield column - 1, first, max(first, last)
        element.clear()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return str(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = cell.number_format or ""
        is_percent = "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style)
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%" if is_percent else repr(value))
    return tidy(str(value))


def _too_long(most_rows: int) -> TbuaError:
    return refusal(f"A sheet is over the limit of {most_rows:,} rows.", "Save the table in a file of its own.")
