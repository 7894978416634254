"""Scenarios and events, in words and as the report's records."""

import math
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import evaluate
from tbua.model.model import Model
from tbua.model.study import Change, Scenario
from tbua.results.description import ChangeInfo
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.printing.notation import as_text


def changes_of(model: Model, scenario: Scenario) -> tuple[ChangeInfo, ...]:
    """Return a record for each phase. An array whose elements all change alike has one, under its bare name."""
    point = {**model.nominal, **model.table_values(model.nominal)}
    records = []
    for name, change in _by_array(model, scenario):
        parameter = model.parameters.get(name if name in scenario.changes else model.arrays[name].elements[0])
        for phase in change.phases:
            # A table over time is compared where the change has reached its full size.
            at = {**point, TIME.name: max(phase.start, model.start) + phase.ramp}
            before = at.get(name)
            records.append(
                ChangeInfo(
                    name=name,
                    to="" if phase.path else as_text(model, phase.to),
                    label=parameter.label if parameter else "",
                    unit=parameter.unit if parameter else "",
                    before=finite(before(at[TIME.name]) if callable(before) else before),
                    after=finite(evaluate(phase.to, at)) if names_in(phase.to) <= at.keys() else None,
                    start=phase.start if phase.start > model.start or phase.ramp else None,
                    ramp=phase.ramp,
                    end=finite(phase.end),
                )
            )
    return tuple(records)


def finite(value: object) -> float | None:
    """Return the number, or None if it is not finite, which JSON cannot hold."""
    return float(value) if value is not None and math.isfinite(value) else None  # type: ignore[arg-type]


def _by_array(model: Model, scenario: Scenario) -> Iterator[tuple[str, Change]]:
    groups: dict[str, dict[str, Change]] = {}
    for name, change in scenario.changes.items():
        groups.setdefault(split_element(name)[0], {})[name] = change
    for bare, changes in groups.items():
        general = {_without_labels(change, split_element(name)[1]) for name, change in changes.items()}
        is_whole = bare in model.arrays and len(changes) == len(model.arrays[bare].elements)
        yield from [(bare, general.pop())] if is_whole and len(general) == 1 else changes.items()


def _without_labels(change: Change, labels: tuple[str, ...]) -> Change:
    alike = (name for name in names_in(change.to) if split_element(name)[1] == labels)
    to = change.to.xreplace({symbol(name): symbol(split_element(name)[0]) for name in alike})
    return replace(change, to=to, then=change.then and _without_labels(change.then, labels))


def scenario_in_words(changes: tuple[ChangeInfo, ...]) -> str:
    return "; ".join(map(_change_in_words, changes)) or "no change"


def _change_in_words(change: ChangeInfo) -> str:
    words = f"{change.name} becomes {change.to}" if change.to else f"{change.name} follows its optimal schedule"
    if change.start is not None and change.ramp:
        words += f", scaled up from t = {change.start:g} to {change.start + change.ramp:g}"
    elif change.start is not None:
        words += f" from t = {change.start:g}"
    return words if change.end is None else f"{words}, until t = {change.end:g}"


def event_in_words(model: Model, name: str) -> str:
    event = model.events[name]
    words = f"at t = {', '.join(as_text(model, time) for time in event.times)}"
    if event.every is not None:
        words += f", and then at intervals of {as_text(model, event.every)}"
    if event.until is not None:
        words += f" until t = {as_text(model, event.until)}"
    if event.condition is not sp.S.One:
        words += ", if it is switched on"
    lines = (line for line in model.lines if (line.section, line.name) == ("events", name))
    return f"{words}: {'; '.join(f'{line.left} becomes {as_text(model, line.expression)}' for line in lines)}"
