"""A row's `note`, which is for readers, and its `codes`, which are for programs. Rewording a note changes no code.

A cell of `codes` lists them with spaces between, each with its numbers: `dropped(failed=3,rows=1000) too_wide`.
"""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Self

SEPARATOR = "; "


class Note(str):
    """Words with their codes. A DataFrame drops the codes, so pass rows through `with_codes` first."""

    codes: str

    def __new__(cls, words: str = "", codes: str = "") -> Self:
        note = super().__new__(cls, words)
        note.codes = codes
        return note


class Reason(Note):
    """A note with one code. Calling it adds the details: a format string, filled with the fields given."""

    _details: str

    def __new__(cls, code: str, phrase: str, details: str = "") -> Self:
        reason = super().__new__(cls, phrase, code)
        reason._details = details
        return reason

    def __call__(self, **fields: Any) -> Note:
        numbers = ",".join(f"{name}={float(x):.15g}" for name, x in fields.items() if isinstance(x, Real))
        inner = [x.codes for x in fields.values() if isinstance(x, Note) and x.codes]
        code = f"{self.codes}({numbers})" if numbers else self.codes
        return Note(self + self._details.format(**fields), " ".join([code, *inner]))

    def is_in(self, codes: str) -> bool:
        return self.codes in codes and self.fields_in(codes) is not None

    def fields_in(self, codes: str) -> dict[str, float] | None:
        """Return the numbers that a cell of `codes` gives for this reason; None if the reason is not there."""
        found = re.search(rf"(?:^| ){self.codes}(?:\((\S*)\))?(?: |$)", codes)
        if found is None:
            return None
        return {name: float(value) for name, value in re.findall(r"(\w+)=([^,]+)", found[1] or "")}

    def __reduce__(self) -> tuple[Any, ...]:
        return Reason, (self.codes, str(self), self._details)


def codes_of(note: str) -> str:
    return note.codes if isinstance(note, Note) else ""


def join(*parts: str) -> Note:
    return Note(SEPARATOR.join(filter(None, parts)), " ".join(filter(None, map(codes_of, parts))))


def with_codes(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows of a table, each with the `codes` of its `note`."""
    return [{**row, "note": str(row["note"]), "codes": codes_of(row["note"])} for row in rows]


def note_columns(notes: Iterable[str]) -> dict[str, list[str]]:
    """Return the columns `note` and `codes` for these notes."""
    written = list(notes)
    return {"note": list(map(str, written)), "codes": list(map(codes_of, written))}
