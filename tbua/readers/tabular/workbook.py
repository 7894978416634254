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
from tbua.readers.tabular.delimited import Row, Table, tidy

_LAST_ROW = 1_048_576


class StoredNumber(str):
    """The text of a cell that the workbook holds as a number, so that its decimal mark is beyond doubt."""


class Uncomputed(str):
    """A formula that was saved without its result."""


def read_sheets(path: Path, content: bytes) -> dict[str, Table]:
    """The visible sheets, by name."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            unpacked = _unpacked(content)
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(unpacked), read_only=True, data_only=computed, keep_links=False)
                for computed in (True, False)
            )
            visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
            if len(visible) > limits.SHEETS:
                raise refusal(f"The workbook is over the limit of {limits.SHEETS} sheets.", "Save the table alone.")
            return {sheet.title: Table(_rows(sheet, formulas[sheet.title]), "") for sheet in visible}
    except TbuaError:
        raise
    except Exception as error:  # a damaged workbook makes openpyxl raise almost anything
        cause = f"The file is not a workbook that can be read ({type(error).__name__})."
        raise refusal(cause, "Save it again, as XLSX or CSV.", Location(str(path))) from None


def _unpacked(content: bytes) -> bytes:
    """The archive's XML without compression. It is unpacked here, in bounded reads, since its sizes may lie."""
    room, stored = limits.WORKBOOK_BYTES, io.BytesIO()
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
                cause = f"Unpacked, the workbook is over the limit of {limits.WORKBOOK_BYTES:,} bytes."
                raise refusal(cause, "Save the table in a file of its own.")
            if b"<!DOCTYPE" in part.replace(b"\0", b""):
                raise ValueError("no spreadsheet defines XML entities")
            target.writestr(member.filename, part)
    return stored.getvalue()


def _rows(values: Any, formulas: Any) -> list[Row]:
    texts: dict[int, list[str]] = {}
    for (number, cells), (_, written) in zip(_stored_rows(values), _stored_rows(formulas), strict=True):
        texts[number] = [_text(cell, source) for cell, source in zip(cells, written, strict=True)]
    # A cell merged down a column shows on each of those rows, but is stored on the first alone.
    room = limits.TABLE_ROWS
    for column, first, last in _merged(values):
        room -= last - first
        if room < 0:
            raise _too_long()
        if first in texts and column < limits.TABLE_COLUMNS and texts[first][column]:
            for number in filter(texts.__contains__, range(first + 1, last + 1)):
                texts[number][column] = texts[first][column]
    return [Row(number, number, cells) for number, cells in texts.items() if any(cells)]


def _stored_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    previous, count = None, 0
    for number, cells in enumerate(sheet.iter_rows(max_col=limits.TABLE_COLUMNS), 1):
        if cells is not previous:  # one object stands for all the rows that a file skips
            previous, count = cells, count + 1
            yield number, cells
        if count > limits.TABLE_ROWS or number > _LAST_ROW:
            raise _too_long()


def _merged(sheet: Any) -> Iterator[tuple[int, int, int]]:
    """The first column, first row and last row of each merged area, which openpyxl's streaming reader omits."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        for _, element in ElementTree.iterparse(source):
            if element.tag.endswith("}mergeCell"):
                column, first, _, last = range_boundaries(element.attrib["ref"])
                yield column - 1, first, max(first, last)
            element.clear()


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        # A formula whose result is empty text has the type "str".
        return Uncomputed(source.value) if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return str(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%" if is_percent else repr(value))
    return tidy(str(value))


def _too_long() -> TbuaError:
    return refusal(f"A sheet is over the limit of {limits.TABLE_ROWS:,} rows.", "Save the table in a file of its own.")
