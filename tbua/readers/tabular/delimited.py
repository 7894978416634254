"""A text table as cells, whatever its delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice

from tbua.errors import Location, TbuaError
from tbua.problems import refusal
from tbua.readers.tabular.cells import COMMENT, Grid, Row, tidy

# Of two that fit equally, the first wins: a table with decimal commas splits evenly at its commas too.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_ROWS = 200  # these decide the delimiter
_SAMPLE_CHARACTERS = 500_000


def split_text(text: str, file: str, is_header: Callable[[list[str]], bool]) -> Grid:
    """The delimiter is the one that shows a header, or else the one that splits the rows most evenly."""
    # Excel's own way to name the delimiter. The line is blanked, so that the others keep their numbers.
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return Grid(_split(text[stated.end() :], stated[1], file), stated[1])

    def merit(delimiter: str) -> tuple[bool, float]:
        try:
            rows = _split(text[:_SAMPLE_CHARACTERS], delimiter, file, _SAMPLE_ROWS, strict=False)
        except TbuaError:
            return False, 0
        if any(len(row.cells) > 1 and is_header(row.cells) for row in rows if not row.is_comment):
            return True, 0
        widths = Counter(len(row.cells) for row in rows if not row.is_comment)
        unsplit, commonest = widths.pop(1, 0), max(widths.values(), default=0)
        # Spaces part the words of any text, so they count only where nothing else does.
        return False, commonest if delimiter != " " else commonest / 3 if commonest >= unsplit else 0

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    delimiter = max(merits, key=merits.__getitem__) if any(map(any, merits.values())) else ","
    return Grid(_split(text, delimiter, file), delimiter)


def _split(text: str, delimiter: str, file: str, most: int | None = None, strict: bool = True) -> list[Row]:
    # The csv module takes a space after a closing quote for a fault.
    if strict and '" ' in text and delimiter != " ":
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=strict)
    clean: Callable[[str], str] = str.strip if text.isascii() else tidy
    rows, line = [], 1
    try:
        for number, cells in enumerate(islice(reader, most), 1):
            cells = list(map(clean, cells))
            if any(cells):
                rows.append(Row(number, line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        fix = 'Close each quote, and write a quote inside a quoted cell as "".'
        raise refusal(f"The row cannot be split into cells ({error}).", fix, Location(file, line)) from None
    return rows


def _lines(text: str, delimiter: str) -> Iterable[str]:
    """The lines, without the comments that end them."""
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        comment = re.compile(rf'^([^"#]*(?:"[^"]*"[^"#]*)*) {COMMENT}.*')
        return (comment.sub(lambda match: match[1].rstrip(), line) if " #" in line else line for line in lines)
    if " #" not in text:
        return lines
    # Only after a cell that is a number: "# of contacts" may be a label.
    comment = re.compile(rf'({re.escape(delimiter)} *[-+]?[0-9.][-+0-9.,eE%]{{0,40}}) +{COMMENT}[^"\n]*$')
    return (comment.sub(r"\1", line) if " #" in line else line for line in lines)
