"""SBML's events that time triggers, as the events of a model file."""

from typing import Any

from tbua.expressions.names import listed
from tbua.problems import quoted, refusal
from tbua.sbml.importing.document import CANNOT_REPRESENT
from tbua.sbml.importing.draft import DraftEvent
from tbua.sbml.importing.event_order import Triggered, in_order
from tbua.sbml.importing.quantities import Quantities
from tbua.sbml.importing.triggers import firings
from tbua.sbml.terms import TIME, ZERO, Term, call, named, product, total


def add_events(quantities: Quantities) -> None:
    """Add the SBML model's events to the draft, in the order in which those that coincide happen."""
    elements, draft = quantities.elements, quantities.draft
    found: list[Triggered] = []
    for source in elements.model.getListOfEvents():
        with elements.about(source):
            found += [Triggered(source, *read, _priority(quantities, source)) for read in _read(quantities, source)]
    for triggered in in_order(elements, draft, found):
        if triggered.event.assignments:
            draft.events[draft.new_name(triggered.source.getId() or "event")] = triggered.event


def _read(quantities: Quantities, source: Any) -> list[tuple[DraftEvent, bool]]:
    """Return an event for each time at which the trigger turns true, and whether that is only just after the time."""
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
        return [(repeating, condition.factors[0].kind == ">")]
    if states := sorted(draft.reads(condition) & draft.initial.keys()):
        cause = f"Its trigger reads {listed(states)}, and tbua does not support events on states."
        raise refusal(cause, f"Trigger it by time. {CANNOT_REPRESENT}")
    found = firings(condition, was_true)
    return [(DraftEvent(at, when, dict(assignments)), is_late) for at, when, is_late in found if when != ZERO]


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
    is_moved = counter.name in draft.equations or any(counter.name in f.changes for f in draft.flows.values())
    step = assignments[counter.name]
    if len(setters) != 1 or is_moved or step.kind != "+" or step.parts.count(counter) != 1:
        return None
    every, first = total(*(part for part in step.parts if part != counter)), draft.initial[counter.name]
    ends = [factor.parts[1] for factor in rest if factor.kind == "<=" and factor.parts[0] == counter]
    rest = [factor for factor in rest if not (factor.kind == "<=" and factor.parts[0] == counter)]
    if any(map(draft.varies, [every, *ends, *rest])) or not draft.nominal(every) > 0:
        return None
    start = draft.nominal(first)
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
