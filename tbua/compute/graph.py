"""Arithmetic as a graph of operations on vectors of lanes. Equal operations are one node."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import attrgetter

MASK_OPERATIONS = frozenset({"lt", "le", "eq", "isnan", "signbit", "and", "or"})
# How often a value can change: never, as it is the same in all runs; at a stop of the solver; or at any time.
SHARED, STEADY, VARYING = range(3)
LONGEST_SUM = 8  # terms in one operation


class Node:
    """A value in every lane, or an array of `length` such values, on which operations work one by one."""

    __slots__ = ("args", "graph", "id", "length", "literal", "op", "pace", "steady")

    def __init__(self, graph: Graph, op: str, args: tuple[Node, ...], literal: float, pace: int, length: int) -> None:
        self.graph, self.op, self.args, self.literal, self.length = graph, op, args, literal, length
        self.id, self.pace, self.steady = len(graph._nodes), pace, pace < VARYING

    def equals(self, number: float) -> bool:
        return self.op == "const" and self.literal == number

    def __add__(self, other: Operand) -> Node:
        return self.graph.add(self, self.graph.node(other))

    def __sub__(self, other: Operand) -> Node:
        return self.graph.subtract(self, self.graph.node(other))

    def __mul__(self, other: Operand) -> Node:
        return self.graph.multiply(self, self.graph.node(other))

    def __truediv__(self, other: Operand) -> Node:
        return self.graph.divide(self, self.graph.node(other))

    def __neg__(self) -> Node:
        if self.op == "const":
            return self.graph.node(-self.literal)
        return self.args[0] if self.op == "neg" else self.graph.make("neg", (self,), 0, self.pace, self.length)

    def __radd__(self, other: float) -> Node:
        return self + other

    def __rsub__(self, other: float) -> Node:
        return self.graph.node(other) - self

    def __rmul__(self, other: float) -> Node:
        return self * other

    def __rtruediv__(self, other: float) -> Node:
        return self.graph.node(other) / self

    def __abs__(self) -> Node:
        return self.graph.apply("abs", self)

    def __lt__(self, other: Operand) -> Node:
        return self.graph.apply("lt", self, other)

    def __le__(self, other: Operand) -> Node:
        return self.graph.apply("le", self, other)

    def __gt__(self, other: Operand) -> Node:
        return self.graph.apply("lt", other, self)

    def __ge__(self, other: Operand) -> Node:
        return self.graph.apply("le", other, self)

    def __and__(self, other: Node) -> Node:
        return self.graph.apply("and", self, other)

    def __or__(self, other: Node) -> Node:
        return self.graph.apply("or", self, other)

    def same_as(self, other: Operand) -> Node:
        return self.graph.apply("eq", self, other)

    def is_nan(self) -> Node:
        return self.graph.apply("isnan", self)

    def sqrt(self) -> Node:
        return self.graph.apply("sqrt", self)

    def at_least(self, bound: Operand) -> Node:
        """Return the larger of the value and the bound. A NaN value stays, and a NaN bound does nothing."""
        return where(self < bound, bound, self)

    def at_most(self, bound: Operand) -> Node:
        return where(self > bound, bound, self)


Operand = Node | float
Partials = Sequence[tuple[Node, Node]]


class GraphTooLarge(Exception):
    """Raised for a graph that would take longer to build and compile than it could save."""


class Graph:
    """Holds each distinct operation once. It keeps their order, and drops only terms of 0 and factors of ±1."""

    MOST_NODES: float = 2_500_000

    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}
        # The derivatives of nodes that stand for a whole function, such as exp: (argument, partial) pairs.
        self.partials: dict[Node, Callable[[], Partials]] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    def node(self, value: Operand) -> Node:
        return value if isinstance(value, Node) else self.make("const", (), float(value), SHARED)

    def load(self, slot: int, pace: int = VARYING, length: int = 0) -> Node:
        return self.make("load", (), slot, pace, length)

    def apply(self, op: str, *operands: Operand) -> Node:
        args, pace, length = [], SHARED, 0
        for operand in operands:
            arg = operand if isinstance(operand, Node) else self.node(operand)
            args.append(arg)
            if arg.pace > pace:
                pace = arg.pace
            if arg.length > length:
                length = arg.length
        return self.make(op, tuple(args), 0, pace, length)

    def make(self, op: str, args: tuple[Node, ...], literal: float, pace: int, length: int = 0) -> Node:
        key = (op, args, literal, pace, length)
        node = self._nodes.get(key)
        if node is None:
            if len(self._nodes) >= self.MOST_NODES:
                raise GraphTooLarge
            node = self._nodes[key] = Node(self, op, args, literal, pace, length)
        return node

    def add(self, a: Node, b: Node) -> Node:
        if a.equals(0) or b.equals(0):
            return b if a.equals(0) else a
        return self.apply("add", *sorted((a, b), key=by_id))

    def subtract(self, a: Node, b: Node) -> Node:
        if a.equals(0) or b.equals(0):
            return a if b.equals(0) else -b
        return self.apply("sub", a, b)

    def multiply(self, a: Node, b: Node) -> Node:
        for number, other in (a, b), (b, a):
            if number.op == "const" and number.literal in (0, 1, -1):
                return number if number.literal == 0 else other if number.literal == 1 else -other
        return self.apply("mul", *sorted((a, b), key=by_id))

    def divide(self, a: Node, b: Node) -> Node:
        return self.apply("div", a, b)

    def total(self, terms: Sequence[Node]) -> Node:
        """Return a sum in few operations."""
        while len(terms) > 1:
            groups = [terms[i : i + LONGEST_SUM] for i in range(0, len(terms), LONGEST_SUM)]
            terms = [self.apply("sum", *group) if len(group) > 1 else group[0] for group in groups]
        return terms[0] if terms else self.node(0)

    def dot(self, pairs: Sequence[tuple[Node, Node]]) -> Node:
        """Return a sum of products in few operations."""
        if all(a.equals(1) for a, _ in pairs):
            return self.total([b for _, b in pairs])
        parts = []
        for i in range(0, len(pairs), LONGEST_SUM):
            left, right = zip(*pairs[i : i + LONGEST_SUM], strict=True)
            parts.append(self.apply("dot", *left, *right) if len(left) > 1 else left[0] * right[0])
        return self.total(parts)

    def matrix_row(self, pairs: Sequence[tuple[Node, Node]]) -> Node:
        """Return a sum of shared cells times operands.

        Rows with the same operands are computed as one matrix product.
        """
        cells, operands = zip(*sorted(pairs, key=lambda pair: pair[1].id), strict=True)
        return self.apply("row", *cells, *operands)


by_id: Callable[[Node], int] = attrgetter("id")


def where(mask: Node, if_true: Operand, if_false: Operand) -> Node:
    yes, no = mask.graph.node(if_true), mask.graph.node(if_false)
    return yes if yes is no else mask.graph.apply("select", mask, yes, no)


def weighted(weights: Iterable[Operand], terms: Sequence[Node]) -> Node:
    """Return a sum in the order given, so that the term that is ready last waits least."""
    return reduce(Node.__add__, (term * weight for weight, term in zip(weights, terms, strict=False)))


def balanced(combine: Callable[[Node, Node], Node], terms: Sequence[Node]) -> Node:
    """Return a reduction as a tree, whose branches the processor works on at once."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return combine(balanced(combine, terms[:half]), balanced(combine, terms[half:]))


def largest(terms: Sequence[Node]) -> Node:
    """Return the largest of the values, and of the elements of the arrays."""
    return balanced(Node.at_least, [_reduced("largest", term) for term in terms])


def smallest(terms: Sequence[Node]) -> Node:
    return balanced(Node.at_most, [_reduced("smallest", term) for term in terms])


def summed(terms: Sequence[Node]) -> Node:
    """Return the sum of the values, and of the elements of the arrays."""
    return balanced(Node.__add__, [_reduced("summed", term) for term in terms])


def _reduced(op: str, term: Node) -> Node:
    return term.graph.make(op, (term,), 0, VARYING) if term.length else term


def ancestors(roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Return the roots and all that they need, arguments first, leaving out the nodes to `stop` at."""
    found: set[Node] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in found and not (stop and stop(node)):
            found.add(node)
            pending.extend(node.args)
    return sorted(found, key=by_id)
