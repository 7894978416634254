"""Finds the header and the rows of data among a file's titles, comments and footnotes."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from tbua.errors import Location
from tbua.expressions.names import canonical
from tbua.problems import refusal
from tbua.readers.dates import is_date
from tbua.readers.tabular.cells import FileRow, Grid
from tbua.readers.tabular.placeholders import DASHES, spelling

# What R, Python, Stata, MATLAB and spreadsheets write where there is no number.
MISSING = frozenset(
    ["", *DASHES, ".", "..", "...", "…", ":", "na", "<na>", "n/a", "n.a.", "nan", "nat", "null", "none", "missing"]
) | {"#n/a", "#num!", "#div/0!", "#value!"}
TRUTH = {"true": 1.0, "false": 0.0}
_NUMERIC = re.compile(
    r"'?[-+−]?(?:[.,]?[0-9][0-9.,'’ \u00a0\u202f\u2009]*(?:[ed][-+−]?[0-9]+)? ?%?|inf(?:inity)?)|true|false",
    re.IGNORECASE,
)
_CENSORED = re.compile(r"[<>≤≥]=? ?[0-9][0-9.,]*%?")
# As WHO prints an estimate: 219 [143-311].
WITH_INTERVAL = re.compile(r"([0-9][0-9.,\s]*?) ?[\[(] ?([0-9][0-9.,\s]*?) ?(?:[-–—]|to) ?([0-9][0-9.,\s]*?) ?[\])]")
# As R, the World Bank's DataBank and FAO head a year's column: X2000, 2000 [YR2000], Y2000.
_YEAR_HEADER = re.compile(r"(?i)(?:x|y|yr|year[ _]?)?((?:1[6-9]|2[01])[0-9]{2})(?:\.0| ?\[yr[0-9]{4}\]|\*+)?")
_SAMPLE = 200


@dataclass(frozen=True)
class HeaderAndBody:
    header: FileRow | None
    names: list[str]  # "1", "2", … where there is no header; empty for a column without a name
    body: list[FileRow]


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def is_text(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_numeric(cell)


def time_in_header(name: str) -> str | None:
    """Return the time that a column's name is, if it is one."""
    if year := _YEAR_HEADER.fullmatch(name):
        return year[1]
    bare = name.removeprefix("X")  # R's mark on a name that starts with a digit
    return bare if is_date(bare) else name if re.fullmatch(r"[0-9]+(\.[0-9]+)?", name) else None


def name_key(name: str) -> str:
    """Return one form for the spellings of a column's name that differ in case or spacing."""
    return re.sub(r"[\s_]+", " ", canonical(name[:500]).casefold())


def count_wanted(cells: list[str], wanted: Collection[str]) -> int:
    keys = {name_key(name) for name in wanted if not is_numeric(name)}
    return len(keys.intersection(name_key(cell) for cell in cells if cell)) if keys else 0


def find_layout(grid: Grid, file: str, wanted: Collection[str] = (), codes: Collection[object] = ()) -> HeaderAndBody:
    """Return the table's header and rows. `wanted` are names in the header, and `codes` stand in for numbers."""
    rows = [row for row in grid.rows if not row.is_comment]
    if rows and rows[0].cells[0].startswith("BehaviorSpace results"):
        rows = _behaviorspace_table(rows, file)
    if not rows:
        raise refusal("The file has no table.", "Write the columns' names, then the rows.", Location(file))
    numeric = _numeric_columns(rows)
    start = _first_data_row(rows, numeric, wanted, codes)
    above, body = rows[:start], rows[start:]
    width = Counter(len(row.cells) for row in body[:_SAMPLE] or above).most_common(1)[0][0]
    header, names = _header(above, body, wanted)
    if header is None and body and (header := _header_in_comment(grid, body[0], width)):
        names = header.cells
    if header is None:
        width = width if grid.delimiter else max(len(row.cells) for row in body)
        names = [str(number) for number in range(1, width + 1)]
    # Files that were joined end to end repeat their header.
    repeats = [row.cells for row in above[-3:]]
    body = [row for row in body if row.cells not in repeats]
    while body and len(names) > 1 and _is_footnote(body[-1], numeric) and not _has_data(body[-1], numeric, codes):
        body.pop()
    if header and has_row_names(names, body, grid.delimiter):
        names = ["", *names]
    if grid.delimiter:
        # Spaces cannot mark an empty cell, so there any shorter row may have its cells under the wrong names.
        width_needed = len(names) if grid.delimiter == " " else min(len(names), max(numeric, default=0) + 1)
        _check_widths(file, names, body, width_needed, header is not None)
    return HeaderAndBody(header, names, body)


