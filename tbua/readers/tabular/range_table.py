"""Parameters from a CSV, TSV or XLSX table, or from SALib's parameter file."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from tbua import limits
from tbua.errors import Location
from tbua.expressions.names import NAME, canonical
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.tabular.cells import Grid, Row, SizeLimits
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.files import read_grid
from tbua.readers.tabular.range_cells import RowReader, is_blank
from tbua.readers.tabular.range_headers import NUMBER_ROLES, columns_of, is_header
from tbua.readers.tabular.salib_file import is_salib_row, salib_entry, salib_group

_SIZE = SizeLimits(limits.FILE_BYTES, limits.WORKBOOK_BYTES, limits.TABLE_ROWS)
_HEADER_FIX = "Head the names `parameter`, and the numbers `value`, `min` and `max`, or `range`."


@dataclass
class ParameterSection:
    places: dict[str, Location | None] = field(default_factory=dict)  # of every name, its entry sound or not
    entries: dict[str, ParameterEntry] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    files: tuple[Path, ...] = ()


def read_range_table(path: Path, problems: Problems, sheet: str = "") -> ParameterSection:
    """Raises TbuaError where the table as a whole cannot be read. A row's errors go to `problems`."""
    file = str(path)
    table = read_grid(path, sheet, _SIZE, is_header)
    rows = [row for row in table.rows if is_header(row.cells) or not row.is_comment]
    if len(rows) > limits.TABLE_ROWS:
        raise refusal(f"The table is over the limit of {limits.TABLE_ROWS:,} rows.", "Shorten it.", Location(file))
    start = next((index for index, row in enumerate(rows) if is_header(row.cells)), None)
    if start is not None:
        section = _headed(rows[start], replace(table, rows=rows[start + 1 :]), file, problems)
    elif rows and is_salib_row(rows[0]):
        section = _salib(replace(table, rows=rows), file, problems)
    else:
        place = rows[0].locate(file, 0) if rows else Location(file)
        raise refusal("The table has no header that tbua knows, and is not a SALib file.", _HEADER_FIX, place)
    if not section.places:
        raise refusal("The table lists no parameter.", "Add a row for each, under the header.", Location(file))
    section.files = (path,)
    return section


def _headed(header: Row, body: Grid, file: str, problems: Problems) -> ParameterSection:
    for row in body.rows:
        if is_header(row.cells) and list(filter(None, row.cells)) != list(filter(None, header.cells)):
            raise refusal("A second table starts here.", "Keep one table in the file.", row.locate(file, 0))
    body = replace(body, rows=[row for row in body.rows if not is_header(row.cells)])
    if body.delimiter in (",", " ", ";"):
        body = replace(body, rows=[_rejoined(row, ";" if body.delimiter == ";" else ",") for row in body.rows])
    if body.delimiter in (",", " "):
        _check_widths(header, body, file)
    columns = columns_of(header, body.rows, file, problems)
    rows = []
    for row in body.rows:
        name = row.cell(columns["name"])
        if all(is_blank(row.cell(column)) for role, column in columns.items() if role != "name"):
            # A heading or a footnote.
            if re.fullmatch(NAME, name):
                place = row.locate(file, columns["name"])
                problems.warn(
                    f"The row of {quoted(name)} is empty, and is skipped.", "Fill it in, or remove it.", place
                )
        elif name or any(re.search("[0-9]", row.cell(columns[role])) for role in columns.keys() & NUMBER_ROLES):
            rows.append(row)
    section = _collected(
        rows, columns["name"], RowReader(replace(body, rows=rows), columns, file).entry, file, problems
    )
    _drop_total(section, problems)
    return section


def _drop_total(section: ParameterSection, problems: Problems) -> None:
    """A last row called Total, whose value is the sum of the others, is the spreadsheet's and no parameter."""
    last = next(reversed(section.entries), "")
    values = [entry.value or 0.0 for entry in section.entries.values()]
    if last.casefold() in ("total", "sum") and math.isclose(values[-1], sum(values[:-1]), rel_tol=1e-6):
        del section.entries[last]
        cause = f"The row {quoted(last)} adds up the others, and is skipped."
        problems.warn(cause, "Remove it; or, if it is a parameter, rename it.", section.places.pop(last))


def _salib(table: Grid, file: str, problems: Problems) -> ParameterSection:
    decimals = Decimals((cell for row in table.rows for cell in row.cells[1:3]), table.delimiter)
    section = _collected(table.rows, 0, lambda row: salib_entry(row, decimals), file, problems)
    for row in table.rows:
        if group := salib_group(row):
            section.groups[group] = (*section.groups.get(group, ()), row.cell(0))
    return section


def _collected(
    rows: list[Row], name_column: int, read: Callable[[Row], ParameterEntry], file: str, problems: Problems
) -> ParameterSection:
    section = ParameterSection()
    first_cells: dict[str, str | None] = {}
    for row in rows:
        name, place = row.cell(name_column), row.locate(file, name_column)
        with problems.gathered(place):
            if not name:
                raise refusal("The row has numbers but no name.", "Give the parameter's name, or remove the row.")
            if canonical(name) in first_cells:
                cause = f"{quoted(name)} is listed twice: in cell {first_cells[canonical(name)]} too."
                raise refusal(cause, "Keep one of the rows.")
            first_cells[canonical(name)], section.places[name] = place.cell, place
            section.entries[name] = read(row)
    return section


def _rejoined(row: Row, sign: str) -> Row:
    """Puts `(0,1)` or `[0; 1]` together again, where it was typed without quotes."""
    cells: list[str] = []
    for cell in row.cells:
        if cells and re.fullmatch(r"[(\[][^()\[\]]{1,40}", cells[-1]) and re.fullmatch(r"[^()\[\]]+[)\]]", cell):
            cells[-1] = f"{cells[-1].rstrip(',')}{sign} {cell}"
        else:
            cells.append(cell)
    return replace(row, cells=cells)


def _check_widths(header: Row, body: Grid, file: str) -> None:
    """A comma inside a number moves every later cell of its row under the wrong header."""
    # A program may end every row with a delimiter.
    width = max(len(header.cells), min((len(row.cells) for row in body.rows), default=0))
    for row in body.rows:
        is_long = len(row.cells) > width or any(row.cells[len(header.cells) :])
        if is_long and any(re.fullmatch("[0-9.]+", cell) for cell in row.cells):
            raise refusal(
                f"The row has {len(row.cells)} cells, and the header has {len(header.cells)}.",
                "Write numbers with a decimal point and no thousands separator, and quote text that has a comma.",
                row.locate(file, len(header.cells)),
            )
