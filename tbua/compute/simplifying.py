"""A graph of named inputs that simplifies as it is built, so that its shape shows what is 0 and what reads what.

R0 needs that: strains, empty compartments and linear systems are all read from the shape. A solver's step is built on
the plain `Graph`, because it relies on the order of its sums, and on x - x being NaN where x is infinite.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from tbua.compute.graph import SHARED, VARYING, Graph, Node, Operand, ancestors, balanced
from tbua.compute.slots import FIRST_FREE

_FOLDED: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "abs", "lt", "le", "eq")},
    **{op: getattr(np, op) for op in ("sqrt", "floor", "isnan", "fmin", "fmax")},
    "div": np.divide,
    "and": min,
    "or": max,
}
_SHORTEST_ROW = 6  # of a matrix
_LONE_ROWS = 2  # with the same operands; a matrix product pays off only beyond these


class SimplifyingGraph(Graph):
    """Folds numbers, drops zeros, and moves signs outward so that opposite terms cancel.

    Arithmetic on an infinite or undefined number gives the number NaN.
    """

    MOST_NODES = math.inf

    def __init__(self) -> None:
        super().__init__()
        self.zero, self.one, self.nan = map(self.node, (0, 1, math.nan))
        self.inputs: dict[str, Node] = {}
        self._names: dict[Node, str] = {}
        self._rows: Counter[frozenset[Node]] = Counter()

    def input(self, name: str) -> Node:
        if name not in self.inputs:
            node = self.inputs[name] = self.make("load", (), FIRST_FREE + len(self.inputs), VARYING)
            self._names[node] = name
        return self.inputs[name]

    def inputs_of(self, nodes: Iterable[Node]) -> frozenset[str]:
        """Return the names of the inputs that the nodes read."""
        return frozenset(self._names[node] for node in ancestors(nodes) if node.op == "load")

    def node(self, value: Operand) -> Node:
        if isinstance(value, Node):
            return value
        return self.make("const", (), float(value) if value == value else math.nan, SHARED)

    def apply(self, op: str, *operands: Operand) -> Node:
        first = self.node(operands[0])
        if first.op == "const":
            args = list(map(self.node, operands))
            if op == "select":
                return args[1] if first.literal else args[2]
            if op in _FOLDED and all(x.op == "const" for x in args):
                with np.errstate(all="ignore"):
                    return self.node(_FOLDED[op](*(x.literal for x in args)))
        return super().apply(op, *operands)

    def add(self, a: Node, b: Node) -> Node:
        return self._signed_sum(a, b, 1)

    def subtract(self, a: Node, b: Node) -> Node:
        return self._signed_sum(a, b, -1)

    def _signed_sum(self, a: Node, b: Node, sign: int) -> Node:
        if a is self.zero or b is self.zero:
            return _signed(b, sign) if a is self.zero else a
        (a, a_sign), (b, b_sign) = _unsigned(a), _unsigned(b)
        b_sign *= sign
        if a.id > b.id:
            a, a_sign, b, b_sign = b, b_sign, a, a_sign
        if a is b and a_sign != b_sign and math.isfinite(a.literal):
            return self.zero
        return _signed(self._binary("add" if a_sign == b_sign else "sub", a, b), a_sign)

    def multiply(self, a: Node, b: Node) -> Node:
        if a is self.one or b is self.one:
            return b if a is self.one else a
        (a, a_sign), (b, b_sign) = _unsigned(a), _unsigned(b)
        if a.id > b.id:
            a, b = b, a
        if a is self.zero:
            return a if math.isfinite(b.literal) else self.nan
        product = b if a is self.one else self._binary("mul", a, b)
        return product if a_sign == b_sign else -product

    def divide(self, a: Node, b: Node) -> Node:
        if a is self.zero and b is not self.zero:
            return a
        (a, a_sign), (b, b_sign) = _unsigned(a), _unsigned(b)
        return _signed(a if b is self.one else self._binary("div", a, b), a_sign * b_sign)

    def _binary(self, op: str, a: Node, b: Node) -> Node:
        if a.op == b.op == "const":
            return self.apply(op, a, b)
        # The literal of any node but a number is finite.
        if not (math.isfinite(a.literal) and math.isfinite(b.literal)):
            return self.nan
        return self.make(op, (a, b), 0, VARYING, a.length or b.length)

    def total(self, terms: Sequence[Node]) -> Node:
        if len(terms) <= 2:
            return self.add(*terms) if len(terms) == 2 else terms[0] if terms else self.zero
        number, counts = 0.0, dict[Node, int]()
        for term in terms:
            if term.op == "const":
                number += term.literal
            else:
                size, sign = _unsigned(term)
                counts[size] = counts.get(size, 0) + sign
        gains = [x if count == 1 else x * count for x, count in counts.items() if count > 0]
        losses = [x if count == -1 else x * -count for x, count in counts.items() if count < 0]
        return super().total(gains) - super().total(losses) + number

    def dot(self, pairs: Sequence[tuple[Node, Node]]) -> Node:
        if len(pairs) == 1:
            return self.multiply(*pairs[0])
        terms, cells, products = list[Node](), list[tuple[Node, Node]](), list[tuple[Node, Node]]()
        for a, b in pairs:
            if a is self.one or b is self.one:
                terms.append(b if a is self.one else a)
                continue
            if b.op == "const":
                a, b = b, a
            if b.op == "neg":
                a, b = -a, b.args[0]
            if a.op != "const":
                products.append((a, b))
            elif b.op == "const" or abs(a.literal) in (0, 1) or not math.isfinite(a.literal):
                terms.append(self.multiply(a, b))
            else:
                cells.append((a, b))
        if len(cells) >= _SHORTEST_ROW:
            operands = frozenset(operand for _, operand in cells)
            self._rows[operands] += 1
            if self._rows[operands] > _LONE_ROWS:
                terms, cells = [*terms, self.matrix_row(cells)], []
        rest = self.total(terms)
        if not (cells or products):
            return rest
        if rest.op == "const":
            return super().dot(cells + products) + rest
        size, sign = _unsigned(rest)
        return super().dot([(self.node(sign), size), *cells, *products])

    def product(self, factors: Iterable[Node]) -> Node:
        """Multiply numbers and the earliest nodes first, since other products are likely to share those."""
        result = self.one
        for factor in sorted(factors, key=lambda x: (x.op != "const", x.args[0].id if x.op == "neg" else x.id)):
            result = self.multiply(result, factor)
        return result

    def least(self, nodes: Iterable[Node]) -> Node:
        """Return the smallest value that is not NaN; infinity if there are no nodes."""
        return self._extreme("fmin", nodes, math.inf)

    def greatest(self, nodes: Iterable[Node]) -> Node:
        """Return the largest value that is not NaN; minus infinity if there are no nodes."""
        return self._extreme("fmax", nodes, -math.inf)

    def _extreme(self, op: str, nodes: Iterable[Node], of_none: float) -> Node:
        distinct = sorted(dict.fromkeys(nodes), key=lambda node: node.pace)  # numbers together, so that they fold
        return balanced(lambda a, b: self.apply(op, a, b), distinct or [self.node(of_none)])


def _unsigned(node: Node) -> tuple[Node, int]:
    if node.op == "neg":
        return node.args[0], -1
    return (-node, -1) if node.literal < 0 else (node, 1)


def _signed(node: Node, sign: int) -> Node:
    return node if sign > 0 else -node


def degrees(roots: Iterable[Node], variables: Collection[Node]) -> dict[Node, tuple[float, float]]:
    """Return each node's degree as a polynomial in the variables, and its degree of homogeneity.

    The first is infinite if the node is no polynomial, and the second is NaN if it is not homogeneous.
    """
    found: dict[Node, tuple[float, float]] = {}
    for node in ancestors(roots):
        parts = [found[x] for x in node.args]
        if node.op in ("mul", "dot", "row"):
            half = len(parts) // 2
            parts = [(a[0] + b[0], a[1] + b[1]) for a, b in zip(parts[:half], parts[half:], strict=True)]
        if not any(polynomial for polynomial, _ in parts):
            found[node] = (1.0, 1.0) if node in variables else (0.0, 0.0)
        elif node.op in ("add", "sub", "neg", "sum", "mul", "dot", "row"):
            is_alike = all(x == parts[0][1] for _, x in parts)
            found[node] = max(x for x, _ in parts), parts[0][1] if is_alike else math.nan
        elif node.op == "div":
            found[node] = math.inf if parts[1][0] else parts[0][0], parts[0][1] - parts[1][1]
        else:
            found[node] = math.inf, 0.0 if all(x == 0 for _, x in parts) else math.nan
    return found
