"""The order of SBML events that coincide.

In SBML those triggered at a time go first, by priority, and then those triggered just after it. An event may read the
values from before all those that were triggered with it. In a model file each event reads what the earlier ones have
set, so such events are merged into one.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from tbua.problems import quoted, refusal
from tbua.sbml.importing.draft import Draft, DraftEvent
from tbua.sbml.importing.elements import Elements
from tbua.sbml.terms import ONE, Term, call, named


@dataclass(eq=False)
class Triggered:
    source: Any  # libSBML's event
    event: DraftEvent
    is_late: bool  # it is triggered only just after its time
    priority: float | None

    @property
    def schedule(self) -> tuple[object, ...]:
        return self.event.at, self.event.every, self.event.until, self.is_late

    @property
    def name(self) -> str:
        return quoted(self.source.getId() or "another")


def in_order(elements: Elements, draft: Draft, events: list[Triggered]) -> list[Triggered]:
    """Return the events in an order that gives SBML's result, or refuse them where there is none."""
    events = sorted(events, key=lambda triggered: (triggered.is_late, -(triggered.priority or 0)))
    conflicts = _conflicts(draft, events)
    to_merge = set()
    for first, second, reads_first in conflicts:
        with elements.about(second.source):
            if first.priority is not None and first.priority == second.priority:
                cause = f"It has the time and the priority of {first.name}, and tbua does not support a random order."
                raise refusal(cause, "Give them different priorities.")
            if reads_first and second.source.getUseValuesFromTriggerTime():
                if first.schedule != second.schedule:
                    raise _cannot_merge(first)
                to_merge.add(first.schedule)
    leaders: dict[object, Triggered] = {}
    for triggered in events:
        leaders.setdefault(triggered.schedule, triggered)
    for first, second, _ in conflicts:
        # Merging moves an event up to the first of its schedule, and must not take it past one that it depends on.
        leader = leaders[second.schedule]
        if (
            first.schedule != second.schedule
            and second.schedule in to_merge
            and events.index(leader) < events.index(first)
        ):
            with elements.about(second.source):
                raise _cannot_merge(leader)
    for schedule in to_merge:
        merged = _merged(draft, [triggered for triggered in events if triggered.schedule == schedule])
        leaders[schedule].event.assignments, leaders[schedule].event.when = merged, ONE
    return [one for one in events if one.schedule not in to_merge or one is leaders[one.schedule]]


def _conflicts(draft: Draft, events: list[Triggered]) -> list[tuple[Triggered, Triggered, bool]]:
    """Return the pairs that may be triggered together and whose order matters, and if the second reads the first."""
    reads = {one: set().union(*map(draft.reads, one.event.assignments.values())) for one in events}
    times = {one: draft.nominal(one.event.at) for one in events}
    found = []
    for first, second in combinations(events, 2):
        may_coincide = (
            first.event.every or second.event.every or math.isclose(times[first], times[second], rel_tol=1e-12)
        )
        if may_coincide and first.source is not second.source and first.is_late == second.is_late:
            sets, later_sets = first.event.assignments.keys(), second.event.assignments.keys()
            reads_first = bool(sets & reads[second])
            if reads_first or later_sets & (sets | reads[first]):
                found.append((first, second, reads_first))
    return found


def _merged(draft: Draft, events: list[Triggered]) -> dict[str, Term]:
    """Return what events on one schedule set, in terms of the values before all of them."""
    values: dict[str, Term] = {}
    for triggered in events:
        event, earlier = triggered.event, dict(values)
        for name, value in event.assignments.items():
            new = value if triggered.source.getUseValuesFromTriggerTime() else draft.inlined(value, earlier)
            values[name] = call("ifelse", event.when, new, earlier.get(name, named(name)))
    return values


def _cannot_merge(other: Triggered) -> Exception:
    cause = f"It may coincide with {other.name}, and tbua does not support reading values from before that event."
    return refusal(cause, "Make them one event, or set `useValuesFromTriggerTime` to false.")
