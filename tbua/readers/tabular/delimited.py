"""A text table as cells, whatever its delimiter."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from itertools import islice

from tbua.errors import Location
from tbua.problems import refusal
from tbua.readers.tabular.cells import COMMENT, FileRow, Grid, tidy

_DELIMITERS = ("\t", ";", "|", ",", " ")
_NO_ROW = re.compile(rf"\s*$|{COMMENT}|[\w ]+: ")  # empty, a comment, or a caption such as `Source: WHO`
_SAMPLE_LINES = 50  # these decide the delimiter
_SAMPLE_CHARACTERS = 20_000


def split_text(text: str, file: str) -> Grid:
    """Split the text into rows of cells, at the delimiter that it states or that CleverCSV finds."""
    # Excel's own way to name the delimiter. The line is blanked, so that the others keep their numbers.
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return Grid(_split(text[stated.end() :], stated[1], file), stated[1])
    import clevercsv  # slow to import, and most models read no table

    lines = (line for line in io.StringIO(text) if not _NO_ROW.match(line))
    sample = "".join(islice(lines, _SAMPLE_LINES))[:_SAMPLE_CHARACTERS]
    dialect = clevercsv.Detector().detect(sample, _DELIMITERS)
    delimiter = (dialect and dialect.delimiter) or ","
    return Grid(_split(text, delimiter, file), delimiter)


def _split(text: str, delimiter: str, file: str) -> list[FileRow]:
    # The csv module takes a space after a closing quote for a fault.
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    clean: Callable[[str], str] = str.strip if text.isascii() else tidy
    rows, line = [], 1
    try:
        for number, cells in enumerate(reader, 1):
            cells = list(map(clean, cells))
            if any(cells):
                rows.append(FileRow(number, line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        fix = 'Close each quote, and write a quote inside a quoted cell as "".'
        raise refusal(f"The row cannot be split into cells ({error}).", fix, Location(file, line)) from None
    return rows


def _lines(text: str, delimiter: str) -> Iterable[str]:
    """Return the lines, without the comments that end them."""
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