def _behaviorspace_table(rows: list[FileRow], file: str) -> list[FileRow]:
    """Return the rows from the header on, without the lines about the experiment that NetLogo writes above it."""
    start = next((index for index, row in enumerate(rows) if row.cells[0] == "[run number]"), 0)
    if all(map(is_numeric, rows[start].filled[1:])):
        fix = "Run the experiment with `Table output`, which has a row for each run."
        raise refusal("This is NetLogo's spreadsheet output, with a column for each run.", fix, Location(file))
    return rows[start:]


def _numeric_columns(rows: list[FileRow]) -> set[int]:
    """Return the columns whose cells are mostly numbers, judged away from the top of the file."""
    later = rows[min(len(rows) // 2, _SAMPLE) :]
    balance: Counter[int] = Counter()
    for row in later[:: max(1, len(later) // 50)]:
        for column, cell in enumerate(row.cells):
            balance[column] += 2 if is_numeric(cell) else -is_text(cell)
    return {column for column, excess in balance.items() if excess > 0}


def _first_data_row(rows: list[FileRow], numeric: set[int], wanted: Collection[str], codes: Collection[object]) -> int:
    top = rows[:_SAMPLE]
    found = [count_wanted(row.cells, wanted) for row in top]
    named = found.index(max(found)) if max(found) else -1
    # A header of two rows may have some of the names in each.
    if (
        named >= 0
        and count_wanted([cell for row in top[named : named + 2] for cell in row.cells], wanted) > found[named]
    ):
        named += 1
    usual = median(len(row.filled) for row in rows[-_SAMPLE:])
    has_header = named >= 0
    for index, row in enumerate(top[named + 1 :], named + 1):
        numbers = sum(is_numeric(row.cell(column)) for column in numeric)
        texts = sum(is_text(row.cell(column)) for column in numeric)
        is_full = len(row.filled) > usual / 2
        if has_header:
            # A row of units has no numbers, and a row of data may have none but `NA`.
            is_data = _has_data(row, numeric, codes) or (not texts and not DASHES.issuperset(row.filled))
        else:
            is_data = is_full and numbers > 0 and not texts and not (_is_default_header(row) or _heads_years(row))
        if is_data:
            return index
        has_header = has_header or (is_full and len(row.filled) >= min(2, usual))
    return len(top)


def _has_data(row: FileRow, numeric: set[int], codes: Collection[object]) -> bool:
    """Whether the row starts with a date, or has a number or what stands in for one, such as `<5`."""
    cells = [row.cell(column) for column in numeric]
    is_value = (
        is_numeric(x) or _CENSORED.fullmatch(x) or WITH_INTERVAL.fullmatch(x) or spelling(x) in codes for x in cells
    )
    return is_date(row.cells[0]) or any(is_value)


def _heads_years(row: FileRow) -> bool:
    """Whether the row's numbers are all years, in order."""
    numbers = [cell for cell in row.filled if is_numeric(cell)]
    if len(numbers) < (3 if len(numbers) == len(row.cells) else 2) or not all(map(_YEAR_HEADER.fullmatch, numbers)):
        return False
    steps = {float(after) - float(before) for before, after in pairwise(numbers)}
    return all(0 < step <= 25 for step in steps) or all(-25 <= step < 0 for step in steps)


def _is_default_header(row: FileRow) -> bool:
    """Whether the row is 0, 1, 2, …, as pandas heads columns that have no names."""
    numbered = row.filled == [str(number) for number in range(len(row.filled))]
    return numbered and len(row.filled) > (2 if row.cells[0] else 0)


def _header(above: list[FileRow], body: list[FileRow], wanted: Collection[str]) -> tuple[FileRow | None, list[str]]:
    """Return the row that names the columns. A row beside it, of groups or of units, completes its names."""
    least = min(2, len(body[0].filled)) if body else 1
    candidates = [row for row in above if len(row.cells) >= least and len(row.filled) >= least - (not row.cells[0])]
    candidates = candidates or [row for row in above if count_wanted(row.cells, wanted)]
    if not candidates:
        return None, []
    main = max(candidates, key=lambda row: (count_wanted(row.cells, wanted), len(set(row.filled))))
    pair = [row for row in candidates if abs(row.number - main.number) == 1]
    if not pair:
        return main, main.cells
    upper, lower = sorted([main, pair[-1]], key=lambda row: row.number)
    return main, joined_names(upper, lower, main)


def joined_names(upper: FileRow, lower: FileRow, main: FileRow) -> list[str]:
    """Return the names of a header of two rows. An upper cell spans the empty cells after it."""
    width, names, group = max(len(upper.cells), len(lower.cells)), [], ""
    counts = Counter(main.cells)
    has_series = any(count > 1 and time_in_header(cell) for cell, count in counts.items())
    for column in range(width):
        top, bottom = upper.cell(column), lower.cell(column)
        group = top or group
        spans = not top or (not upper.cell(column + 1) and bool(lower.cell(column + 1)))
        if not bottom or top == bottom:
            names.append(top)
        elif counts[main.cell(column)] > 1 or (main is upper and spans) or (has_series and time_in_header(bottom)):
            names.append(f"{group} {bottom}".strip())
        else:
            names.append(main.cell(column))
    return names


def _header_in_comment(grid: Grid, first: FileRow, width: int) -> FileRow | None:
    """Return a header that is written as a comment, as by NumPy's `savetxt`, or whose first column is headed `#`."""
    for row in reversed([row for row in grid.rows[:_SAMPLE] if row.is_comment and row.number < first.number]):
        cells = [row.cells[0].lstrip("# "), *row.cells[1:]]
        cells = cells[1:] if grid.delimiter == " " and not cells[0] else cells
        if len(cells) == width and all(map(is_text, filter(None, cells))):
            return replace(row, cells=cells)
    return None


def _is_footnote(row: FileRow, numeric: set[int]) -> bool:
    return (
        is_text(row.filled[0])
        and not any(is_numeric(row.cell(column)) for column in numeric)
        and (len(row.filled) == 1 or any(is_text(row.cell(column)) for column in numeric))
    )


def has_row_names(names: list[str], body: list[FileRow], delimiter: str) -> bool:
    """Whether each row starts with a name that has no cell in the header, as R's `write.table` writes them."""
    if not delimiter or not body or any(len(row.cells) != len(names) + 1 for row in body):
        return False
    if not any(row.cells[-1] for row in body) or len({row.cells[0] for row in body}) < len(body):
        return False
    if any(is_numeric(row.cells[0]) and not row.cells[0].isdecimal() for row in body):
        return False
    # Among commas, the extra cell may be the second half of a number with a decimal comma.
    return delimiter != "," or any("." in cell for row in body[:_SAMPLE] for cell in row.cells[1:])


def _check_widths(file: str, names: list[str], body: list[FileRow], least: int, has_header: bool) -> None:
    """Refuse a row of another width, which may have its values under the wrong names."""
    width = len(names)
    for row in body:
        if len(row.cells) < least or (len(row.cells) > width and any(row.cells[width:])):
            cause = f"The row has {len(row.cells)} cells, and {'the header' if has_header else 'most rows'} {width}."
            fix = (
                "Give each row a cell for each column, empty where there is no number."
                if len(row.cells) < width
                else "Name each column. Write numbers with a decimal point, and quote text that has the delimiter."
            )
            raise refusal(cause, fix, Location(file, row.line))
