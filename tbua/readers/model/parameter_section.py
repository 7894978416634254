"""The `parameters` of a model or a study, written inline or as the path of a table."""

import re
from dataclasses import replace

from tbua import limits
from tbua.errors import TbuaError
from tbua.expressions.names import canonical, resolve, spellings
from tbua.expressions.parser import names_in
from tbua.model.model import Model, Parameter
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.readers.fields import read_number
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.model.parameters import build_parameter, overridden
from tbua.readers.tabular.range_table import ParameterSection, read_range_table
from tbua.readers.yaml.document import Document


def read_section(section: Document, problems: Problems) -> ParameterSection:
    """Raises TbuaError where not even the names can be read. An entry's errors go to `problems`."""
    if isinstance(section.data, str):
        path, *sheet = re.split(r"(?i)(?<=\.xls[xm])#", section.data, maxsplit=1)
        return read_range_table(section.file_at(path), problems, *sheet)
    if isinstance(section.data, list):
        raise refusal("`parameters` is a list.", "Write `name: value` on each line, with no dash.")
    if len(section.keys()) > limits.PARAMETERS:
        raise refusal(f"There are more parameters than the limit of {limits.PARAMETERS:,}.", "Use fewer.")
    result = ParameterSection({name: section.locate(name) for name in section.keys()})  # noqa: SIM118
    for name, place in result.places.items():
        with problems.gathered(place):
            result.entries[name] = _inline_entry(name, section.child(name))
    return result


def _inline_entry(name: str, entry: Document) -> ParameterEntry:
    if isinstance(entry.data, dict):
        return entry.validate(ParameterEntry)
    if isinstance(entry.data, list):
        raise refusal(f"Parameter {quoted(name)} is a bare list.", "Write `{range: [low, high]}`.")
    if entry.data is None:
        raise refusal(f"Parameter {quoted(name)} has no value.", "Write a number, or `{value: 0.5, range: [0, 1]}`.")
    try:
        return ParameterEntry.model_construct(value=read_number(entry.data), distribution="fixed")
    except TbuaError as error:
        (problem, *_) = problems_of(error)
        fix = problem.fix + " An expression of other parameters goes under `where`." * bool(names_in(entry.data))
        raise refusal(f"Parameter {quoted(name)}: {problem.cause}", fix) from None


def build_parameters(section: ParameterSection, problems: Problems) -> dict[str, Parameter]:
    parameters = {}
    for name, entry in section.entries.items():
        try:
            parameters[name], warnings = build_parameter(entry)
            report = problems.warn
        except TbuaError as error:
            warnings, report = list(problems_of(error)), problems.add
        for problem in warnings:
            report(f"Parameter {quoted(name)}: {problem.cause}", problem.fix, section.places[name])
    return parameters


def with_overrides(model: Model, overrides: ParameterSection, problems: Problems) -> Model:
    """The model with a study's overrides. The parameters keep their order, and so their draws."""
    if not overrides.places:
        return model
    known = spellings(model.parameters)
    merged = ParameterSection()
    for written, place in overrides.places.items():
        with problems.gathered(place):
            name = resolve(written, known, "parameter")
            if written in overrides.entries:
                merged.places[name] = place
                merged.entries[name] = overridden(
                    model.entries[name], model.parameters[name].value, overrides.entries[written]
                )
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
        groups={group: tuple(known.get(canonical(n), n) for n in names) for group, names in overrides.groups.items()}
        or model.groups,
        inputs=(*model.inputs, *overrides.files),
    )
