"""The `parameters` of a model or a study, written inline or as the path of a table."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.expressions.names import canonical, listed, spellings
from tbua.expressions.parser import names_in
from tbua.expressions.strata import Strata, bare_name, labelled, split_indices
from tbua.model.model import Model, Parameter
from tbua.model.scope import Scope
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.readers.fields import one_line, read_number
from tbua.readers.fit_names import lookalikes, match_names
from tbua.readers.model.parameter_cells import with_cells
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.model.parameters import build_parameter, overridden
from tbua.readers.model.reading import assign
from tbua.readers.model.spreading import spread
from tbua.readers.tabular.files import is_table_path, split_sheet
from tbua.readers.tabular.notation import FileKeys
from tbua.readers.tabular.range_table import ParameterSection, read_range_table
from tbua.readers.yaml.document import Document

_BY_ELEMENT_KEYS = ("value", "mean", "sd")  # of an array's entry: these may be lists, or mappings by element
_LIST_FIX = "Write `{range: [low, high]}`. A value for each element needs the set in the key: `mu[age]: [1, 2, 3]`."
_INHERITED = ("label", "unit", "valid", "lever")  # by an element's own entry, from that of its array


@dataclass
class InlineSection(ParameterSection):
    """Parameters that are written in YAML. Arrays' entries wait here until their sets are known."""

    arrays: dict[str, Document] = field(default_factory=dict)


def names_table(section: Document) -> bool:
    """Whether `parameters` is a table's path, or has one under `file`. A parameter called `file` has a number."""
    file = section.child("file").data
    return isinstance(section.data, str) or (isinstance(file, str) and is_table_path(file))


def read_section(section: Document, problems: Problems, arrays: Collection[str] = ()) -> ParameterSection:
    """Return the entries. Raises TbuaError where not even the names can be read; an entry's errors go to `problems`.

    `arrays` are names that have indices even where a key leaves them out. `by_element` reads their entries.
    """
    if names_table(section):
        keys = (
            FileKeys.model_construct(file=section.data) if isinstance(section.data, str) else section.validate(FileKeys)
        )
        path, sheet = split_sheet(keys.file or "")
        return read_range_table(section.file_at(path), problems, sheet, keys)
    if isinstance(section.data, list):
        raise refusal("`parameters` is a list.", "Write `name: value` on each line, with no dash.")
    if len(section.keys()) > limits.PARAMETERS:
        raise refusal(f"There are more parameters than the limit of {limits.PARAMETERS:,}.", "Use fewer.")
    section, files = with_cells(section, problems)
    result = InlineSection({name: section.locate(name) for name in section.keys()}, files=files)  # noqa: SIM118
    known = spellings(arrays)
    for name, place in result.places.items():
        if split_indices(name)[1] is not None or canonical(name) in known:
            result.arrays[name] = section.child(name)
        else:
            with problems.gathered(place):
                result.entries[name] = _inline_entry(name, section.child(name))
    return result


def as_entries(table: ParameterSection) -> dict[str, Any]:
    """Return a range table's rows as the entries that say the same in a YAML file."""
    inline = {name: {k: x for k, x in entry if k in entry.model_fields_set} for name, entry in table.entries.items()}
    for entry in inline.values():
        if isinstance(entry.get("range"), float):
            entry["range"] = f"{Decimal(repr(entry['range'])).scaleb(2):f}%"
    return inline


