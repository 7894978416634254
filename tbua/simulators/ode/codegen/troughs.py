"""What a kernel notes about low values: a state that sinks out of reach or goes negative, and a restarted epidemic."""

from collections.abc import Sequence

from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.arithmetic.graph import Node, balanced, largest, smallest, where
from tbua.simulators.ode.codegen.arithmetic.program import Stores
from tbua.simulators.ode.codegen.equations import Equations

# A state is held this far under the floor of its errors. So it never underflows to 0, and any growth soon shows.
_HELD_AT = 1e-12
_RETURNED_AT = 1e3  # times that floor
_FRACTION = 0.1  # of a person


def low_values(equations: Equations, stepped: Stores, infected: Sequence[Node], accepted: Node) -> tuple[Node, Stores]:
    """The lanes that have something to note after the stores of a step, and the stores that note it."""
    layout, load = equations.layout, equations.load
    least, person = equations.steady(layout.least_floor), equations.steady(layout.person)
    held, noise = _HELD_AT * least, equations.steady(layout.rising_floor) + least
    stores, alerts = Stores(), []
    states = {slot: stepped[slot] for slot in list(equations.values)[: equations.state_blocks]}
    marks, floors = equations.blocks(layout.marks).items(), equations.blocks(layout.floors)
    for (slot, y), (mark_slot, mark), floor in zip(states.items(), marks, floors, strict=False):
        size, depth = abs(y), abs(mark)
        stores[slot] = where((size < held) & (size > 0), where(y < 0, -held, held), y)
        depth = where((size < least) & (size > 0) & (stepped[floor] <= least), depth.at_least(slots.SUNK), depth)
        depth = where(depth.same_as(slots.SUNK) & (size > _RETURNED_AT * least), slots.RETURNED, depth)
        stores[mark_slot] = where((mark < 0) | (y < -noise), -depth, depth)
        alerts.append(where(depth.same_as(slots.SUNK), 1, 0))

    masks = [smallest(list(states.values())) < least, load(layout.alert) > 0]
    for slot, total in zip(layout.epidemics, infected, strict=True):
        phase, is_low = load(slot), total < _FRACTION * person
        phase = where(phase.same_as(slots.UNSEEDED) & (total >= _FRACTION * person), slots.SPREADING, phase)
        phase = where(phase.same_as(slots.SPREADING) & is_low, slots.FADED, phase)
        phase = where(phase.same_as(slots.FADED) & (total >= person), slots.RESTARTED, phase)
        stores[slot] = phase = where(accepted, phase, load(slot))
        masks.append(is_low)
        alerts.append(where(phase.same_as(slots.UNSEEDED) | phase.same_as(slots.FADED), 1, 0))
    return balanced(Node.__or__, masks), stores | {layout.alert: largest(alerts)}


def infected_totals(equations: Equations, states: Sequence[Node]) -> list[Node]:
    """From single states."""
    add = equations.graph.total if equations.is_large else lambda terms: balanced(Node.__add__, terms)
    return [add([states[i] for i in group]) for group in equations.system.epidemics]


def after_event(equations: Equations, before: Sequence[Node], after: Sequence[Node], is_due: Node) -> Stores:
    """An emptied state rises from 0 anew, and what an event brings in has not grown from a trough."""
    layout, load, stores = equations.layout, equations.load, Stores()
    least, rising = equations.steady(layout.least_floor), equations.steady(layout.rising_floor)
    for floor, mark, old, new in zip(layout.floors, layout.marks, before, after, strict=False):
        if new is not old:
            stores[floor] = where(is_due & new.same_as(0) & (abs(old) > 0), rising.at_least(least), load(floor))
            is_refilled = is_due & (abs(new - old) > 1e20 * least) & load(mark).same_as(slots.SUNK)
            stores[mark] = where(is_refilled, slots.AFLOAT, load(mark))
    totals = zip(infected_totals(equations, before), infected_totals(equations, after), strict=True)
    for slot, (old, new) in zip(layout.epidemics, totals, strict=True):
        is_seeded = is_due & (new - old >= _FRACTION * equations.steady(layout.person))
        stores[slot] = where(is_seeded & load(slot).same_as(slots.FADED), slots.SPREADING, load(slot))
    return stores
