"""What a kernel notes about low values: a state that sinks out of reach or goes negative, and a restarted epidemic."""

from collections.abc import Sequence

from tbua.compute.graph import Node, balanced, largest, smallest, where
from tbua.compute.program import Program, Stores
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.equations import Equations

# A state is held this far under the floor of its errors. So it never underflows to 0, and any growth soon shows.
_HELD_AT = 1e-12
_RETURNED_AT = 1e3  # times that floor
_FRACTION = 0.1  # of a person
# A state that is still under its rising floor after the start may be a rare strain that grows by itself, and keeps
# every relative error. Its floor falls by this factor.
_LATE_FLOOR = 1e-14


def has_low_values(equations: Equations, states: Sequence[Node], infected: Sequence[Node]) -> Node:
    """Mark the lanes that may have something to note after a step."""
    layout = equations.layout
    masks = [smallest(states) < equations.steady(layout.least_floor), equations.load(layout.alert) > 0]
    return balanced(Node.__or__, masks + [total < _FRACTION * equations.steady(layout.person) for total in infected])


def note_program(equations: Equations) -> Program:
    """Return the program that notes low values after a step. It changes nothing in a lane without any."""
    layout, load = equations.layout, equations.load
    common, person = equations.steady(layout.least_floor), equations.steady(layout.person)
    noise = equations.steady(layout.rising_floor) + common
    stores, alerts = Stores(), [where(equations.t < equations.steady(layout.floors_fall_at), 1, 0)]
    blocks = (equations.blocks(places).items() for places in (layout.marks, layout.values, layout.floors))
    for (mark_slot, mark), (slot, y), (floor_slot, floor) in zip(*blocks, strict=False):
        size, depth, least = abs(y), abs(mark), common.at_most(floor)  # a calm state's own floor can be lower
        held = _HELD_AT * least
        stores[slot] = where((size < held) & (size > 0), where(y < 0, -held, held), y)
        stores[floor_slot] = where(mark.same_as(slots.ROUNDING), floor, floor.at_most(_rising_floor(equations)))
        depth = where((size < least) & (size > 0) & (floor <= least), depth.at_least(slots.SUNK), depth)
        depth = where(depth.same_as(slots.SUNK) & (size > _RETURNED_AT * least), slots.RETURNED, depth)
        stores[mark_slot] = where((mark < 0) | (y < -noise), -depth, depth)
        alerts.append(where(depth.same_as(slots.SUNK), 1, 0))

    for slot, total in zip(layout.epidemics, infected_in(equations, equations.states), strict=True):
        phase = load(slot)
        phase = where(phase.same_as(slots.UNSEEDED) & (total >= _FRACTION * person), slots.SPREADING, phase)
        phase = where(phase.same_as(slots.SPREADING) & (total < _FRACTION * person), slots.FADED, phase)
        stores[slot] = phase = where(phase.same_as(slots.FADED) & (total >= person), slots.RESTARTED, phase)
        alerts.append(where(phase.same_as(slots.UNSEEDED) | phase.same_as(slots.FADED), 1, 0))
    return Program(stores | {layout.alert: largest(alerts)})


def _rising_floor(equations: Equations) -> Node:
    layout = equations.layout
    rising, lowest = equations.steady(layout.rising_floor), 2 * equations.steady(layout.least_floor)
    return where(equations.t < equations.steady(layout.floors_fall_at), rising, _LATE_FLOOR * rising).at_least(lowest)


def infected_in(equations: Equations, blocks: Sequence[Node]) -> list[Node]:
    if not equations.layout.epidemics:
        return []
    return equations.call("infected", lambda states: _infected_totals(equations, states), blocks)


def _infected_totals(equations: Equations, states: Sequence[Node]) -> list[Node]:
    """Return each epidemic's total of infected, from single states."""
    add = equations.graph.total if equations.is_large else lambda terms: balanced(Node.__add__, terms)
    return [add([states[i] for i in group]) for group in equations.system.epidemics]


def after_event(equations: Equations, before: Sequence[Node], after: Sequence[Node], is_due: Node) -> Stores:
    """Return the stores by which an emptied state rises from 0 anew, and what an event brings in is no restart."""
    layout, load, stores = equations.layout, equations.load, Stores()
    least = equations.steady(layout.least_floor)
    for floor, mark, old, new in zip(layout.floors, layout.marks, before, after, strict=False):
        if new is not old:
            is_emptied = is_due & new.same_as(0) & (abs(old) > 0) & (abs(load(mark)) > slots.ROUNDING)
            stores[floor] = where(is_emptied, _rising_floor(equations), load(floor))
            is_refilled = is_due & (abs(new - old) > 1e20 * least) & load(mark).same_as(slots.SUNK)
            stores[mark] = where(is_refilled, slots.AFLOAT, load(mark))
    totals = zip(_infected_totals(equations, before), _infected_totals(equations, after), strict=True)
    for slot, (old, new) in zip(layout.epidemics, totals, strict=True):
        is_seeded = is_due & (new - old >= _FRACTION * equations.steady(layout.person))
        stores[slot] = where(is_seeded & load(slot).same_as(slots.FADED), slots.SPREADING, load(slot))
    return stores
