"""A system's equations as graph nodes: written out in each stage of a step, or, in a large model, called.

The code of a step works on lists of blocks. In a small model each block is one value. In a large one all the
states are one block, an array, and all the integrals another.
"""

from collections.abc import Callable, Sequence

from tbua.compute.derivatives import tangents
from tbua.compute.graph import SHARED, STEADY, Graph, Node
from tbua.compute.program import Routines, Stores
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.analysis.terms import Term
from tbua.simulators.ode.codegen.lowering import Lowering, Surroundings, TableLayout
from tbua.simulators.ode.system import System

Nodes = Sequence[Node]


class Equations:
    def __init__(self, system: System) -> None:
        self.system, self.features, self.graph = system, system.features, Graph()
        layout = self.layout = system.layout
        self.load, self.is_large = self.graph.load, system.features.is_large
        self.routines = Routines(self.graph, layout.size)
        inputs = {name: self.steady(slot) for name, slot in layout.inputs.items()}
        inputs |= {name: self.load(slot, SHARED) for name, slot in layout.constants.items()}
        self.t = self.load(slots.TIME)
        self.values = self.blocks(layout.values)
        self.state_blocks = 1 if self.is_large else len(layout.states)
        self.states = list(self.values.values())[: self.state_blocks]
        tables = {name: TableLayout(*map(self.steady, places)) for name, places in layout.tables.items()}
        self.around = Surroundings(inputs, tables, self.steady(layout.origin), self.is_large)
        self.between = self.at_instant(self.steady(layout.midway), ())

    def steady(self, slot: int) -> Node:
        return self.load(slot, STEADY)

    def blocks(self, places: range) -> Stores:
        """Return the blocks in slots that hold something for each state, then each integral, then each tracker."""
        states, integrals = len(self.layout.states), len(self.layout.integrals)
        arrays = {places.start: states, places.start + states: integrals} if self.is_large else {}
        singles = places[states + integrals :] if self.is_large else places
        found = {slot: self.load(slot, length=length) for slot, length in arrays.items() if length and slot in places}
        return found | {slot: self.load(slot) for slot in singles}

    def at(self, t: Node, states: Nodes) -> Lowering:
        return Lowering(self.around, t, states, self.between)

    def at_instant(self, t: Node, states: Nodes) -> Lowering:
        """Return the terms at one time, with each jump taken as it is at that very time."""
        return Lowering(self.around, t, states, None)

    def call(
        self, name: str, function: Callable[..., list[Node]], *groups: Nodes, lengths: Sequence[int] = ()
    ) -> list[Node]:
        """Apply `function`, which takes and gives single values; in a large model, as a routine.

        Its first results then come as arrays of `lengths`.
        """
        return self.routines.call(name, function, groups, lengths) if self.is_large else function(*groups)

    @property
    def lengths(self) -> list[int]:
        """The length of each block of a step; 0 for a single value."""
        return [block.length for block in self.values.values()] + [0] * len(self.features.tracked)

    def single_slopes(self, t: Node, states: Nodes) -> list[Node]:
        features = self.features
        trackers = [features.watched[i] for i in features.tracked]
        return list(map(self.at(t, states), [*features.slopes, *features.integrands, *trackers]))

    def slopes(self, t: Node, values: Nodes) -> list[Node]:
        """Return the slopes of the states, the integrals and the trackers.

        A tracker is an integral over one step, kept for its error alone.
        """

        def slopes(time: Nodes, states: Nodes) -> list[Node]:
            return self.single_slopes(time[0], states)

        return self.call("slopes", slopes, [t], values[: self.state_blocks], lengths=self.lengths)

    def with_rises(self, terms: Sequence[Term], t: Node, h: Node, states: Nodes, rises: Nodes) -> list[Node]:
        """Return the terms' values, then their derivatives along the step, from those of the single states."""
        values = list(map(self.at(t, states), terms))
        seeds = {t: {0: h}} | {y: {0: rise} for y, rise in zip(states, rises, strict=True)}
        return values + [tangent.get(0, self.graph.node(0)) for tangent in tangents(values, seeds)]
