"""The `tables` of a model file: numbers by stratum, and quantities over time, inline or from a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import sympy as sp

from tbua import limits
from tbua.errors import TbuaError
from tbua.expressions.calls import ARGUMENTS
from tbua.expressions.names import NAME, canonical, listed
from tbua.expressions.strata import Binding, labelled, split_indices
from tbua.model.time_table import TimeTable
from tbua.problems import quoted, refusal
from tbua.readers.clock import Clock, with_origin
from tbua.readers.fields import read_number
from tbua.readers.model.entries import TableEntry
from tbua.readers.model.reading import Reading
from tbua.readers.model.sections.table_files import TableFile
from tbua.readers.model.spreading import spread
from tbua.readers.tabular.notation import TableNotation
from tbua.readers.tabular.times import listed_times
from tbua.readers.yaml.document import Document

_CALLED = re.compile(rf"(.*?)\s*\(\s*({NAME})\s*\)")
_TIME_KEYS = ("time", "between")
_FILE_KEYS = {"rows", "time", "value", "by", "missing", "zero", "thousands"}


def split_argument(key: str) -> tuple[str, str]:
    """Return `cdr` and `t` from `cdr(t)`. The argument is "" for a table of strata."""
    match = _CALLED.fullmatch(key) if len(key) <= limits.KEY_LENGTH else None
    return (match[1], match[2]) if match else (key, "")


def _check_argument(left: str, argument: str, declared: list[str]) -> None:
    for letter in set(declared) - {argument}:
        cause = f"In the model, {quoted(left)} is {f'a table of {quoted(letter)}' if letter else 'no time table'}."
        raise refusal(cause, f"Write its key as {quoted(f'{left}({letter})' if letter else left)}.")


@dataclass
class Tables:
    """Reads a model's `tables`."""

    reading: Reading
    constants: dict[str, float] = field(default_factory=dict)
    time_tables: dict[str, TimeTable] = field(default_factory=dict)
    files: dict[Path, None] = field(default_factory=dict)

    def read(self, elements: list[str], earlier: Mapping[str, TimeTable] | None = None) -> None:
        """Read every element's numbers; or, given a model's `earlier` time tables, those that a study replaces."""
        reading, section = self.reading, self.reading.document.child("tables")
        keys = {split_argument(key)[0]: key for key in section.keys()}  # noqa: SIM118
        places = {left: section.locate(key) for left, key in keys.items()}
        assigned = reading.assign("tables", places, dict.fromkeys(elements), "table")
        if earlier is None:
            reading.require("tables", places, assigned, elements, "Give every element its value.")
        arguments = {split_indices(left)[0]: split_argument(key)[1] for left, key in keys.items()}
        for left, own in assigned.items():
            with reading.problems.gathered(places[left]):
                name, argument = split_indices(left)[0], split_argument(keys[left])[1]
                if earlier is not None:
                    _check_argument(left, argument, [earlier[x].argument if x in earlier else "" for x in own])
                if argument != arguments[name]:
                    raise refusal(f"The keys of {quoted(name)} differ in their argument.", "Give each the same.")
                if argument and canonical(name) in ARGUMENTS:
                    raise refusal(f"`{name}(...)` is a function, so it cannot be a table too.", "Rename the table.")
                self._table(left, argument, own, section.child(keys[left]))
        self._check_independent({**(earlier or {}), **self.time_tables})
        self._count_from_first_date()
        self.constants = {name: self.constants[name] for name in elements if name in self.constants}

    def _table(self, left: str, argument: str, own: Mapping[str, Binding], data: Document) -> None:
        entry, values = self._entry(left, argument, data)
        if (entry.file is None) == (values.data is None):
            example = "{values: {2000: 1, 2020: 2}}" if argument else "[1, 2]"
            raise refusal(
                f"The table {quoted(left)} needs either `file` or `values`.", f"Write `{example}`, or a path."
            )
        stated = entry.model_fields_set
        if not argument and stated & set(_TIME_KEYS):
            raise refusal(f"{quoted(left)} has the keys of a time table.", f"Write its key as `{left}(t)`.")
        if entry.file is None and (unused := stated & _FILE_KEYS):
            fix = "Remove it. Inline numbers go under `values`."
            raise refusal(f"{listed([quoted(x) for x in sorted(unused)])} is for a table with a `file`.", fix)
        scale = sp.Rational(repr(entry.scale))
        file = None if entry.file is None else TableFile(left, entry, data, self.reading)
        if file:
            self.files[file.path] = None
        if argument:
            if file:
                curves, has_dates = file.curves(self._clock), file.has_dates
            else:
                curves, has_dates = self._inline_curves(left, own, values, entry.dates)
            for name in own:
                times, levels = zip(*curves[name].items(), strict=True)
                words = labelled(entry.label, name), entry.unit, entry.source
                self.time_tables[name] = TimeTable(
                    times, tuple(scale * x for x in levels), entry.between, argument, *words, 0.0 if has_dates else None
                )
        else:
            numbers = file.numbers() if file else self._inline_numbers(left, values)
            self.constants |= {name: numbers[name] * entry.scale for name in own}

    def _entry(self, left: str, argument: str, data: Document) -> tuple[TableEntry, Document]:
        """Return the table's keys, and its inline values."""
        # An element may be called `missing` or `zero`.
        if any(key in TableEntry.model_fields and key not in TableNotation.model_fields for key in data.keys()):  # noqa: SIM118
            return data.validate(TableEntry), data.child("values")
        if isinstance(data.data, str) and re.search(r"(?i)\.[a-z][a-z]+(#|$)", data.data):
            return TableEntry.model_validate({"file": data.data}), Document(None)
        return TableEntry.model_validate({}), data

    def _inline_numbers(self, left: str, values: Document) -> dict[str, float]:
        numbers = {}
        for name, part in spread(left, values, self.reading.scope.strata, lambda data: False).items():
            try:
                numbers[name] = read_number(part.data)
            except TbuaError:
                numbers[name] = 0.0
                with self.reading.problems.gathered(part.locate()):
                    raise
        return numbers

    def _inline_curves(
        self, left: str, own: Mapping[str, Binding], values: Document, spelling: str | None
    ) -> tuple[dict[str, dict[float, sp.Expr]], bool]:
        """Return each element's value at each of its times, and whether those are dates."""
        keys = values.keys()
        if not keys or not all(isinstance(values.data[key], str) for key in keys) or len(keys) > limits.TIMES:
            fix = "Write `{values: {2000: 1, 2020: 0.8}}`, or `{file: data.csv, time: year, value: cases}`."
            raise refusal(f"The time table {quoted(left)} needs a value for each of its times.", fix, values.locate())
        dates = listed_times(keys, lambda row: values.locate(keys[row]), spelling)
        times = dates.on(self._clock).tolist() if dates else [read_number(key) for key in keys]
        for (before, after), (earlier, key) in zip(pairwise(times), pairwise(keys), strict=True):
            if not after > before:
                cause = f"In {quoted(left)}, the time {key} follows {earlier}."
                raise refusal(cause, "List the times in rising order, each once.", values.locate(key))
        levels = [self.reading.constant(values.data[key], own, "A value of {}") for key in keys]
        return {name: {time: level[name] for time, level in zip(times, levels, strict=True)} for name in own}, bool(
            dates
        )

    @property
    def _clock(self) -> Clock:
        return Clock(str(self.reading.document.child("time_unit").data or ""), 0.0)

    def _count_from_first_date(self) -> None:
        """Count the tables' dates from the earliest of them, until a study gives its `start`. Years stay years."""
        dated = {name: table for name, table in self.time_tables.items() if table.origin is not None}
        if dated and self._clock.unit != "year":
            first = min(table.times[0] for table in dated.values())
            self.time_tables |= {name: with_origin(table, first) for name, table in dated.items()}

    def _check_independent(self, timed: Mapping[str, TimeTable]) -> None:
        for name, table in self.time_tables.items():
            with self.reading.problems.gathered(self.reading.names.locations["tables", name]):
                for value in table.values:
                    fix = "Combine the tables in an expression, under `where`."
                    self.reading.scope.forbid(value, timed, f"A value of {quoted(name)}", fix)
