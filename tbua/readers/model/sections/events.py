"""The `events` of a model file: instant changes to compartments, at given times."""

from collections.abc import Mapping

import sympy as sp

from tbua import limits
from tbua.expressions.calls import apply
from tbua.expressions.functions import symbol
from tbua.expressions.names import check_name, suggestion
from tbua.expressions.numeric import Values, evaluate
from tbua.expressions.strata import Binding, element_name, split_indices
from tbua.model.model import Event
from tbua.problems import quoted, refusal
from tbua.readers.model.entries import EventEntry
from tbua.readers.model.reading import Reading


def read_events(entries: Mapping[str, EventEntry], reading: Reading) -> dict[str, Event]:
    events: dict[str, Event] = {}
    for key, entry in entries.items():
        place = reading.document.locate("events", key)
        with reading.problems.gathered(place):
            own = _EventReader(key, entry, reading).read()
            if taken := own.keys() & events.keys():
                raise refusal(f"The event {quoted(min(taken))} is given twice.", "Rename or remove one.")
            events |= own
            reading.names.locations |= {("events", name): place for name in own}
            if len(events) > limits.EVENTS:
                raise refusal(f"The events are over the limit of {limits.EVENTS:,}.", "Use fewer, with `every`.")
    return events


def check_events(events: Mapping[str, Event], nominal: Values, reading: Reading) -> None:
    """Check the events' times at the nominal values."""
    for name, event in events.items():
        with reading.problems.gathered(reading.names.locations["events", name]):
            times = [float(evaluate(time, nominal)) for time in event.times]
            if not all(abs(time) < float("inf") for time in times):
                raise refusal(f"The event {quoted(name)} has no finite time, at the nominal values.", "Correct `at`.")
            if event.every is not None and not evaluate(event.every, nominal) > 0:
                raise refusal(f"`every` of {quoted(name)} is not above 0, at the nominal values.", "Correct it.")
            if event.until is not None and not evaluate(event.until, nominal) >= min(times):
                raise refusal(f"`until` of {quoted(name)} comes before its first time.", "Correct `at` or `until`.")


class _EventReader:
    """Reads `events`. A key with a set, such as `campaign[region]`, stands for an event for each element."""

    def __init__(self, key: str, entry: EventEntry, reading: Reading) -> None:
        self._entry = entry
        self._reading = reading
        self._section = reading.document.child("events").child(key)
        self._name, words = split_indices(key)
        self._sets = list(words or ())

    def read(self) -> dict[str, Event]:
        strata, entry, name = self._reading.scope.strata, self._entry, self._name
        check_name(name)
        for word in self._sets:
            if word not in strata.sets:
                raise refusal(f"{quoted(word)}, in the event {quoted(name)}, is no set.", suggestion(word, strata.sets))
        if not entry.at or not entry.set:
            fix = "Write `at: 2025` and `set: {S: 0.7*S, V: V + 0.3*S}`."
            raise refusal(f"The event {quoted(name)} needs `at` and `set`.", fix)
        if entry.until is not None and entry.every is None:
            raise refusal(f"The event {quoted(name)} has `until` without `every`.", "Add `every`, or remove `until`.")
        strata.check_size(name, self._sets, limits.EVENTS)
        assigned = self._assigned()
        bindings = strata.combinations({word: word for word in self._sets})
        events = {element_name(name, [x.label for x in at.values()]): self._event(assigned, at) for at in bindings}
        for key in assigned:
            self._reading.show("events", key, entry.set[key], self._section.locate("set", key), name=name)
        return events

    def _assigned(self) -> dict[str, dict[str, Binding]]:
        places = {key: self._section.locate("set", key) for key in self._entry.set}
        for key, place in places.items():
            if self._reading.names.section_of(split_indices(key)[0]) == "parameters":
                fix = "Change it in a scenario or a time table; or make it a compartment, with `dx/dt: 0`."
                raise refusal(f"An event sets compartments, and {quoted(key)} is a parameter.", fix, place)
        return self._reading.assign("events", places, self._reading.compartments, "compartment")

    def _event(self, assigned: Mapping[str, Mapping[str, Binding]], at: Binding) -> Event:
        reading, entry = self._reading, self._entry

        def constant(key: str, text: str) -> sp.Expr:
            return reading.constant(text, {self._name: at}, f"`{key}` of {{}}")[self._name]

        condition = sp.S.One if entry.when is None else reading.named(entry.when, {self._name: at})[self._name]
        assignments = {}
        for key, covered in assigned.items():
            own = {
                x: {**at, **where} for x, where in covered.items() if all(where.get(k, v) == v for k, v in at.items())
            }
            with reading.problems.gathered(self._section.locate("set", key)):
                for element, value in reading.named(entry.set[key], own).items():
                    assignments[element] = apply(
                        "ifelse", [condition, value, symbol(element)], reading.scope.arithmetic
                    )
        return Event(
            times=tuple(constant("at", text) for text in entry.at),
            assignments=assignments,
            every=None if entry.every is None else constant("every", entry.every),
            until=None if entry.until is None else constant("until", entry.until),
            condition=condition,
        )
