"""`for_each`: one entry of a study, written once for many places or values."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path, PurePosixPath
from typing import Any

from tbua import limits
from tbua.errors import Problem
from tbua.expressions.names import NAME, canonical, check_file_name
from tbua.problems import Problems, located, quoted, refusal
from tbua.readers.fields import as_list
from tbua.readers.study.entries import ColumnEntry
from tbua.readers.tabular.files import is_table_path, split_sheet
from tbua.readers.tabular.long_form import without_totals
from tbua.readers.tabular.table import read_table
from tbua.readers.yaml.document import Document

_FORM = "Write `for_each: {iso3: [NGA, ETH]}`, or `for_each: {iso3: {file: who.csv}}` for a file's column."


@dataclass(frozen=True)
class StudyEntry:
    """One entry of a study: as it is written, or one of those that a `for_each` stands for."""

    name: str
    written: Document
    values: Mapping[str, str]  # of the variables of its `for_each`
    files: tuple[Path, ...] = ()  # from which those came

    @property
    def document(self) -> Document:
        """The entry with each `$variable` replaced. Its lines are those of the entry as written."""
        if not self.values:
            return self.written
        data = {key: item for key, item in self.written.data.items() if key != "for_each"}
        return _filled_document(replace(self.written, data=data), self.values)


def _filled_document(document: Document, values: Mapping[str, str]) -> Document:
    depth = len(document.path)
    lines = {
        (*path[:depth], *_filled([*path[depth:]], values)): line
        for path, line in document.lines.items()
        if path[:depth] == document.path[: len(path)]
    }
    parts = {key: _filled_document(part, values) for key, part in document.parts.items()}
    return replace(document, data=_filled(document.data, values), lines=lines, parts=parts)


def _filled(data: Any, values: Mapping[str, str]) -> Any:
    if isinstance(data, dict):
        return {_filled(key, values): _filled(item, values) for key, item in data.items()}
    if isinstance(data, list):
        return [_filled(item, values) for item in data]
    return _pattern(values).sub(lambda x: values[x[1]], data) if isinstance(data, str) and "$" in data else data


def study_entries(section: Document, problems: Problems) -> dict[str, StudyEntry]:
    """Return the entries under a study's `models` by name, with each `for_each` written out."""
    entries: dict[str, StudyEntry] = {}
    taken: dict[str, str] = {}
    for key in section.keys():  # noqa: SIM118
        with problems.gathered(section.locate(key)):
            for entry in _expanded(key, section.child(key)):
                folded = canonical(entry.name).casefold()
                if taken.get(folded) == entry.name:
                    fix = "Rename an entry, or list each value of `for_each` once."
                    raise refusal(f"Two entries are named {quoted(entry.name)}.", fix)
                with problems.gathered(section.locate(key)):
                    check_file_name(entry.name, "model", [taken[folded]] if folded in taken else [])
                taken[folded], entries[entry.name] = entry.name, entry
        if len(entries) > limits.STUDY_ENTRIES:
            raise _too_many(section)
    return entries


def naming_entries(found: Mapping[Problem, list[StudyEntry]]) -> Iterator[Problem]:
    """Yield each problem once, with the entries that have it, and their line if it lies in a table."""
    for problem, (first, *others) in found.items():
        names = quoted(first.name) + (f" and {len(others)} more" if others else "")
        if problem.location and is_table_path(problem.location.file):
            names += f" ({first.written.locate()})"
        yield replace(problem, cause=f"In {names}: {problem.cause}")


def _too_many(section: Document) -> Exception:
    return refusal(f"`models` is over the limit of {limits.STUDY_ENTRIES:,} entries.", "Use fewer.", section.locate())


def _expanded(key: str, entry: Document) -> list[StudyEntry]:
    section = entry.child("for_each")
    if "for_each" not in entry.keys():  # noqa: SIM118
        return [StudyEntry(key, entry, {})]
    if not section.keys():
        raise refusal("`for_each` needs a name and its values.", _FORM, section.locate())
    choices, files = {}, list[Path]()
    text = repr({name: item for name, item in entry.data.items() if name != "for_each"})
    for variable in section.keys():  # noqa: SIM118
        with located(section.locate(variable)):
            if not re.fullmatch(NAME, variable):
                raise refusal(f"{quoted(variable)} is not a name.", _FORM)
            choices[variable] = _values(variable, section.child(variable), files)
            if variable not in _pattern(section.data).findall(text):
                cause = f"The entry never uses {quoted('$' + variable)}, so all its copies would be the same."
                raise refusal(cause, f"Use it, as in `rows: {{{variable}: ${variable}}}`.")
    if math.prod(map(len, choices.values())) > limits.STUDY_ENTRIES:
        raise _too_many(section)
    rows = [dict(zip(choices, row, strict=True)) for row in product(*choices.values())]
    return [StudyEntry(_entry_name(key, values), entry, values, tuple(files)) for values in rows]


def _entry_name(key: str, values: Mapping[str, str]) -> str:
    """Return the key with its own `$variable`s replaced; or, if it has none, followed by all the values."""
    words = {variable: _as_name(value) for variable, value in values.items()}
    return _filled(key, words) if "$" in key else "_".join([key, *words.values()])


def _values(variable: str, given: Document, files: list[Path]) -> list[str]:
    """Return a variable's values: those listed, or the distinct cells of a column, whose file is added to `files`."""
    if isinstance(given.data, str) and is_table_path(given.data):
        given = replace(given, data={"file": given.data})
    if not isinstance(given.data, dict):
        values = as_list(given.data)
    else:
        keys = given.validate(ColumnEntry)
        (written, sheet), column = split_sheet(keys.file), keys.column or variable
        files.append(given.file_at(written))
        table = read_table(files[-1], sheet, [column, *keys.rows], keys).where(keys.rows)
        values = list(dict.fromkeys(filter(None, without_totals(table, column).texts(column))))
    if not values or not all(isinstance(value, str) and value for value in values):
        raise refusal(f"{quoted(variable)} needs a list of words or numbers.", _FORM)
    return values


def _pattern(variables: Mapping[str, Any]) -> re.Pattern[str]:
    """Return the pattern of a `$variable`. An underscore may follow it, as in `$iso3_cases.csv`."""
    names = sorted(variables, key=len, reverse=True)
    return re.compile(rf"\$({'|'.join(map(re.escape, names))})(?![^\W_])")


def _as_name(value: str) -> str:
    """Return a value as part of an entry's name: `Viet Nam` as `Viet_Nam`, and a path without its folders."""
    path = PurePosixPath(value.replace("\\", "/"))
    is_file = path.suffix in (".yaml", ".yml") or is_table_path(value)
    word = path.stem if is_file else path.name if value.startswith(("/", "~", "../")) else value
    return re.sub(r"[^\w.-]+|\.\.+", "_", word).strip("_.")
