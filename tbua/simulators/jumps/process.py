"""A jump process's rates, sums and checks as nodes of a graph, for the exact kernel and the one that leaps."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from tbua.compute.graph import MASK_OPERATIONS, STEADY, Node, Operand, ancestors, balanced, where
from tbua.compute.program import Program, Routines, Stores
from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slots import FIRST_FREE
from tbua.expressions.functions import TIME
from tbua.simulators.jumps.fields import IS_BUSY, Field
from tbua.simulators.jumps.system import JumpSystem
from tbua.simulators.runs import Flag

_HUGE = 1e100  # in place of an infinite rate, whose product with an empty compartment must be 0
_ROUNDING = 1e-9  # a rate that is negative by less is 0


class Process:
    """The graph of one kernel. A field of a run's record is known by its place there."""

    def __init__(self, system: JumpSystem) -> None:
        self.system, self.graph = system, SimplifyingGraph()
        self.memory = Routines(self.graph, FIRST_FREE + system.size)
        # Inputs first: a product then multiplies them together, which is done once for each run.
        self.inputs = {name: self.read(field) for name, field in system.inputs.items()}
        self.states = [self.read(field) for field in system.states]
        self._constant = frozenset(map(self.read, (*range(Field.KEY, len(Field)), *system.inputs.values())))
        self._ready: dict[Node, int] = {}  # the slots of what `prepare` computes
        self.is_busy = self.graph.load(IS_BUSY) > 0
        self.now = Point(self, self.states, self.read(Field.ELAPSED))

    def read(self, field: int) -> Node:
        return self.graph.load(FIRST_FREE + field)

    def again(self, node: Node) -> Node:
        """Return a second load of a field or of a constant, so that the first need not be saved until its next use."""
        if node.op == "load":
            return self.graph.load(int(node.literal), STEADY)
        if node.op == "const" or any(x.op == "load" and x not in self._constant for x in ancestors([node])):
            return node
        if node not in self._ready:
            self._ready[node] = self.memory.take(1)
        return self.graph.load(self._ready[node], STEADY)

    def stores(self, values: Mapping[int, Operand]) -> Stores:
        return {FIRST_FREE + field: self.graph.node(value) for field, value in values.items()}

    def scratch(self, count: int) -> range:
        """Return fields beyond the record, in which one program leaves values for the next."""
        first = self.memory.take(count) - FIRST_FREE
        return range(first, first + count)

    def uniform(self, key: Node, place: Node) -> Node:
        """Return the random number between 0 and 1 that this key has at this place."""
        return self.graph.apply("scramble", key, place) - (1 - 2.0**-53)

    def moved(self, states: Sequence[Node], firings: Sequence[Node]) -> list[Node]:
        """Return the states after each channel has fired so often."""
        terms = [[(self.graph.one, state)] for state in states]
        for channel, count in zip(self.system.channels, firings, strict=True):
            for index, step in channel.changes.items():
                terms[index].append((self.graph.node(step), count))
        return [self.graph.total([step * count for step, count in own]) for own in terms]

    def stored(self, states: Sequence[Node]) -> dict[int, Node]:
        """Return the fields of the states that have changed."""
        return {
            field: new
            for field, old, new in zip(self.system.states, self.states, states, strict=True)
            if new is not old
        }

    def any(self, masks: Sequence[Node]) -> Node:
        return balanced(Node.__or__, masks) if masks else self.is_busy & (self.graph.load(IS_BUSY) < 0)

    def prepare(self, programs: Collection[Program]) -> Program:
        """Return the program that computes what is constant between two stops, for the others to read."""
        constant, ready = set(self._constant), self._ready
        roots = [root for program in programs for root in program.roots()]
        nodes = ancestors(roots)
        for node in nodes:
            if node.op != "load" and constant.issuperset(node.args):
                constant.add(node)
        needed = ancestors(roots, stop=lambda node: node in constant and node.op not in MASK_OPERATIONS)
        for node in (arg for reader in needed for arg in reader.args):
            if node.args and node in constant and node.op not in MASK_OPERATIONS and node not in ready:
                ready[node] = self.memory.take(1)
        for program in programs:
            program.ready = ready
        return Program({slot: node for node, slot in ready.items()})


