"""A record of arithmetic on named inputs. Numbers are folded, zeros drop out, and no step is recorded twice."""

import math
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

Node = int  # the place of a step on the tape; -n is the negative of node n
Operation = Callable[..., Any]

ZERO, ONE, NAN = 0, 1, 2


@dataclass(frozen=True)
class Weighted:
    """The sum of its operands, each times a number: a row of a contact matrix is one step."""

    weights: tuple[float, ...]

    def __call__(self, *operands: Any) -> Any:
        return sum(weight * x for weight, x in zip(self.weights, operands, strict=True))


def share(part: Any, whole: Any) -> Any:
    return part / (abs(whole) + (whole == 0))


class Tape:
    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []  # (operation, *operands), or (number,), or (name of an input,)
        self.numbers: dict[Node, float] = {}
        self._nodes: dict[tuple[Any, ...], Node] = {}
        for value in (0.0, 1.0, math.nan):
            self.numbers[self._recorded((value,))] = value

    def _recorded(self, step: tuple[Any, ...]) -> Node:
        node = self._nodes.setdefault(step, len(self.steps))
        if node == len(self.steps):
            self.steps.append(step)
        return node

    def input(self, name: str) -> Node:
        return self._recorded((name,))

    def number(self, value: float) -> Node:
        if math.isnan(value):
            return NAN
        node = self._recorded((abs(value),))
        self.numbers[node] = abs(value)
        return -node if value < 0 else node

    def value_of(self, node: Node) -> float | None:
        """None unless the node is a number."""
        value = self.numbers.get(abs(node))
        return -value if value is not None and node < 0 else value

    def apply(self, operation: Operation, *operands: Node) -> Node:
        """`operation` works element by element on NumPy arrays."""
        if all(abs(x) in self.numbers for x in operands):
            with np.errstate(all="ignore"):
                return self.number(float(operation(*(np.float64(self.value_of(x)) for x in operands))))
        return self._recorded((operation, *map(self.positive, operands)))

    def positive(self, node: Node) -> Node:
        """The same value, as a step of its own."""
        return node if node >= 0 else self._recorded((np.negative, -node))

    def _binary(self, operation: Operation, a: Node, b: Node) -> Node:
        if a not in self.numbers and b not in self.numbers:
            return self._recorded((operation, a, b))
        if a in self.numbers and b in self.numbers:
            return self.apply(operation, a, b)
        # What an infinity leads to is of no use here either.
        return self._recorded((operation, a, b)) if self._is_finite(a) and self._is_finite(b) else NAN

    def add(self, a: Node, b: Node) -> Node:
        if a > b:
            a, b = b, a
        if ZERO in (a, b):
            return a or b
        if a > 0:
            return self._binary(np.add, a, b)
        if b < 0:
            return -self._binary(np.add, -b, -a)
        return ZERO if a == -b and self._is_finite(b) else self._binary(np.subtract, b, -a)

    def multiply(self, a: Node, b: Node) -> Node:
        low, high = (abs(a), abs(b)) if abs(a) < abs(b) else (abs(b), abs(a))
        if low == ZERO:
            return ZERO if self._is_finite(high) else NAN
        node = high if low == ONE else self._binary(np.multiply, low, high)
        return node if (a < 0) == (b < 0) else -node

    def divide(self, a: Node, b: Node) -> Node:
        if a == ZERO and b != ZERO:
            return ZERO
        node = abs(a) if abs(b) == ONE else self._binary(np.divide, abs(a), abs(b))
        return node if (a < 0) == (b < 0) else -node

    def power(self, base: Node, exponent: Node) -> Node:
        if exponent == ZERO:
            return ONE
        if abs(exponent) == ONE:
            return base if exponent > 0 else self.divide(ONE, base)
        return self.multiply(base, base) if self.value_of(exponent) == 2 else self.apply(np.power, base, exponent)

    def total(self, nodes: Iterable[Node]) -> Node:
        return _in_pairs(self.add, [node for node in nodes if node], ZERO)

    def dot(self, pairs: Iterable[tuple[Node, Node]]) -> Node:
        """The sum of the products. The terms whose first factor is a number make one step."""
        numbers, weights, operands, others = self.numbers, list[float](), list[Node](), list[Node]()
        for weight, x in pairs:
            if x and abs(weight) > NAN and abs(weight) in numbers and abs(x) not in numbers:
                weights.append(numbers[abs(weight)] if (weight < 0) == (x < 0) else -numbers[abs(weight)])
                operands.append(abs(x))
            else:
                others.append(self.multiply(weight, x))
        return self.total([*others, self._recorded((Weighted(tuple(weights)), *operands))] if operands else others)

    def product(self, nodes: Iterable[Node]) -> Node:
        """Numbers and the earliest nodes first, since other products are likely to share those."""
        result = ONE
        for node in sorted(nodes, key=lambda x: (abs(x) not in self.numbers, abs(x))):
            result = self.multiply(result, node)
        return result

    def least(self, nodes: Iterable[Node]) -> Node:
        """Infinite if there are none. NaN is passed over."""
        return _in_pairs(lambda a, b: self.apply(np.fmin, a, b), list(dict.fromkeys(nodes)), self.number(math.inf))

    def greatest(self, nodes: Iterable[Node]) -> Node:
        return _in_pairs(lambda a, b: self.apply(np.fmax, a, b), list(dict.fromkeys(nodes)), self.number(-math.inf))

    def _is_finite(self, node: Node) -> bool:
        return math.isfinite(self.numbers.get(node, 0.0))

    def needed_for(self, nodes: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
        """The steps that it takes to compute the nodes, in order. It includes the `known` ones, but not their own."""
        found, steps = set(map(abs, nodes)), self.steps
        new = found
        while new := {x for node in new if node not in known for x in steps[node][1:]} - found:
            found |= new
        return sorted(found)

    def inputs_of(self, nodes: Iterable[Node]) -> frozenset[str]:
        return frozenset(name for node in self.needed_for(nodes) if isinstance(name := self.steps[node][0], str))

    def with_zeros(self, nodes: Sequence[Node], names: Collection[str]) -> list[Node]:
        """The nodes where the inputs of these names are 0."""
        rules: dict[Any, Callable[..., Node]] = {np.add: self.add, np.multiply: self.multiply, np.divide: self.divide}
        rules[np.subtract] = lambda a, b: self.add(a, -b)
        new: dict[Node, Node] = {}
        for node in self.needed_for(nodes):
            operation, *operands = self.steps[node]
            if not operands:
                new[node] = ZERO if operation in names else node
            else:
                new[node] = rules.get(operation, partial(self.apply, operation))(*map(new.__getitem__, operands))
        return [new[node] if node >= 0 else -new[-node] for node in nodes]

    def degrees(self, variables: Collection[str]) -> list[tuple[float, float]]:
        """For each step, its degree as a polynomial in the variables, and its degree of homogeneity.

        The first is infinite if it is no polynomial, and the second is NaN if it is not homogeneous.
        """
        found: list[tuple[float, float]] = []
        for operation, *operands in self.steps:
            parts = [found[x] for x in operands]
            if not any(polynomial for polynomial, _ in parts):
                found.append((1.0, 1.0) if operation in variables else (0.0, 0.0))
            elif operation in (np.add, np.subtract, np.negative):
                found.append((max(x for x, _ in parts), parts[0][1] if parts[0][1] == parts[-1][1] else math.nan))
            elif operation is np.multiply:
                found.append((parts[0][0] + parts[1][0], parts[0][1] + parts[1][1]))
            elif operation is np.divide:
                found.append((math.inf if parts[1][0] else parts[0][0], parts[0][1] - parts[1][1]))
            else:
                found.append((math.inf, 0.0 if all(x == 0 for _, x in parts) else math.nan))
        return found


def _in_pairs(combine: Callable[[Node, Node], Node], nodes: list[Node], of_none: Node) -> Node:
    """As a balanced tree, whose steps seldom wait for each other."""
    while len(nodes) > 1:
        nodes = [*map(combine, nodes[::2], nodes[1::2]), *nodes[len(nodes) // 2 * 2 :]]
    return nodes[0] if nodes else of_none
