"""Leaps over many events, with an error of second order in their length.

A channel leaps if every compartment that it draws on is large. The others fire one by one, for half a leap before it
and half after (Strang splitting). A leaping channel fires a Poisson number of times, whose mean comes from a
Runge-Kutta step. The number is then corrected for the effect of the leap's own noise on its rate.
"""

import math
from collections.abc import Sequence

from tbua.compute import elementary
from tbua.compute.graph import Node, weighted, where
from tbua.compute.program import Program
from tbua.compute.slots import FIRST_FREE
from tbua.simulators.jumps.crests import crest, variances
from tbua.simulators.jumps.exact import MOST_EVENTS, event_program
from tbua.simulators.jumps.fields import DONE, EXACT, LEAPING, Field
from tbua.simulators.jumps.process import Point, Process, raised_peaks
from tbua.simulators.runs import Flag
from tbua.symbolic.structure import counters

CHECK_EVERY = 1024  # events
_LARGE = 100  # people, for each that a firing takes
_TURNOVER = 1 / 8  # the most that enters or leaves a compartment in a leap, as a share of it
_WORTH_STARTING, _WORTH_GOING_ON = 400, 200  # events in a leap
_LEAP_AS_EVENTS = 100
_MOST_PEOPLE = 2.0**53
_NEARLY_NORMAL, _POISSON_TERMS = 8, 28
_RUNGE_KUTTA = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_INSIDE = 1e-9  # of a leap: a table may jump at its ends


def exact_programs(process: Process) -> list[Program]:
    """Return the programs that fire events one by one, until a run stops or leaps would pay."""
    read, plan = process.read, _Plan(process)
    is_due = read(Field.EVENTS) >= read(Field.CHECK_AT)
    leaps = where(is_due & (plan.events > _WORTH_STARTING), LEAPING, EXACT)
    check_at = where(is_due, read(Field.EVENTS) + CHECK_EVERY, read(Field.CHECK_AT))
    stores: dict[int, Node] = {Field.STATUS: _status(process, leaps), Field.LEAPS: leaps, Field.CHECK_AT: check_at}
    return [event_program(process, read(Field.LIMIT)), Program(process.stores(stores))]


def leap_programs(process: Process) -> list[Program]:
    """Return the programs of one leap, in their order."""
    leap = _Leap(process)
    slow = event_program(process, process.read(leap.until), [1 - process.read(x) for x in leap.shares])
    status = _status(process, process.read(Field.LEAPS))
    last = Program(process.stores({Field.STATUS: status, Field.CHECK_AT: process.read(Field.EVENTS) + CHECK_EVERY}))
    return [leap.plan(), slow, leap.drift(), leap.sample(), leap.fire(), slow, last]


def _status(process: Process, going_on: Node) -> Node:
    read = process.read
    status = where(read(Field.ELAPSED) < read(Field.LIMIT), going_on, DONE)
    status = where(read(Field.EVENTS) > MOST_EVENTS, Flag.TOO_MANY_EVENTS, status)
    return where(read(Field.STATUS) > DONE, read(Field.STATUS), status)


class _Plan:
    """Which channels could leap from here, for how long, and over how many events."""

    def __init__(self, process: Process) -> None:
        system, graph, states, rates = process.system, process.graph, process.states, process.now.rates
        self.shares = [
            graph.product(where(states[i] >= -_LARGE * step, 1, 0) for i, step in x.changes.items() if step < 0)
            for x in system.channels
        ]
        gains, losses = ([list[Node]() for _ in states] for _ in range(2))
        for channel, rate in zip(system.channels, rates, strict=True):
            for i, step in channel.changes.items():
                (gains if step > 0 else losses)[i].append(rate * abs(step))
        unread = set(counters(system.model))
        paces = [graph.total(own) / x.at_least(1) for own, x in zip(losses, states, strict=True)]
        for name, own, x in zip(system.model.compartments, gains, states, strict=True):
            paces += [] if name in unread else [graph.total(own) / x.at_least(_LARGE)]
        width = process.read(Field.WIDTH)
        longest = _TURNOVER / graph.greatest([_TURNOVER / width, *paces])
        # A power of two, so that the leaps of two scenarios mostly coincide, and share their random numbers.
        self.length = longest / graph.apply("mantissa", longest)
        self.events = self.length * graph.total([x * share for x, share in zip(rates, self.shares, strict=True)])