class Point:
    """The process at given states, at a time since the last stop."""

    def __init__(self, process: Process, states: Sequence[Node], elapsed: Node) -> None:
        self._process, self._system, self.states = process, process.system, states
        self.time = process.read(Field.ORIGIN) + elapsed
        given = dict(zip(self._system.model.compartments, states, strict=True))
        self.record = Recorder(process.graph, self._system.model, process.inputs | given | {TIME.name: self.time})

    @cached_property
    def cores(self) -> list[Node]:
        return [self.record(channel.core) for channel in self._system.channels]

    @cached_property
    def rates(self) -> list[Node]:
        return self.rates_from(self.cores)

    def rates_from(self, cores: Sequence[Node]) -> list[Node]:
        """Return the channels' rates with these cores."""
        return [usable(x) * n for x, n in zip(cores, self._counts, strict=True)]

    def suspect(self, cores: Sequence[Node]) -> list[Node]:
        """Return masks of which one holds if a rate may be at fault. They cost far less than `checked`."""
        graph, states = self._process.graph, {*self.states, self._process.read(Field.ELAPSED)}
        distinct, moving = [x for x in dict.fromkeys(cores) if not (x.op == "const" and 0 <= x.literal < _HUGE)], states
        for node in ancestors(distinct):
            if not moving.isdisjoint(node.args):
                moving.add(node)
        masks = []
        for group in filter(None, ([x for x in distinct if (x in moving) == moves] for moves in (False, True))):
            # This is 0 exactly where every core is a finite number from 0 up.
            excess = abs(graph.total([abs(x) - x for x in group]))
            masks.append(where(excess < math.ulp(0), 0, 1) > 0)
        return [x for x in masks if x.op != "const"]

    def checked(self, cores: Sequence[Node], status: Node) -> Node:
        """Return the status, or the flag of a rate that is negative or not finite."""
        graph = self._process.graph
        rates = [where(n > 0, x * n, 0) for x, n in zip(cores, self._counts, strict=True)]
        status = where(graph.least(rates) < -_ROUNDING, Flag.NEGATIVE_RATE, status)
        return where(abs(graph.total(rates)) < _HUGE, status, Flag.UNDEFINED_EQUATIONS)

    def gains(self, firings: Sequence[Node]) -> list[Node]:
        """Return what these firings add to each cumulative outcome."""
        graph, found = self._process.graph, []
        for factor, weights, _ in self._system.integrands.values():
            pairs = [(self.record(weight), firings[index]) for index, weight in weights.items()]
            terms = [w * n if w.op == "const" else where(n.same_as(0), 0, w * n) for w, n in pairs]
            found.append(_scaled(self.record(factor), graph.total(terms)))
        return found

    @cached_property
    def integrands(self) -> list[Node]:
        """The part of each cumulative outcome that grows between firings."""
        return [_scaled(self.record(x.factor), self.record(x.rest)) for x in self._system.integrands.values()]

    @cached_property
    def watched(self) -> list[Node]:
        return [self.record(x) for x in self._system.watched.values()]

    @cached_property
    def _counts(self) -> list[Node]:
        return [self._process.graph.product(self.states[i] for i in x.counts) for x in self._system.channels]


def usable(core: Node) -> Node:
    """Return a finite core from 0 up. One that is negative or no number is 0: see `Point.checked`."""
    return where(core > 0, core, 0).at_most(_HUGE)


def raised_peaks(process: Process, values: Sequence[Node], times: Sequence[Node]) -> dict[int, Node]:
    """Return the peaks and their times, after the watched expressions have had these values."""
    found: dict[int, Node] = {}
    for peak, at, value, time in zip(process.system.peaks, process.system.peak_times, values, times, strict=True):
        is_higher = value > process.read(peak)
        found |= {peak: where(is_higher, value, process.read(peak)), at: where(is_higher, time, process.read(at))}
    return found


def _scaled(factor: Node, value: Node) -> Node:
    """Outside an outcome's period its factor is 0, and its value may be no number."""
    return factor * value if factor.op == "const" or value.equals(0) else where(factor.same_as(0), 0, factor * value)
