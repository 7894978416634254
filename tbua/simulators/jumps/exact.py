"""One event in each lane, by the modified next-reaction method (Anderson 2007).

Each channel has its own unit-rate Poisson process, so two scenarios of a run stay close. A rate that changes with time
runs at a bound, and a firing is kept with the probability of the rate over that bound (thinning).
"""

from collections.abc import Sequence

from tbua.compute import elementary
from tbua.compute.graph import Node, where
from tbua.compute.intervals import NodeInterval
from tbua.compute.program import Program
from tbua.simulators.jumps.bounds import Bounds
from tbua.simulators.jumps.fields import DONE, Field
from tbua.simulators.jumps.process import Point, Process, raised_peaks
from tbua.simulators.runs import Flag

MOST_EVENTS = 200_000_000  # in one run
_GAUSS = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)


def event_program(process: Process, limit: Node, shares: Sequence[Node] | None = None) -> Program:
    """Return the program that fires one channel after another, up to the time `limit`.

    It ends when a lane needs the driver. With `shares`, only the channels whose share is 1 fire, and it ends when
    every lane has reached its limit.
    """
    system, graph, read, now = process.system, process.graph, process.read, process.now
    elapsed, key, status = read(Field.ELAPSED), read(Field.KEY), read(Field.STATUS)
    clocks, places = [read(x) for x in system.clocks], [read(x) for x in system.draws]
    cores = _upper_bounds(process) if system.is_thinned else now.cores
    speeds = now.rates_from(cores)
    if shares:
        speeds = [speed * share for speed, share in zip(speeds, shares, strict=True)]
    wait, place = _earliest([(clock / speed, x) for clock, speed, x in zip(clocks, speeds, places, strict=True)])
    left = limit - elapsed
    rings = wait < left
    step, later = where(rings, wait, left), where(rings, elapsed + wait, limit)
    ringing = where(rings, place, 0)
    rung = [x.same_as(ringing) for x in places]
    firings = [where(mask, 1, 0) for mask in rung]
    fresh = -elementary.log_of_normal(process.uniform(key, place))
    new: dict[int, Node] = {Field.ELAPSED: later, Field.EVENTS: read(Field.EVENTS) + where(rings, 1, 0)}
    for i, (clock, speed) in enumerate(zip(clocks, speeds, strict=True)):
        new[system.clocks[i]] = where(rung[i], fresh, clock - speed * step)
        new[system.draws[i]] = places[i] + firings[i]

    then, checks = Point(process, process.states, later), [cores]
    if system.is_thinned:
        chance = process.uniform(-key, place)
        kept = [chance * bound < rate for bound, rate in zip(now.rates_from(cores), then.rates, strict=True)]
        firings = [
            n if a is b else where(is_kept, n, 0)
            for n, is_kept, a, b in zip(firings, kept, cores, then.cores, strict=True)
        ]
        checks.append(then.cores)
    states = process.moved(process.states, firings)
    new |= process.stored(states)
    inner = [Point(process, process.states, elapsed + x * step).integrands for x in _GAUSS]
    for field, gain, first, second in zip(system.integrals, then.gains(firings), *inner, strict=True):
        new[field] = read(field) + gain + step * (first if first is second else 0.5 * (first + second))
    new |= raised_peaks(process, now.watched, [now.time] * len(now.watched))

    overdrawn = [states[i] < 0 for i in _unguarded(process)]
    suspects, verdict = [*overdrawn, *(mask for x in checks for mask in now.suspect(x))], status
    for own in checks:
        verdict = now.checked(own, verdict)
    verdict = where(status > DONE, status, where(process.any(overdrawn), Flag.BELOW_ZERO, verdict))
    has_arrived = (later >= limit) | (status > DONE) | later.is_nan()
    if shares:
        is_spent = new[Field.EVENTS] > MOST_EVENTS
        until = graph.apply("in_all_lanes", has_arrived | is_spent | (where(process.is_busy, 1, 0) < 1))
    else:
        until = (has_arrived | (new[Field.EVENTS] >= read(Field.CHECK_AT))) & process.is_busy
    rare = [(process.any(suspects) & process.is_busy, process.stores({Field.STATUS: verdict}))] if suspects else []
    return Program(process.stores(new), rare, until=until)


def _upper_bounds(process: Process) -> list[Node]:
    start = process.read(Field.WINDOW)
    bounds = Bounds(process.now.record, NodeInterval(start, start + process.read(Field.WIDTH)))
    return [bounds(channel.core).high for channel in process.system.channels]


def _earliest(waits: Sequence[tuple[Node, Node]]) -> tuple[Node, Node]:
    """Return the shortest wait, and the value that goes with it."""
    if len(waits) == 1:
        return waits[0]
    (first, a), (second, b) = _earliest(waits[: len(waits) // 2]), _earliest(waits[len(waits) // 2 :])
    return where(first < second, first, second), where(first < second, a, b)


def _unguarded(process: Process) -> list[int]:
    """Return the compartments that a channel could take below 0."""
    channels = process.system.channels
    return sorted({i for x in channels for i, step in x.changes.items() if step < -(i in x.counts)})