class _Leap:
    def __init__(self, process: Process) -> None:
        self._process, size = process, len(process.system.channels)
        self.start, self.end, self.until, self.exponential = process.scratch(4)
        self.bulges = process.scratch(len(process.system.watched))
        self.shares, self.labels, self.means, self.counts, self.spare, self.last_rates = (
            process.scratch(size) for _ in range(6)
        )
        self.last_states = process.scratch(len(process.states))
        self._length = process.read(self.end) - process.read(self.start)

    def plan(self) -> Program:
        process, read, plan = self._process, self._process.read, _Plan(self._process)
        start, limit, pays = read(Field.ELAPSED), read(Field.LIMIT), plan.events > _WORTH_GOING_ON
        end = (process.graph.apply("floor", process.now.time / plan.length + 1e-6) + 1) * plan.length
        end = end - read(Field.ORIGIN)
        end = where(pays, where(end + 1e-6 * plan.length < limit, end, limit), start)
        stores = {self.start: start, self.end: end, self.until: 0.5 * (start + end)}
        stores |= {Field.LEAPS: where(pays, LEAPING, EXACT), Field.EVENTS: read(Field.EVENTS) + _LEAP_AS_EVENTS}
        labels = {field: 2.0**52 + 3 * i for i, field in enumerate(self.labels)}
        return Program(process.stores({**stores, **labels, **dict(zip(self.shares, plan.shares, strict=True))}))

    def drift(self) -> Program:
        """Return the program that follows the leaping channels' equations, for their mean numbers of firings."""
        process, read, length = self._process, self._process.read, self._length
        points = [self._at(process.states, _INSIDE)]
        for part in (0.5, 0.5, 1 - _INSIDE):
            points.append(self._at(process.moved(process.states, self._firings(points[-1], part)), part))
        stages = [self._firings(point, 1) for point in points]
        means = [weighted(_RUNGE_KUTTA, own) for own in zip(*stages, strict=True)]
        last = self._at(process.moved(process.states, means), 1 - _INSIDE)
        stores = dict(zip(self.means, means, strict=True)) | dict(zip(self.last_rates, stages[-1], strict=True))
        stores |= dict(zip(self.last_states, points[-1].states, strict=True))
        gains = [point.gains(stage) for point, stage in zip(points, stages, strict=True)]
        # The events around the leap integrate the states before it and after it, for half its length each.
        ends = [self._at(x, part) for x, part in ((process.states, 0.25), (last.states, 0.75))]
        for i, field in enumerate(process.system.integrals):
            curve = weighted(_RUNGE_KUTTA, [x.integrands[i] for x in points])
            missed = curve - 0.5 * (ends[0].integrands[i] + ends[1].integrands[i])
            stores[field] = read(field) + weighted(_RUNGE_KUTTA, [x[i] for x in gains]) + length * missed
        for field, first, middle, end in zip(
            self.bulges, points[0].watched, points[1].watched, last.watched, strict=True
        ):
            stores[field] = 0.5 * (middle - first) - 0.25 * (end - first)  # `middle` is on the first tangent
        return Program(process.stores(stores))

    def sample(self) -> Program:
        """Return the program that draws the Poisson numbers, as a loop over the channels."""
        process = self._process
        mean, label = (process.graph.load(FIRST_FREE + x.start, length=len(x)) for x in (self.means, self.labels))
        key = process.uniform(2 * process.read(Field.KEY), process.read(Field.ORIGIN) + process.read(self.start))
        first, second, third = (process.uniform(key, label + i) for i in range(3))
        stores = {self.counts.start: poisson(mean, first, second), self.spare.start: third}
        stores[self.exponential] = -elementary.log_of_normal(process.uniform(-key, process.graph.node(2.0**52)))
        return Program(process.stores(stores))

    def fire(self) -> Program:
        process, read, graph = self._process, self._process.read, self._process.graph
        means, counts = ([read(x) for x in fields] for fields in (self.means, self.counts))
        noise = [count - mean for count, mean in zip(counts, means, strict=True)]
        shaken = self._at(process.moved([read(x) for x in self.last_states], noise), 1 - _INSIDE)
        for i, firings in enumerate(self._firings(shaken, 1)):
            correction = graph.apply("floor", 0.5 * (firings - read(self.last_rates[i])) + read(self.spare[i]))
            counts[i] = (counts[i] + where(means[i] < _NEARLY_NORMAL, 0, correction)).at_least(0)
        states = process.moved(process.states, counts)
        stores = process.stored(states) | self._peaks(states, means)
        gains = self._at(process.states, 0.5).gains([count - mean for count, mean in zip(counts, means, strict=True)])
        stores |= {field: read(field) + gain for field, gain in zip(process.system.integrals, gains, strict=True)}
        moved = [states[i] for i in process.system.whole]
        status = where(graph.least(moved) < 0, Flag.BELOW_ZERO, read(Field.STATUS))
        status = where(graph.total(moved) < _MOST_PEOPLE, status, Flag.BLOW_UP)
        stores[Field.STATUS] = where(read(Field.STATUS) > DONE, read(Field.STATUS), status)
        return Program(process.stores(stores | {self.until: read(self.end)}))

    def _peaks(self, states: Sequence[Node], means: Sequence[Node]) -> dict[int, Node]:
        """Return the peaks, with those inside the leap that ends at these states."""
        process, read = self._process, self._process.read
        first, last = self._at(process.states, _INSIDE), self._at(states, 1 - _INSIDE)
        noise = variances(first, process.system.channels, means)
        shapes = zip(first.watched, last.watched, map(read, self.bulges), noise, strict=True)
        crests = [crest(*shape, read(self.exponential)) for shape in shapes]
        return raised_peaks(process, [top for top, _ in crests], [first.time + x * self._length for _, x in crests])

    def _at(self, states: Sequence[Node], part: float) -> Point:
        return Point(self._process, states, self._process.read(self.start) + part * self._length)

    def _firings(self, point: Point, part: float) -> list[Node]:
        """Return the leaping channels' mean firings in a part of the leap, at this point's rates."""
        shares = map(self._process.read, self.shares)
        return [rate * share * (part * self._length) for rate, share in zip(point.rates, shares, strict=True)]


def poisson(mean: Node, first: Node, second: Node) -> Node:
    """Return a Poisson number from two uniform ones: by inversion, or for a large mean by Giles's (2016) expansion."""
    graph = mean.graph

    small = mean.at_most(_NEARLY_NORMAL)
    term = below = elementary.exp(-small)
    count = where(below < first, 1, 0)
    for n in range(1, _POISSON_TERMS):
        term = term * (small * (1 / n))
        below = below + term
        count = count + where(below < first, 1, 0)
    z = (-2 * elementary.log_of_normal(first)).sqrt() * elementary.cos(second * math.tau)
    root = mean.sqrt()
    large = graph.apply("floor", mean + root * z + (z * z + 2) * (1 / 6) - z * (z * z + 2) / (72 * root))
    return where(mean < _NEARLY_NORMAL, count, large.at_least(0))
