"""The arguments of `from_function`, checked against each other and against the function's signature."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.function import Function, FunctionModel
from tbua.model.model import Outcome
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import Entry, Text
from tbua.readers.model.parameter_section import build_parameters, read_section
from tbua.readers.yaml.document import Document, python_document


class _OutcomeEntry(Entry):
    higher_is_better: bool = False
    main: bool = False
    health: bool | None = None
    label: Text = ""
    unit: Text = ""


def build_function_model(call: Callable[..., Any], parameters: Any, outcomes: Any, vectorized: bool) -> FunctionModel:
    problems = Problems()
    document = python_document({"parameters": parameters, "outcomes": outcomes})
    section = read_section(document.child("parameters"), problems)
    built, entries = build_parameters(section, problems), _outcome_entries(document.child("outcomes"))
    _check_names(list(section.places), list(entries), problems)
    _check_signature(call, list(section.places), problems)
    problems.raise_any()
    given = parameters if isinstance(parameters, Mapping) else {}
    integers = frozenset(name for name, value in given.items() if isinstance(value, Integral))
    unknown = sp.Function("f")(*map(symbol, built))
    name = getattr(call, "__name__", "")
    return FunctionModel(
        file=name if name.isidentifier() else "function",
        parameters=built,
        outcomes={name: Outcome("value", unknown, **entry.model_dump()) for name, entry in entries.items()},
        warnings=tuple(problems.warnings),
        entries=section.entries,
        groups=section.groups,
        function=Function(call, tuple(entries), vectorized, integers),
    )


def _outcome_entries(section: Document) -> dict[str, _OutcomeEntry]:
    if isinstance(section.data, dict):
        return {name: section.child(name).validate(_OutcomeEntry) for name in section.data}
    names = section.data if isinstance(section.data, list) else [section.data]
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise refusal("`outcomes` is not a list of different names.", 'Write it as in `outcomes=["y", "z"]`.')
    return {name: _OutcomeEntry.model_validate({}) for name in names}


def _check_names(parameters: list[str], outcomes: list[str], problems: Problems) -> None:
    for key, names in ("parameters", parameters), ("outcomes", outcomes):
        if not names:
            problems.add(f"`{key}` is empty.", "Give at least one.")
    for name in [*parameters, *outcomes]:
        if name == "status":
            problems.add("The name `status` is reserved for the column that says why a run failed.", "Rename it.")
        elif not name.isidentifier():
            problems.add(f"{quoted(name)} is not a name.", "Start with a letter, and use letters, digits and _.")
        elif name in parameters and name in outcomes:
            problems.add(f"{quoted(name)} names both a parameter and an outcome.", "Rename one of them.")


def _check_signature(call: Callable[..., Any], parameters: list[str], problems: Problems) -> None:
    # A built-in function may have no signature.
    with suppress(ValueError):
        try:
            inspect.signature(call).bind(**dict.fromkeys(parameters))
        except TypeError as error:
            fix = "Give the function one argument for each parameter, with the same name."
            problems.add(f"The function cannot be called with these parameters: {error}.", fix)
