"""Data from a YAML file or a Python call, validated by pydantic, with errors that say where."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tbua import limits
from tbua.errors import Location, Problem, TbuaError
from tbua.expressions.names import closest, listed, suggestion
from tbua.problems import Problems, quoted, refusal
from tbua.readers.text_files import read_text
from tbua.readers.yaml.tree import Lines, read_tree

Key = str | int
Schema = TypeVar("Schema", bound=BaseModel)

_COMMA_FIX = "Inside { }, a comma ends an entry: use a decimal point, no thousands separator, and quotes around text."
_EQUALS_FIX = "Write a colon in place of each `=`."
# Keys that are meant, and so no slip of the finger: a key that the place has, those written there, and the fix.
_MISPLACED = (
    ("equations", "duration run_in scenarios samples seed", "It belongs in the study file, not in the model."),
    ("models", "duration run_in parameters scenarios", "It belongs in a model's entry, under `models`."),
    ("file", "samples seed methods outdir", "It belongs at the top level of the study, and holds for every model."),
    ("range", "min max low high lower upper", "Write `range: [low, high]`."),
    ("peak", "max maximum", "Did you mean `peak`?"),
    ("cumulative", "start end until", "Write `from` and `to`."),
    ("ramp", "from until stop", "Write `start` and `end`."),
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
_EXPECTED = {
    "dict_type": "entries of the form `name: value`, with a space after each colon",
    "list_type": "a list, as in `[a, b]`",
    "tuple_type": "a list, as in `[a, b]`",
    "string_type": "text; put it in quotes if it starts with [ or {",
    "bool_type": "`true` or `false`",
    "bool_parsing": "`true` or `false`",
}


@dataclass(frozen=True)
class Document:
    """A file's data, or a part of it. Scalars are text: the schema's types give them their meaning."""

    data: Any
    file: str | None = None  # None: the data came from a Python call
    lines: Lines = field(default_factory=dict)
    path: tuple[Key, ...] = ()
    parts: Mapping[Any, "Document"] = field(default_factory=dict)  # entries that have a file and lines of their own

    def file_at(self, written: str) -> Path:
        """Return the path that the data names, relative to its own file, with either kind of slash."""
        folder = Path(self.file).parent if self.file else Path()
        return folder / expanduser(written.replace("\\", "/"))  # noqa: PTH111 (Path's raises for an unknown user)

    def likeness(self, schema: type[BaseModel]) -> int:
        """Return how many of the data's keys the schema knows."""
        return sum(key in schema.model_fields for key in self.keys())

    def keys(self) -> list[str]:
        return list(self.data) if isinstance(self.data, dict) else []

    def child(self, key: Key) -> "Document":
        items = dict(enumerate(self.data)) if isinstance(self.data, list) else self.data
        data = items.get(key) if isinstance(items, dict) else None
        if key in self.parts:
            return replace(self.parts[key], data=data)
        return replace(self, data=data, path=(*self.path, key), parts={})

    def entries(self) -> dict[str, "Document"]:
        return {key: self.child(key) for key in self.keys()}

    def composed(self, parts: Mapping[str, "Document"]) -> "Document":
        """Return the document with these entries in place of its own. They may come from other files."""
        return replace(self, data={key: part.data for key, part in parts.items()}, parts=parts)

    def walk(self) -> Iterator["Document"]:
        """Yield the document, and then every entry in it at any depth, in order."""
        yield self
        for key in self.keys():
            yield from self.child(key).walk()

    def locate(self, *path: Key) -> Location | None:
        """Return the line of the entry at `path`, or else of the nearest entry that holds it."""
        if path and path[0] in self.parts:
            return self.parts[path[0]].locate(*path[1:])
        if self.file is None:
            return None
        full = (*self.path, *path)
        line = next((self.lines[full[:n]] for n in range(len(full), -1, -1) if full[:n] in self.lines), None)
        return Location(self.file, line)

    def places(self, key: Key) -> dict[str, Location | None]:
        """Return the line of each entry under `key`."""
        return {name: self.locate(key, name) for name in self.child(key).keys()}  # noqa: SIM118

    def validate(self, schema: type[Schema]) -> Schema:
        """Return the data as `schema`, or raise a TbuaError that lists all that is wrong with it."""
        try:
            return schema.model_validate({} if self.data is None else self.data)
        except ValidationError as error:
            problems = Problems()
            for details in error.errors():
                problems.extend(self._problem(details, schema))
            problems.raise_any()
            raise

    def salvage(self, schema: type[Schema], problems: Problems) -> Schema:
        """Return the data as `schema`, whose fields all have defaults, less faulty entries, which go to `problems`."""
        try:
            return schema.model_validate(self.data)
        except ValidationError as error:
            failures = error.errors()
        for details in failures:
            problems.extend(self._problem(details, schema))
        if not isinstance(self.data, dict):
            problems.raise_any()
        failed = {details["loc"][:2] for details in failures}
        sound = {
            key: {k: v for k, v in value.items() if (key, k) not in failed} if isinstance(value, dict) else value
            for key, value in self.data.items()
        }
        try:
            return schema.model_validate(sound)
        except ValidationError as error:
            broken = {details["loc"][0] for details in error.errors()}
        return schema.model_validate({key: value for key, value in sound.items() if key not in broken})

    def _problem(self, details: ErrorDetails, schema: type[BaseModel]) -> Problem:
        path = details["loc"]
        place = self.locate(*path)
        name = _described((*self.path, *path))
        given, context = details["input"], details.get("ctx", {})
        match details["type"]:
            case "extra_forbidden":
                return Problem(*_unknown_key(str(path[-1]), given, _keys_at(schema, path[:-1])), place)
            case "missing":
                return Problem(f"{name} is missing.", "Add it.", place)
            case "refused":
                return Problem(f"{name}: {context['cause']}", context["fix"], place)
            case _ if given is None and path and isinstance(path[-1], str) and path[-1].isdigit():
                return Problem(f"{name} stands alone.", _COMMA_FIX, place)
            case _ if given is None and path and "=" in str(path[-1]):
                return Problem(f"{name} is no `name: value` entry.", _EQUALS_FIX, place)
            case "dict_type" if isinstance(given, str) and "=" in given:
                return Problem(f"{name} holds no `name: value` entry.", _EQUALS_FIX, place)
            case _ if given is None:
                return Problem(f"{name} is empty.", "Give it a value, or remove it.", place)
            case "literal_error":
                choices = re.findall(r"'([^']*)'", context["expected"])
                return Problem(f"{name} cannot be {quoted(given)}.", suggestion(str(given), choices), place)
            case "model_type":
                keys = listed(_keys_at(schema, path))
                return Problem(
                    f"{name} cannot be {quoted(given)}.", f"Write `{{key: ...}}`, with keys from: {keys}.", place
                )
        expected = _EXPECTED.get(details["type"])
        fix = f"Write {expected}." if expected else re.sub("^(Input|Value error,)", "It", details["msg"]) + "."
        return Problem(f"{name} cannot be {quoted(given)}.", fix, place)


