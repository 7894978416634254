"""Parameters from a CSV, TSV or XLSX table, or from the files of SALib, PEtab and samplers."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.expressions.names import canonical
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.tabular.cells import FileRow, Grid, SizeLimits
from tbua.readers.tabular.decimals import Decimals
from tbua.readers.tabular.files import read_grid
from tbua.readers.tabular.labels import is_total
from tbua.readers.tabular.layout import has_row_names
from tbua.readers.tabular.notation import RowKeys
from tbua.readers.tabular.placeholders import spelling, stated_meanings
from tbua.readers.tabular.ranges.cells import RowReader, is_blank
from tbua.readers.tabular.ranges.headers import (
    NUMBER_ROLES,
    columns_of,
    is_header,
    is_parameter_name,
    joined_header,
    role_of,
)
from tbua.readers.tabular.ranges.petab import NAME_COLUMN, is_petab_header, petab_entry
from tbua.readers.tabular.ranges.salib_file import is_salib_row, salib_entry, salib_group
from tbua.readers.tabular.ranges.summaries import NO_PARAMETERS, is_summary_header, summary_entry, summary_rows
from tbua.readers.tabular.table import DataTable, table_in

_SIZE = SizeLimits(limits.FILE_BYTES, limits.WORKBOOK_BYTES, limits.TABLE_ROWS)
_NO_KEYS = RowKeys.model_construct()
_MOST_TITLES = 50  # rows above a header
_MOST_PARTS = 6  # of one cell
_HEADER_FIX = "Head the names `parameter`, and the numbers `value`, `min` and `max`, or `range`."


@dataclass
class ParameterSection:
    """The entries under `parameters`, before they are checked against a model's sets."""

    places: dict[str, Location | None] = field(default_factory=dict)  # of every name, its entry sound or not
    entries: dict[str, ParameterEntry] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    is_from_fit: bool = False  # another tool wrote it, with its own names and more than the model's parameters


def read_range_table(path: Path, problems: Problems, sheet: str = "", keys: RowKeys = _NO_KEYS) -> ParameterSection:
    """Return the parameters in a table. A row's errors go to `problems`, and the whole table's are raised."""
    file = str(path)
    table = read_grid(path, sheet, _SIZE, lambda cells: is_header(cells) or _is_header_of_fit(cells))
    rows = [row for row in table.rows if is_header(row.cells) or not row.is_comment]
    if len(rows) > limits.TABLE_ROWS:
        raise refusal(f"The table is over the limit of {limits.TABLE_ROWS:,} rows.", "Shorten it.", Location(file))
    header, body = _split_at_header(rows)
    if names := next((row.cells for row in rows[:_MOST_TITLES] if _is_header_of_fit(row.cells)), None):
        section = _of_fit(table_in(table, file, names, keys).where(keys.rows), problems)
    elif header is not None:
        section = _headed(header, replace(table, rows=body), file, keys, problems)
    elif keys.model_fields_set - {"file"}:
        raise refusal("A table without a header takes no keys beside `file`.", _HEADER_FIX, Location(file))
    elif rows and _is_numbered_header(rows[0]) and all(map(is_salib_row, rows[1:])):
        cause = "The header only numbers the columns, so they are read as the lower and the upper bound."
        problems.warn(cause, _HEADER_FIX, rows[0].locate(file, 1))
        section = _salib(replace(table, rows=rows[1:]), file, problems)
    elif rows and is_salib_row(rows[0]):
        section = _salib(replace(table, rows=rows), file, problems)
    else:
        raise _without_header(rows, file)
    if not section.places:
        raise refusal("The table lists no parameter.", "Add a row for each, under the header.", Location(file))
    section.files = (path,)
    return section


def _is_header_of_fit(cells: list[str]) -> bool:
    return is_petab_header(cells) or is_summary_header(cells)


