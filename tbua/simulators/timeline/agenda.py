"""A model under a scenario, on a study's clock: what all of its runs have in common."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

from tbua.expressions.functions import TIME
from tbua.model.model import Event, Model
from tbua.model.study import BASELINE, STEADY, Change, Scenario, Timeline
from tbua.simulators.timeline.courses import Courses
from tbua.simulators.timeline.new_values import followed_times
from tbua.simulators.timeline.rounds import Stretch
from tbua.simulators.timeline.timed_model import TimedModel, timed_model


class Agenda:
    """A run starts from `initial` at `first`, as the baseline. At `start` it is scaled, and the scenario begins.

    The events at `start` come after that, and those at `end` still happen. A steady run-in takes no time on the clock.
    """

    def __init__(self, model: Model, timeline: Timeline, scenario: Scenario = BASELINE) -> None:
        self.model, self.timeline, self.scenario = model, timeline, scenario
        self.start, self.end = model.start, model.start + timeline.duration
        self.is_steady = timeline.run_in == STEADY
        self.first = self.start if self.is_steady else self.start - timeline.run_in
        self.slack = 2e-14 * (abs(self.start) + abs(self.end))  # times that differ by less are one time
        self.courses = _courses(model, tuple(scenario.changes.items()), self.first < self.start)
        self.varying_cells = frozenset(scenario.changes.keys() & model.constants.keys())

    @cached_property
    def baseline(self) -> "Agenda":
        """The same without the scenario."""
        return Agenda(self.model, self.timeline) if self.scenario.changes else self

    @cached_property
    def timed(self) -> TimedModel:
        return timed_model(self.model, self.courses.timing)

    @cached_property
    def inputs(self) -> dict[str, float]:
        """The inputs that are the same in every run."""
        return self.timed.windows.inputs(self.start, self.last_seen) | self.held_through(self.end)

    def held_through(self, time: float) -> dict[str, float]:
        """Return the inputs for a reading at the end of a period, which still sees a change that ends just then."""
        return self.courses.held_through(time, self.slack)

    def last_seen(self, end: float) -> float:
        """Return how far a peak is watched. If a change ends with its period, the last moment is read apart."""
        return end - 8 * self.slack if self.held_through(end) else end

    def stretches(self, event: Event, until: float) -> Iterator[Stretch]:
        """Yield the spans in which the event's schedule does not jump, up to and including the time `until`."""
        changes, last = self.courses.changes, until + 2 * self.slack
        phases = [x for name in changes.keys() & self.model.reads(event.schedule) for x in changes[name].phases]
        times = {time for x in phases for time in (x.start + x.ramp, *followed_times(self.model, x, math.inf))}
        for start, end in pairwise(sorted({self.first, last, *(x for x in times if self.first < x < last)})):
            yield Stretch(start, end, any(_moves(phase, 0.5 * (start + end)) for phase in phases))


def _moves(phase: Change, time: float) -> bool:
    return phase.start < time < (phase.end if phase.to.has(TIME) else min(phase.start + phase.ramp, phase.end))


@lru_cache(maxsize=256)
def _courses(model: Model, changes: tuple[tuple[str, Change], ...], has_past: bool) -> Courses:
    # After a run-in, a repeating event goes on from its last round, even if its schedule changes at the start.
    repeating = [event for event in model.events.values() if has_past and event.every is not None]
    return Courses(model, Scenario("", dict(changes)), model.reads(x for event in repeating for x in event.schedule))