def read_document(path: str | PathLike[str], problems: Problems | None = None) -> Document:
    """Return the YAML file. With `problems`, a key given twice is recorded there, and reading goes on."""
    if Path(path).suffix.lower() in _TABLE_SUFFIXES:
        fix = "Name a range table under `parameters` in a model or a study, and give that YAML file."
        raise refusal("This is a table, where a YAML file is needed.", fix, Location(str(path)))
    gathered = problems or Problems()
    data, lines = read_tree(read_text(Path(path)), str(path), gathered)
    if problems is None:
        gathered.raise_any()
    if data is None:
        raise refusal("The file is empty.", "`tbua init DIR` writes files to start from.", Location(str(path), 1))
    return Document(data, str(path), lines)


def python_document(data: Mapping[str, Any]) -> Document:
    """Return the arguments of a Python call, as the same data that a file would give."""
    return Document(_as_text(data, 1))


def _as_text(value: Any, depth: int) -> Any:
    if depth > limits.YAML_DEPTH:
        raise TbuaError(
            Problem(f"The settings are nested past the limit of {limits.YAML_DEPTH} levels.", "Flatten them.")
        )
    if isinstance(value, Mapping):
        return {str(key): _as_text(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        return [_as_text(item, depth + 1) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    return None if value is None else str(value)


def _described(path: tuple[Key, ...]) -> str:
    names = [key for key in path if isinstance(key, str)]
    return " of ".join(map(quoted, names[:-3:-1])) if names else "The file"


def _unknown_key(key: str, value: Any, known: list[str]) -> tuple[str, str]:
    cause = f"Unknown key {quoted(key)}."
    for mark, keys, fix in _MISPLACED:
        if mark in known and key in keys.split():
            return cause, fix
    if value is None and ":" in key:
        return cause, "Put a space after the colon."
    if value is None and not closest(key, known, cutoff=0.75):
        return cause, _COMMA_FIX
    return cause, suggestion(key, known)


def _keys_at(schema: type[BaseModel], path: tuple[Key, ...]) -> list[str]:
    for key in path:
        if key in schema.model_fields:
            schema = next(_schemas_in(schema.model_fields[str(key)].annotation), schema)
    return [info.alias or name for name, info in schema.model_fields.items()]


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)