def _of_fit(table: DataTable, problems: Problems) -> ParameterSection:
    """Return the parameters of PEtab's table, or of a summary of a posterior."""
    if is_petab_header(table.names):
        cells = (dict(zip(table.names, row.cells, strict=False)) for row in table.rows)
        entries: Iterable[Callable[[], ParameterEntry]] = (partial(petab_entry, row) for row in cells)
        column = table.position(NAME_COLUMN)
    else:
        texts = [column for column in range(len(table.names)) if table.holds(column) == "text"]
        if not texts:
            raise refusal("No column holds the parameters' names.", "Save the row names too.", Location(table.file))
        column = next((x for x in texts if role_of(table.names[x]) == "name"), texts[0])
        table = table.take([row for row, name in enumerate(table.texts(column)) if not NO_PARAMETERS.fullmatch(name)])
        entries = (partial(summary_entry, *row) for row in summary_rows(table))
        cause = "This is a summary of a fit, so its parameters are drawn independently, each with its own mean and sd."
        problems.warn(cause, "To keep their correlations, give the fit's `draws`.", Location(table.file))
    by_row = dict(zip((row.number for row in table.rows), entries, strict=True))
    section = _collected(table.rows, column, lambda row: by_row[row.number](), table.file, problems)
    return replace(section, is_from_fit=True)


def _split_at_header(rows: list[FileRow]) -> tuple[FileRow | None, list[FileRow]]:
    for index, row in enumerate(rows):
        if index + 1 < len(rows) and (joined := joined_header(row, rows[index + 1])):
            repeats = (row.cells, rows[index + 1].cells)
            return joined, [other for other in rows[index + 2 :] if other.cells not in repeats]
        if is_header(row.cells):
            return row, rows[index + 1 :]
    return None, rows


def _is_numbered_header(row: FileRow) -> bool:
    """Whether the row only numbers the columns, as pandas and R do where they have no names."""
    numbers = [re.sub("^[VX]", "", cell) for cell in row.cells[-2:]]
    has_corner = len(row.cells) == 2 or (
        len(row.cells) == 3 and (role_of(row.cells[0]) == "name" or row.cells[0] in ("", "0", "V1"))
    )
    return has_corner and numbers in (["0", "1"], ["1", "2"], ["2", "3"])


def _without_header(rows: list[FileRow], file: str) -> TbuaError:
    if not rows:
        return refusal("The file is empty.", "Check that the table was saved.", Location(file))
    place = rows[0].locate(file, 0)
    if is_header([row.cells[0] for row in rows]):
        return refusal("The table has a column for each parameter.", "Transpose it, so that each has a row.", place)
    return refusal("The table has no header that tbua knows, and is not a SALib file.", _HEADER_FIX, place)


def _headed(header: FileRow, body: Grid, file: str, keys: RowKeys, problems: Problems) -> ParameterSection:
    """Return the parameters in the rows under a range table's header."""
    for row in body.rows:
        if is_header(row.cells) and list(filter(None, row.cells)) != list(filter(None, header.cells)):
            raise refusal("A second table starts here.", "Keep one table in the file.", row.locate(file, 0))
    body = replace(body, rows=[row for row in body.rows if not is_header(row.cells)])
    if body.delimiter in (",", " ", ";"):
        body = replace(body, rows=[_rejoined(row, body.delimiter) for row in body.rows])
    if has_row_names(header.cells, body.rows, body.delimiter) and _starts_with_row_names(header, body.rows):
        header = replace(header, cells=["", *header.cells])
    if body.delimiter in (",", " "):
        _check_widths(header, body, file)
    picked = DataTable(file, header.cells, header, body.rows, Decimals(()), keys, body.rows).where(keys.rows)
    picks = {column for name in keys.rows for column in picked.find(name) if not role_of(name)}
    columns = columns_of(header, [_without(row, picks) for row in picked.rows], file, problems)
    rows = []
    for row in _with_stated(picked.rows, [x for role, x in columns.items() if role in NUMBER_ROLES], keys):
        name = row.cell(columns["name"])
        if all(is_blank(row.cell(column)) for role, column in columns.items() if role != "name"):
            # A heading or a footnote.
            if is_parameter_name(name):
                place = row.locate(file, columns["name"])
                problems.warn(
                    f"The row of {quoted(name)} is empty, and is skipped.", "Fill it in, or remove it.", place
                )
        elif name or any(
            re.search("[0-9]", row.cell(columns[role])) for role in columns.keys() & {*NUMBER_ROLES, "distribution"}
        ):
            rows.append(row)
    section = _collected(
        rows,
        columns["name"],
        RowReader(replace(body, rows=rows), columns, file, problems, keys.thousands).entry,
        file,
        problems,
    )
    _drop_total(section, problems)
    return section


def _without(row: FileRow, columns: Collection[int]) -> FileRow:
    return replace(row, cells=["" if column in columns else cell for column, cell in enumerate(row.cells)])


