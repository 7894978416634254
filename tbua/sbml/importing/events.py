"""SBML's events that time triggers, as the events of a model file."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from tbua.expressions.names import listed
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.problems import quoted, refusal
from tbua.sbml.importing.document import CANNOT_REPRESENT
from tbua.sbml.importing.draft import Draft, DraftEvent
from tbua.sbml.importing.quantities import Quantities
from tbua.sbml.importing.triggers import firings
from tbua.sbml.terms import ONE, TIME, ZERO, Term, call, named, number, product, total


@dataclass
class _Timed:
    source: Any  # libSBML's event
    event: DraftEvent
    priority: float | None


def add_events(quantities: Quantities) -> None:
    elements, draft = quantities.elements, quantities.draft
    found: list[_Timed] = []
    for source in elements.model.getListOfEvents():
        with elements.about(source):
            found += [_Timed(source, event, _priority(quantities, source)) for event in _read(quantities, source)]
    found.sort(key=lambda timed: -(timed.priority or 0))
    moments = [_moment(draft, timed.event) for timed in found]
    for (first, moment), (second, other) in combinations(zip(found, moments, strict=True), 2):
        if first.source is not second.source and _may_coincide(moment, other):
            with elements.about(second.source):
                _settle_order(draft, first, second)
    for timed in found:
        if timed.event.assignments:
            wish = timed.source.getId() or "event"
            draft.events[draft.new_name(wish)] = timed.event


def _read(quantities: Quantities, source: Any) -> list[DraftEvent]:
    draft, trigger, delay = quantities.draft, source.getTrigger(), source.getDelay()
    if trigger is None or not trigger.isSetMath():
        quantities.elements.warn(source, "It has no trigger, so it never happens.", "Give it one, or remove it.")
        return []
    if delay is not None and delay.isSetMath() and quantities.math(delay) != ZERO:
        raise refusal("tbua does not support events with a delay.", "Add the delay to the time in its trigger.")
    assignments = _assignments(quantities, source)
    condition = draft.inlined(quantities.with_rates(quantities.math(trigger)), {"t": named("t")})
    was_true = source.getLevel() == 2 or trigger.getInitialValue()
    if repeating := _repeating(quantities, condition, assignments, was_true):
        return [repeating]
    if states := sorted(draft.reads(condition) & draft.initial.keys()):
        cause = f"Its trigger reads {listed(states)}, and tbua does not support events on states."
        raise refusal(cause, f"Trigger it by time. {CANNOT_REPRESENT}")
    return [DraftEvent(at, when, dict(assignments)) for at, when in firings(condition, was_true) if when != ZERO]


def _assignments(quantities: Quantities, source: Any) -> dict[str, Term]:
    elements, draft = quantities.elements, quantities.draft
    values = {}
    for assignment in source.getListOfEventAssignments():
        if assignment.isSetMath():
            id_ = elements.find(
                assignment.getVariable(), "compartment", "species", "parameter", "speciesReference"
            ).getId()
            if id_ in elements.assigned:
                raise refusal(f"It sets {quoted(id_)}, which has an assignment rule.", "Keep one of the two.")
            values[id_] = quantities.with_rates(quantities.math(assignment))
    changes = {draft.names[id_]: value for id_, value in values.items() if id_ not in quantities.amounts}
    for species in filter(quantities.is_concentration, elements.species):
        id_, size = species.getId(), quantities.symbol(species.getCompartment())
        if id_ in quantities.amounts and id_ in values:
            changes[quantities.amounts[id_]] = values[id_] * size
    for species in filter(quantities.is_concentration, elements.species):
        name, size = draft.names[species.getId()], quantities.symbol(species.getCompartment())
        # A change of size keeps the amount, and so changes the concentration.
        if name in draft.initial and (resized := draft.inlined(size, changes)) != size:
            changes[name] = changes.get(name, named(name)) * size / resized
    return changes


def _repeating(
    quantities: Quantities, trigger: Term, assignments: dict[str, Term], was_true: bool
) -> DraftEvent | None:
    """SBML repeats an event with a counter: the trigger is `time >= next`, and the event adds a period to `next`."""
    draft = quantities.draft
    clock, *rest = trigger.factors
    if clock.kind not in (">", ">=") or clock.parts[0] != TIME or (counter := clock.parts[1]).name not in assignments:
        return None
    events = quantities.elements.model.getListOfEvents()
    setters = [
        a for e in events for a in e.getListOfEventAssignments() if draft.names.get(a.getVariable()) == counter.name
    ]
    is_moved = counter.name in draft.equations or any(
        counter.name in (f.source, f.target) for f in draft.flows.values()
    )
    step = assignments[counter.name]
    if len(setters) != 1 or is_moved or step.kind != "+" or step.parts.count(counter) != 1:
        return None
    every, first = total(*(part for part in step.parts if part != counter)), draft.initial[counter.name]
    ends = [factor.parts[1] for factor in rest if factor.kind == "<=" and factor.parts[0] == counter]
    rest = [factor for factor in rest if not (factor.kind == "<=" and factor.parts[0] == counter)]
    if any(map(draft.varies, [every, *ends, *rest])) or not nominal(draft, every) > 0:
        return None
    start = nominal(draft, first)
    if start < 0 or (start == 0 and was_true and clock.kind == ">="):
        return None
    return DraftEvent(first, product(*rest), assignments, every, call("min", *ends) if ends else None)


def _priority(quantities: Quantities, source: Any) -> float | None:
    priority = source.getPriority()
    if priority is None or not priority.isSetMath():
        return None
    if not (term := quantities.math(priority)).is_number:
        raise refusal("tbua does not support priorities that are formulas.", "Give a number, or no priority.")
    return term.value


def nominal(draft: Draft, term: Term) -> float:
    """The value of a constant term."""

    def value(part: Term) -> Term | None:
        if part.kind != "name":
            return None
        return (
            number(draft.parameters[part.name])
            if part.name in draft.parameters
            else (draft.definition(part.name) or ZERO).replaced(value)
        )

    return float(evaluate(parse_expression(str(term.replaced(value)), []), {}))


def _moment(draft: Draft, event: DraftEvent) -> tuple[float, float]:
    """Its first time and its period, at the nominal values. The period is infinite if it happens once."""
    return nominal(draft, event.at), nominal(draft, event.every) if event.every else math.inf


def _may_coincide(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return math.isclose(first[0], second[0], rel_tol=1e-12) or min(first[1], second[1]) < math.inf


def _settle_order(draft: Draft, first: _Timed, second: _Timed) -> None:
    """In tbua, the second of two events at one time reads what the first has set. In SBML it may not."""
    a, b = first.event, second.event
    reads = [set().union(*map(draft.reads, event.assignments.values())) for event in (a, b)]
    follows, overlaps = bool(reads[1] & a.assignments.keys()), bool(a.assignments.keys() & b.assignments.keys())
    other = quoted(first.source.getId() or "another")
    is_tied = first.priority is not None and first.priority == second.priority
    if is_tied and (follows or overlaps or reads[0] & b.assignments.keys()):
        cause = f"It has the time and the priority of {other}, and tbua does not support events in random order."
        raise refusal(cause, "Give them different priorities.")
    if not follows or not second.source.getUseValuesFromTriggerTime():
        return
    if (a.at, a.every, a.until) != (b.at, b.every, b.until):
        cause = f"It may coincide with {other}, and tbua does not support reading values from before that event."
        raise refusal(cause, "Make them one event, or set `useValuesFromTriggerTime` to false.")
    if a.when != b.when:
        a.assignments = {name: call("ifelse", a.when, value, named(name)) for name, value in a.assignments.items()}
        old = {name: a.assignments.get(name, named(name)) for name in b.assignments}
        b.assignments = {name: call("ifelse", b.when, value, old[name]) for name, value in b.assignments.items()}
        a.when = ONE
    a.assignments, b.assignments = a.assignments | b.assignments, {}
