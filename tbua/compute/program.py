"""A graph with the slots that its values go to, and the routines that a large model's programs call."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tbua.compute.graph import VARYING, Graph, Node

Stores = dict[int, Node]


@dataclass
class Program:
    stores: Stores
    # Stores that are made only if the mask holds in some lane; they leave the other lanes as they are.
    rare: list[tuple[Node, Stores]] = field(default_factory=list)
    then: tuple[Node, str] | None = None  # another program, which runs next if the mask holds in some lane
    until: Node | None = None  # the program repeats until this holds in some lane
    ready: dict[Node, int] = field(default_factory=dict)  # nodes to read from a slot, not to compute
    is_hot: bool = False  # it is compiled however long it is
    is_routine: bool = False  # its stores are counted from a slot that its caller picks

    def masks(self) -> list[Node]:
        last = [self.then[0] if self.then else None, self.until]
        return [mask for mask, _ in self.rare] + [mask for mask in last if mask]

    def roots(self) -> list[Node]:
        return [*self.stores.values(), *self.masks(), *(node for _, stores in self.rare for node in stores.values())]


@dataclass(frozen=True)
class DenseSystem:
    """Where a dense linear system lies. The routine PRODUCT multiplies its matrix by the vector at `unit`."""

    PRODUCT, FACTORIZE, SOLVE = "dense_product", "dense_factorize", "dense_solve"

    size: int
    unit: int
    factors: int
    side_pointer: int


class Routines:
    """Functions of single values that are built once, and called on arrays.

    A "call" node has the first slot of its results as its literal, and a "result" node has its own slot.
    """

    def __init__(self, graph: Graph, slot_count: int) -> None:
        self.graph, self.slot_count = graph, slot_count
        self.programs: dict[str, Program] = {}
        self.calls: dict[Node, tuple[str, list[int]]] = {}  # the routine, and the slot that each argument goes to
        self._places: dict[tuple[int, int], int] = {}  # of the nth argument of a length, in any routine
        # A compiled routine reads an array wherever it lies: for each place of an array, the slot of its address.
        self.pointers: dict[int, int] = {}
        self.elements: dict[int, tuple[int, int]] = {}  # by slot: the slot of the array's address, and the index
        self.dense: DenseSystem | None = None
        self._results: dict[tuple[object, ...], list[Node]] = {}

    def take(self, count: int) -> int:
        self.slot_count += count
        return self.slot_count - count

    def call(
        self, name: str, function: Callable[..., list[Node]], groups: Sequence[Sequence[Node]], lengths: Sequence[int]
    ) -> list[Node]:
        """Call `function` as the routine `name`, which is built at its first call, and return its results.

        It takes a list of single values for each group. Its first results come back as arrays of `lengths`.
        """
        graph, arguments = self.graph, tuple(node for group in groups for node in group)
        if (name, arguments) in self._results:
            return self._results[name, arguments]
        seen: Counter[int] = Counter()
        places = [[self._place(node.length, seen) for node in group] for group in groups]
        if name not in self.programs:
            formal = [
                [graph.load(slot + i) for node, slot in zip(*both, strict=True) for i in range(node.length or 1)]
                for both in zip(groups, places, strict=True)
            ]
            self.programs[name] = Program(dict(enumerate(function(*formal))), is_routine=True)
        return self._call(name, arguments, len(self.programs[name].stores), lengths)

    def factorize_dense(self, size: int, product: Callable[[list[Node]], list[Node]], after: Node) -> Node:
        """Factorise the matrix that `product` multiplies by, once `after` is known, and return its least pivot."""
        unit, side_pointer = self.take(size), self.pointers[self._place(size, Counter())]
        self.dense = DenseSystem(size, unit, self.take(size * size), side_pointer)
        column = product([self.graph.load(unit + i) for i in range(size)])
        self.programs[DenseSystem.PRODUCT] = Program(dict(enumerate(column)), is_routine=True)
        return self._call(DenseSystem.FACTORIZE, (after,), 1, ())[0]

    def solve_dense(self, side: Node, after: Node) -> Node:
        return self._call(DenseSystem.SOLVE, (side, after), side.length, [side.length])[0]

    def _call(self, name: str, arguments: tuple[Node, ...], count: int, lengths: Sequence[int]) -> list[Node]:
        graph, slot, seen = self.graph, self.take(count), Counter[int]()
        call = graph.make("call", arguments, slot, VARYING)
        self.calls[call] = name, [self._place(node.length, seen) for node in arguments]
        results: list[Node] = []
        while slot < self.slot_count:
            length = lengths[len(results)] if len(results) < len(lengths) else 0
            results.append(graph.make("result", (call,), slot, VARYING, length))
            slot += length or 1
        self._results[name, arguments] = results
        return results

    def _place(self, length: int, seen: Counter[int]) -> int:
        seen[length] += 1
        if (length, seen[length]) not in self._places:
            place = self._places[length, seen[length]] = self.take(length or 1)
            if length:
                pointer = self.pointers[place] = self.take(1)
                self.elements |= {place + i: (pointer, i) for i in range(length)}
        return self._places[length, seen[length]]
