"""The program that makes the jumps of the lanes that have reached an event's time."""

import math

from tbua.compute.graph import Node, balanced, where
from tbua.compute.program import Program
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.equations import Equations
from tbua.simulators.ode.codegen.troughs import after_event
from tbua.simulators.ode.codegen.watch import Watch
from tbua.simulators.timeline.rounds import UNTIL_SLACK
from tbua.simulators.timeline.timed_model import Jump


def jump_program(equations: Equations, watch: Watch) -> Program:
    """Return the program that makes the events that are due, and finds the time of the next."""
    system, layout, load, t = equations.system, equations.layout, equations.load, equations.t
    is_due = (t >= load(layout.event_due)) & (load(slots.ATTENTION) > 0) & (load(slots.ROW) >= 0)
    # Times that differ by rounding alone are one time.
    slack = equations.steady(layout.event_slack)
    done, now = load(layout.events_done), t + slack
    before = [load(slot) for slot in layout.states]
    states, following, counts = list(before), [], {}
    for event in system.events:
        if event.rounds:
            first, passed = load(layout.first_rounds[event.rounds]), layout.rounds_passed[event.rounds]
            coming = t.graph.apply("fetch", first + load(passed))
            counts[passed] = load(passed) + where(coming <= now, 1, 0)
            after, is_undefined = t.graph.apply("fetch", first + counts[passed]), coming.is_nan()
        else:
            series = _EventTimes(equations, event)
            coming, after, is_undefined = series.first_after(done), series.first_after(now), series.is_undefined
        here, happens = equations.at_instant(t, tuple(states)), is_due & (coming <= now)
        for state, expression in event.assignments:
            i = int(system.terms(state).value)
            new = where(happens, here(system.terms(expression)), states[i])
            states[i] = where(is_due & is_undefined, math.nan, new)
        following.append(after)
    following_time = balanced(Node.at_most, following)
    clock = {layout.events_done: now, layout.next_event: following_time, layout.event_due: following_time - slack}
    stores = {slot: where(is_due, node, load(slot)) for slot, node in (clock | counts).items()}
    stores |= {slot: new for slot, old, new in zip(layout.states, before, states, strict=True) if new is not old}
    at_start = is_due & load(layout.event_due).same_as(-math.inf)
    stores |= watch.across_event(before, states, at_start, is_due)
    return Program(stores | after_event(equations, before, states, is_due))


class _EventTimes:
    """An event's times, on the kernel's clock."""

    def __init__(self, equations: Equations, event: Jump) -> None:
        terms, origin = equations.system.terms, equations.around.origin
        lower = equations.at_instant(equations.t, ())
        self.times = [lower(terms(time)) - origin for time in event.times]
        self.every = None if event.every is None else lower(terms(event.every))
        self.last = equations.steady(equations.layout.last_event)
        numbers = list(self.times)
        if self.every:
            numbers.append(where(self.every > 0, 0, math.nan))
        if self.every and event.until is not None:
            numbers.append(lower(terms(event.until)) - origin)
            self.last = self.last.at_most(numbers[-1] + UNTIL_SLACK * self.every)
        self.is_undefined = balanced(Node.__or__, [number.is_nan() for number in numbers])

    def first_after(self, t: Node) -> Node:
        candidates = list(self.times)
        if self.every:
            for first in self.times:
                passed = t.graph.apply("floor", (t - first) / self.every).at_least(0)
                candidates += [first + (passed + more) * self.every for more in range(3)]
        return balanced(Node.at_most, [where((time > t) & (time <= self.last), time, math.inf) for time in candidates])