def by_element(
    section: ParameterSection, scope: Scope, among: Collection[str], problems: Problems, is_override: bool
) -> ParameterSection:
    """Return an entry for each element that the section covers, from the most specific key, in the order of `among`."""
    if len(among) > limits.PARAMETERS:
        place = next(iter(section.places.values()), None)
        raise refusal(f"There are more parameters than the limit of {limits.PARAMETERS:,}.", "Use fewer.", place)
    assigned = assign(section.places, scope, dict.fromkeys(among), "parameter", problems)
    places: dict[str, Location | None] = {}
    entries: dict[str, ParameterEntry] = {}
    general: dict[str, ParameterEntry] = {}  # what a wider key gives an element that has an entry of its own
    for key, own in assigned.items():
        places |= dict.fromkeys(own, section.places[key])
        with problems.gathered(section.places[key]):
            found = _entries_of(key, section, scope)
            entries |= {name: found[name] for name in own if name in found}
            if len(found) > 1:
                general |= {name: entry for name, entry in found.items() if name not in own}
    for name in general.keys() & entries.keys():
        left_out = [x for x in _INHERITED if x in general[name].model_fields_set - entries[name].model_fields_set]
        entries[name] = entries[name].model_copy(update={key: getattr(general[name], key) for key in left_out})
    missing = [quoted(name) for name in among if name not in places]
    if missing and not is_override and len(assigned) == len(section.places):
        place = next(at for key, at in section.places.items() if missing[0].startswith(f"`{split_indices(key)[0]}["))
        problems.add(f"`parameters` has no value for {listed(missing, 8)}.", "Give every element its value.", place)
    groups = {name: _members(members, scope, among) for name, members in section.groups.items()}
    return ParameterSection(places, {name: entries[name] for name in among if name in entries}, groups, section.files)


def array_labels(section: ParameterSection) -> dict[str, str]:
    """Return the label that each key gives, as written."""
    waiting = section.arrays if isinstance(section, InlineSection) else {}
    inline = {key: entry.child("label").data for key, entry in waiting.items()}
    labels = {key: entry.label for key, entry in section.entries.items()}
    return labels | {key: one_line(label) for key, label in inline.items() if isinstance(label, str)}


def _members(keys: tuple[str, ...], scope: Scope, among: Collection[str]) -> tuple[str, ...]:
    """Return the elements of a group's keys. A key that is unknown has its own error."""
    with suppress(TbuaError):
        return tuple(name for key in keys for name in scope.elements(key, among, "parameter"))
    return keys


def _entries_of(key: str, section: ParameterSection, scope: Scope) -> dict[str, ParameterEntry]:
    """Return the entry of every element that the key covers; none where the entry has its own error."""
    if isinstance(section, InlineSection) and key in section.arrays:
        parts = _parts(key, section.arrays[key], scope.strata)
        distinct = {id(part.data): part for part in parts.values()}
        read = {number: _inline_entry(key, part) for number, part in distinct.items()}
        entries = {name: read[id(part.data)] for name, part in parts.items()}
    elif key in section.entries:
        name = scope.strata.array_named(split_indices(key)[0])
        entries = dict.fromkeys(scope.strata.covered(key) if name else [scope.spelling(key)], section.entries[key])
    else:
        return {}
    if len(entries) == 1:
        return entries
    return {x: e.model_copy(update={"label": labelled(e.label, x)}) if e.label else e for x, e in entries.items()}


def _parts(key: str, data: Document, strata: Strata) -> dict[str, Document]:
    """Return each element's part of the entry. In `{value: [1, 2], range: 25%}` they share the range."""

    def is_entry(mapping: dict) -> bool:
        return any(name in ParameterEntry.model_fields for name in mapping)

    parts = spread(key, data, strata, is_entry)
    for name in _BY_ELEMENT_KEYS:
        if isinstance(data.child(name).data, list | dict) and all(x.path == data.path for x in parts.values()):
            values = spread(key, data.child(name), strata, lambda mapping: False)
            parts = {x: replace(part, data={**part.data, name: values[x].data}) for x, part in parts.items()}
    return parts


def _inline_entry(name: str, entry: Document) -> ParameterEntry:
    if isinstance(entry.data, dict):
        return entry.validate(ParameterEntry)
    if isinstance(entry.data, list):
        raise refusal(f"Parameter {quoted(name)} is a bare list.", _LIST_FIX)
    if entry.data is None:
        raise refusal(f"Parameter {quoted(name)} has no value.", "Write a number, or `{value: 0.5, range: [0, 1]}`.")
    try:
        return ParameterEntry.model_construct(value=read_number(entry.data), distribution="fixed")
    except TbuaError as error:
        (problem, *_) = problems_of(error)
        advice = " An expression of other parameters goes under `where`." if names_in(entry.data) else ""
        if entry.data.lower().endswith((".csv", ".tsv", ".xlsx")):
            advice = " For one of its cells, write `{file: ..., rows: ..., value: COLUMN}`; more go under `tables`."
        fix = problem.fix + advice
        raise refusal(f"Parameter {quoted(name)}: {problem.cause}", fix) from None


