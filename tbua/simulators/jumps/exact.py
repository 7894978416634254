"""The choice of the next event in each lane, by the modified next-reaction method (Anderson 2007).

Each channel has its own unit-rate Poisson process, so two scenarios of a run stay close. A rate that changes with time
runs at a bound, and a firing is kept with the probability of the rate over that bound (thinning).
"""

from collections.abc import Sequence
from functools import partial, reduce

from tbua.compute.graph import Node, largest, where
from tbua.compute.intervals import NodeInterval
from tbua.compute.program import Program
from tbua.simulators.jumps.bounds import Bounds
from tbua.simulators.jumps.fields import DONE, FIRED, IN_LOW_BITS, IS_BUSY, RUNG, STOPS, Field
from tbua.simulators.jumps.process import Point, Process, raised_peaks, usable
from tbua.simulators.runs import Flag

MOST_EVENTS = 200_000_000  # in one run
_PAST_ROUNDING = 1 + 2.0**-48  # so that the clock that runs out first does reach 0
_LONGEST_PRODUCT = 16  # of clocks
_CHAINS = 4  # of choices, which the processor works on at once
_GAUSS = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)


def event_program(process: Process, limit: Node, shares: Sequence[Node] | None = None) -> Program:
    """Return the program that moves each run to its next event, or to the time `limit`. The driver makes the event.

    With `shares`, only the channels whose share is 1 fire, and a lane without a run asks to stop.
    """
    system, graph, read, now = process.system, process.graph, process.read, process.now
    elapsed, status = read(Field.ELAPSED), read(Field.STATUS)
    cores = _upper_bounds(process) if system.is_thinned else now.cores
    paces = [usable(core) * share for core, share in zip(cores, shares or [graph.one] * len(cores), strict=True)]
    factors = [[pace, *(process.states[i] for i in x.counts)] for pace, x in zip(paces, system.channels, strict=True)]
    speed, clock = _most_urgent(process, list(zip(factors, system.clocks, strict=True)))
    wait, left = clock * _PAST_ROUNDING / abs(speed), limit - elapsed
    rings = wait < left
    step, later = where(rings, wait, left), where(rings, elapsed + wait, limit)
    new: dict[int, Node] = {Field.ELAPSED: later}
    running = list[Node]()
    for field, own in zip(system.clocks, factors, strict=True):
        # The counts first, since many channels share their product with the step.
        passed = reduce(partial(graph.apply, "mul"), map(process.again, own[::-1]), step)
        overdue = graph.apply("sub", passed, process.again(read(field)))
        new[field] = abs(overdue)
        running.append(graph.apply("signbit", overdue))
    fired = ringing = _number_of_unset(running)
    new[Field.EVENTS] = read(Field.EVENTS) + where(rings, 1, 0)

    then, checks = Point(process, process.states, later), [cores]
    if system.is_thinned:
        fired = where(_is_dropped(process, running, cores, then), 0, ringing)
        checks.append(then.cores)
    firings = [where(fired.same_as(i + 1), 1, 0) for i in range(len(running))]
    inner = [Point(process, process.states, elapsed + x * step).integrands for x in _GAUSS]
    for field, gain, first, second in zip(system.integrals, then.gains(firings), *inner, strict=True):
        new[field] = read(field) + gain + step * (first if first is second else 0.5 * (first + second))
    new |= raised_peaks(process, now.watched, [now.time] * len(now.watched))

    overdrawn = [process.states[i] < 0 for i in _unguarded(process)]
    suspects, verdict = [*overdrawn, *(mask for x in checks for mask in now.suspect(x))], status
    for own in checks:
        verdict = now.checked(own, verdict)
    verdict = where(status > DONE, status, where(process.any(overdrawn), Flag.BELOW_ZERO, verdict))
    goes_on = rings & (status <= DONE)
    if shares:
        stops = where(goes_on & (new[Field.EVENTS] <= MOST_EVENTS) & process.is_busy, 0, 1)
    else:
        stops = where(goes_on & (new[Field.EVENTS] < read(Field.CHECK_AT)), 0, graph.load(IS_BUSY))
    rare = [(process.any(suspects) & process.is_busy, process.stores({Field.STATUS: verdict}))] if suspects else []
    chosen = {RUNG: ringing + IN_LOW_BITS, FIRED: fired * system.most_changes + IN_LOW_BITS, STOPS: stops}
    return Program(process.stores(new) | chosen, rare, is_hot=True)


def _upper_bounds(process: Process) -> list[Node]:
    start = process.read(Field.WINDOW)
    bounds = Bounds(process.now.record, NodeInterval(start, start + process.read(Field.WIDTH)))
    return [bounds(channel.core).high for channel in process.system.channels]


def _most_urgent(process: Process, channels: Sequence[tuple[list[Node], int]]) -> tuple[Node, Node]:
    """Return the largest speed over its clock, from each channel's factors and the field of its clock.

    It is kept as a fraction, since a division costs as much as ten products.
    """
    if len(channels) == 1:
        return process.graph.product(channels[0][0]), process.read(channels[0][1])
    half = len(channels) // 2
    (a, b), (c, d) = _most_urgent(process, channels[:half]), _most_urgent(process, channels[half:])
    if len(channels) > _LONGEST_PRODUCT:
        return (a / b).at_least(c / d), process.graph.one
    times = partial(process.graph.apply, "mul")  # in this order, so that the rounding of `b` and `d` cancels
    return times(a, d).at_least(times(c, b)), times(b, d)


def _number_of_unset(masks: Sequence[Node]) -> Node:
    """Return the place of the mask that does not hold, counted from 1, or 0 if all do."""
    graph = masks[0].graph
    # Neighbours choose the same number, which is then loaded once.
    chains = [graph.node(-_CHAINS)] * _CHAINS
    for i, mask in enumerate(masks):
        chains[i % _CHAINS] = where(mask, chains[i % _CHAINS], i - i % _CHAINS + 1)
    return largest([chain + i for i, chain in enumerate(chains)]).at_least(0)


def _is_dropped(process: Process, running: Sequence[Node], bounds: Sequence[Node], then: Point) -> Node:
    """Return whether thinning drops the event of the channel that has rung."""
    thinned = [i for i, (bound, core) in enumerate(zip(bounds, then.cores, strict=True)) if bound is not core]
    places = [process.read(field) for field in process.system.draws]
    place, bound, rate = (
        process.graph.total([where(running[i], 0, values[i]) for i in thinned])
        for values in (places, process.now.rates_from(bounds), then.rates)
    )
    return process.uniform(-process.read(Field.KEY), place) * bound > rate


def _unguarded(process: Process) -> list[int]:
    """Return the compartments that a channel could take below 0."""
    channels = process.system.channels
    return sorted({i for x in channels for i, step in x.changes.items() if step < -(i in x.counts)})
