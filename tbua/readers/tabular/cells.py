"""A table file's cells as text, each with its place, before anything is known about what they mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tbua.errors import Location

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\u00ad]")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－", "0123456789.-")
COMMENT = r"#(?![A-Z/0]+[!?]|N/A)"  # but not a spreadsheet's error, such as #REF!
_COMMENT = re.compile(COMMENT)


class StoredNumber(str):
    """The text of a cell that a workbook holds as a number, so that its decimal mark is beyond doubt."""


class Uncomputed(str):
    """A formula that was saved without its result."""


@dataclass(frozen=True, slots=True)
class FileRow:
    number: int  # as a spreadsheet shows it
    line: int
    cells: list[str]
    columns: tuple[int, ...] = ()  # where each cell stands in the file, if they have been rearranged

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def picked(self, columns: Sequence[int], cells: list[str]) -> "FileRow":
        """Return a row of other cells, which have the places of these columns."""
        return FileRow(self.number, self.line, cells, tuple(map(self._place, columns)))

    def _place(self, column: int) -> int:
        return self.columns[column] if column < len(self.columns) else column

    def locate(self, file: str, column: int) -> Location:
        letters, column = "", self._place(column)
        while column >= 0:
            letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
        return Location(file, self.line, f"{letters}{self.number}")


@dataclass(frozen=True)
class Grid:
    """The cells of a text file or of one sheet."""

    rows: list[FileRow]  # those that are not empty
    delimiter: str  # empty for a workbook's sheet


@dataclass(frozen=True)
class SizeLimits:
    file_bytes: int
    workbook_bytes: int  # unpacked
    sheet_rows: int


def tidy(cell: str) -> str:
    """Return the cell without invisible characters, full-width digits or outer spaces."""
    return cell.strip() if cell.isascii() else _INVISIBLE.sub("", cell).translate(_FULL_WIDTH).strip()