def build_parameters(section: ParameterSection, problems: Problems) -> dict[str, Parameter]:
    """Return the parameter of each entry. Elements that share an entry are built, and reported, once."""
    parameters: dict[str, Parameter] = {}
    built: dict[tuple[str, str], Parameter | None] = {}
    for name, entry in section.entries.items():
        key = (bare_name(name), repr({**vars(entry), "label": ""}))
        if key not in built:
            built[key] = _built(name, entry, section.places[name], problems)
        if parameter := built[key]:
            parameters[name] = replace(parameter, label=entry.label)
    for written, data in section.arrays.items() if isinstance(section, InlineSection) else ():
        problems.add(
            f"{quoted(written)} has indices, but the model has no sets.", "Give it a plain name.", data.locate()
        )
    return parameters


def _built(name: str, entry: ParameterEntry, place: Location | None, problems: Problems) -> Parameter | None:
    try:
        parameter, found = build_parameter(entry)
    except TbuaError as error:
        parameter, found = None, list(problems_of(error))
    for problem in found:
        (problems.warn if parameter else problems.add)(f"Parameter {quoted(name)}: {problem.cause}", problem.fix, place)
    return parameter


def in_names_of(model: Model, section: ParameterSection, problems: Problems) -> ParameterSection:
    """Return those entries of a fit's table that are the model's parameters, under its own names."""
    if not section.is_from_fit:
        return section
    names, place = list(section.places), next(iter(section.places.values()))
    matches = match_names(model, names)
    for row, name in lookalikes(model, names, matches).items():
        cause = f"{quoted(names[row])} looks like {quoted(name)}, and is no parameter of the model."
        fix = "Name it as the model does; or, if it is something else, pick the other rows with `rows`."
        problems.add(cause, fix, section.places[names[row]])
    if not matches.parameters:
        raise refusal(
            "No row of the table is a parameter.", f"Name them as the model does: {listed(model.parameters)}."
        )
    if ignored := [name for row, name in enumerate(names) if row not in matches.parameters.values()]:
        cause, private = "Some rows of the table are no parameters, and are ignored.", f"They are: {listed(ignored)}."
        problems.warn(cause, "If one is a parameter, name it as the model does.", place, private=private)
    if matches.by_position:
        cause = f"The table gives elements by their position, so they are read in order: {listed(matches.by_position)}."
        problems.warn(cause, "If the fit had another order, name the rows as the model does.", place)
    own = {name: names[row] for name, row in matches.parameters.items()}
    entries = {name: section.entries[written] for name, written in own.items() if written in section.entries}
    return replace(section, places={name: section.places[written] for name, written in own.items()}, entries=entries)


def with_overrides(model: Model, overrides: ParameterSection, problems: Problems) -> Model:
    """Return the model with a study's overrides. The parameters keep their order, and so their draws."""
    if not overrides.places:
        return model
    overrides = in_names_of(model, overrides, problems)
    tables = spellings(map(bare_name, [*model.constants, *model.time_tables]))
    for key, place in overrides.places.items():
        if name := tables.get(canonical(split_indices(key)[0].removesuffix("(t)"))):
            fix = "Give its new numbers under the entry's `tables`. To vary it, multiply it by a parameter."
            raise refusal(f"{quoted(name)} is a table, and no parameter.", fix, place)
    merged = by_element(overrides, Scope.of(model), model.parameters, problems, is_override=True)
    merged.entries = {
        name: overridden(model.entries[name], model.parameters[name].value, entry)
        for name, entry in merged.entries.items()
    }
    own = Problems()
    changed = build_parameters(merged, own)
    with problems.gathered():
        own.raise_any()
    outdated = tuple(f"Parameter {quoted(name)}:" for name in changed)
    return replace(
        model,
        parameters={**model.parameters, **changed},
        entries={**model.entries, **merged.entries},
        locations={**model.locations, **{("parameters", n): place for n, place in merged.places.items() if place}},
        warnings=(*(warning for warning in model.warnings if not warning.cause.startswith(outdated)), *own.warnings),
        groups=merged.groups or model.groups,
        inputs=(*model.inputs, *overrides.files),
    )