def _with_stated(rows: list[FileRow], columns: Collection[int], keys: RowKeys) -> list[FileRow]:
    """Return the rows with nothing, or 0, in each cell of these columns that is listed under `missing` or `zero`."""
    stated = {written: "0" if number == 0 else "" for written, number in stated_meanings(keys).items()}
    return [
        replace(row, cells=[stated.get(spelling(x), x) if n in columns else x for n, x in enumerate(row.cells)])
        for row in rows
    ]


def _starts_with_row_names(header: FileRow, rows: list[FileRow]) -> bool:
    """Whether the first cells can be row names. Beside a column of names, they must be R's row numbers."""
    return "name" not in map(role_of, header.cells) or all(row.cells[0].isdecimal() for row in rows)


def _drop_total(section: ParameterSection, problems: Problems) -> None:
    """Remove a last row called Total whose value is the sum of the others."""
    last = next(reversed(section.entries), "")
    values = [entry.value or 0.0 for entry in section.entries.values()]
    if is_total(last) and math.isclose(values[-1], sum(values[:-1]), rel_tol=1e-6):
        del section.entries[last]
        cause = f"The row {quoted(last)} adds up the others, and is skipped."
        problems.warn(cause, "Remove it; or, if it is a parameter, rename it.", section.places.pop(last))


def _salib(table: Grid, file: str, problems: Problems) -> ParameterSection:
    decimals = Decimals((cell for row in table.rows for cell in row.cells[1:3]), table.delimiter)
    section = _collected(table.rows, 0, lambda row: salib_entry(row, decimals), file, problems)
    for row in table.rows:
        if group := salib_group(row):
            section.groups[group] = (*section.groups.get(group, ()), _model_name(row.cell(0)))
    return section


def _collected(
    rows: list[FileRow], name_column: int, read: Callable[[FileRow], ParameterEntry], file: str, problems: Problems
) -> ParameterSection:
    section = ParameterSection()
    first_cells: dict[str, str | None] = {}
    for row in rows:
        name, place = _model_name(row.cell(name_column)), row.locate(file, name_column)
        if name.count(".") < row.cell(name_column).count("."):
            cause = f"{quoted(row.cell(name_column))} is read as {quoted(name)}, since a name cannot hold a dot."
            problems.warn(cause, f"Write {quoted(name)} in the model.", place)
        with problems.gathered(place):
            if not name:
                raise refusal("The row has numbers but no name.", "Give the parameter's name, or remove the row.")
            if canonical(name) in first_cells:
                cause = f"{quoted(name)} is listed twice: in cell {first_cells[canonical(name)]} too."
                raise refusal(cause, "Keep one of the rows.")
            first_cells[canonical(name)], section.places[name] = place.cell, place
            section.entries[name] = read(row)
    return section


def _model_name(cell: str) -> str:
    """Return the name as a model spells it: `beta_adult` for R's `beta.adult`, and `I[adult,ds]` without spaces."""
    if not is_parameter_name(cell):
        return cell
    name, bracket, indices = cell.partition("[")
    return (
        name.rstrip().replace(".", "_") + bracket + re.sub(r"\s*([,\]])\s*", r"\1", indices.replace(";", ",").lstrip())
    )


def _rejoined(row: FileRow, delimiter: str) -> FileRow:
    """Put `(0,1)`, `U(4, 12)` or `I[adult,ds]` together again, where it was typed without quotes."""
    cells, rest = [], row.cells[::-1]
    while rest:
        cell = rest.pop()
        if re.fullmatch(r"[\w~. -]{0,100}[(\[][^()\[\]]{1,40}", cell):
            after = rest[:-_MOST_PARTS:-1]
            end = next((index for index, part in enumerate(after) if re.search(r"[()\[\]]", part)), None)
            if end is not None and all(after[:end]) and re.fullmatch(r"[^()\[\]]+[)\]]", after[end]):
                parts = [cell, *(rest.pop() for _ in range(end + 1))]
                cell = ("; " if delimiter == ";" else ", ").join(part.rstrip(",") for part in parts)
        cells.append(cell)
    return replace(row, cells=cells)


def _check_widths(header: FileRow, body: Grid, file: str) -> None:
    """Refuse a row with too many cells: a comma inside a number moves the later ones under the wrong header."""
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
