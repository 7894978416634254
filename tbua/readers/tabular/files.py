"""Any table file as cells: delimited text, or the right sheet of a workbook."""

import re
from collections.abc import Callable
from pathlib import Path

from tbua.errors import Location
from tbua.expressions.names import listed, suggestion
from tbua.problems import quoted, refusal
from tbua.readers.tabular.cells import Grid, SizeLimits, StoredNumber
from tbua.readers.tabular.delimited import split_text
from tbua.readers.tabular.workbook import read_sheets
from tbua.readers.text_files import decoded, read_bytes

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed, or one of R's own data files",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1\x15": "a Parquet file",
    b"MATLAB 5": "a MATLAB data file",
    b"%PDF-": "a PDF",
}


def is_table_path(text: str) -> bool:
    return bool(re.search(r"(?i)\.(csv|tsv|txt|dat|xls[xm])(#|$)", text))


def split_sheet(written: str) -> tuple[str, str]:
    """Return the path and the sheet of `book.xlsx#Sheet`. The sheet is empty where none is named."""
    path, *sheet = re.split(r"(?i)(?<=\.xls[xm])#", written, maxsplit=1)
    return path, "".join(sheet)


def read_grid(path: Path, sheet: str, size: SizeLimits, is_header: Callable[[list[str]], bool]) -> Grid:
    """Return the cells of a text file, or of the sheet that is named or that has a row which `is_header`."""
    content, place = read_bytes(path, size.file_bytes), Location(str(path))
    for mark, kind in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise refusal(f"This file is {kind}.", "Save the table as plain XLSX or CSV.", place)
    if not content.startswith(b"PK\x03\x04"):
        return split_text(_without_eurostat_marks(decoded(content, path)), str(path))
    sheets = read_sheets(path, content, size)
    if sheet:
        if sheet not in sheets:
            raise refusal(f"The workbook shows no sheet {quoted(sheet)}.", suggestion(sheet, sheets), place)
        return sheets[sheet]
    fitting = [name for name, grid in sheets.items() if any(is_header(row.cells) for row in grid.rows)] or [
        name for name, grid in sheets.items() if _has_numbers(grid)
    ]
    fitting = [name for name in fitting if _has_numbers(sheets[name])] or fitting
    if len(fitting) > 1:
        fix = f"Name the one to read, as in {quoted(f'{path.name}#{fitting[0]}')}."
        raise refusal(f"Several sheets hold a table: {listed(fitting)}.", fix, place)
    return sheets.get(next(iter(fitting or sheets), ""), Grid([], ""))


def _without_eurostat_marks(text: str) -> str:
    """Return Eurostat's TSV with a cell for each code in its first column, and no flags; other text as it is."""
    if not (corner := re.match(r"([^\t\n\\]*)\\(time|TIME_PERIOD)(?=\t)", text)):
        return text
    return re.sub(r"(?<=[0-9:]) @?[a-zA-Z]+(?=[\t\n]|$)", "", corner[1] + text[corner.end() :]).replace(",", "\t")


def _has_numbers(grid: Grid) -> bool:
    return any(isinstance(cell, StoredNumber) for row in grid.rows for cell in row.cells)
