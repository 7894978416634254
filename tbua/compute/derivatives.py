"""Sparse forward differentiation of a graph. SymPy's Jacobian of a large model takes longer than compiling it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tbua.compute.graph import VARYING, Node, Partials, ancestors, by_id, weighted, where

DirectionKey = TypeVar("DirectionKey")
Tangent = dict[int, Node]  # the derivative along each numbered direction

TIME_DIRECTION = -1
_SUMS = ("sum", "dot", "row")


def chain_rule(
    parts: Sequence[tuple[Node, dict[DirectionKey, Node]]], combine: Callable[[Partials], Node] | None = None
) -> dict[DirectionKey, Node]:
    """Return a value's tangent, without its zeros, from its partial derivative by each part and that part's tangent.

    `combine` makes a sum of products; by default, in as few operations as it can.
    """
    if len(parts) == 1:
        ((partial, tangent),) = parts
        return {direction: x for direction, slope in tangent.items() if not (x := partial * slope).equals(0)}
    products: dict[DirectionKey, list[tuple[Node, Node]]] = {}
    for partial, tangent in parts:
        for direction, slope in tangent.items():
            products.setdefault(direction, []).append((partial, slope))
    if not products:
        return {}
    combine = combine or partial.graph.dot
    return {direction: total for direction, pairs in products.items() if not (total := combine(pairs)).equals(0)}


def tangents(outputs: Sequence[Node], seeds: Mapping[Node, Tangent]) -> list[Tangent]:
    """Return each output's derivative along the directions that `seeds` gives for some nodes, without the zeros.

    A seed may be any node: a state, the time, or a parameter.
    """
    known, slowest = dict(seeds), min((node.pace for node in seeds), default=VARYING)
    for node in ancestors(outputs, stop=lambda node: node.pace < slowest or node in seeds):
        known[node] = _tangent(node, known)
    return [known.get(output, {}) for output in outputs]


@dataclass(frozen=True)
class Chain:
    outputs: list[Tangent]
    links: list[Tangent]
    operands: dict[Node, Tangent]  # of the rows that were kept apart


def row_of(direction: int) -> int:
    """Convert a matrix row's direction to its number, or its number to its direction."""
    return TIME_DIRECTION - 1 - direction


def along_row(row: Node, changes: Mapping[Node, Node]) -> Node:
    """Return the change of a matrix row, from those of its operands."""
    half = len(row.args) // 2
    pairs = zip(row.args[:half], map(changes.__getitem__, row.args[half:]), strict=True)
    moving = [pair for pair in pairs if not pair[1].equals(0)]
    return row.graph.dot(moving) if any(x.steady for _, x in moving) or not moving else row.graph.matrix_row(moving)


def chained_tangents(
    outputs: Sequence[Node], seeds: Mapping[Node, Tangent], first_link: int, rows: Sequence[Node]
) -> Chain:
    """Return the outputs' derivatives, and those of the links, which are directions of their own from `first_link` on.

    A link is a value that reads many others and that many read, such as a population or a force of infection.
    Written out, it would fill the Jacobian. Each of the matrix `rows` is a direction of its own too.
    """
    zero, one = outputs[0].graph.node(0), outputs[0].graph.node(1)
    readers = Counter([*outputs, *rows])
    pending = list(readers)
    while pending:
        node = pending.pop()
        if not node.steady and node not in seeds:
            for argument in node.args[1:] if _is_choice(node) else [argument for argument, _ in _partials(node)]:
                if argument not in readers:
                    pending.append(argument)
                readers[argument] += 1
    known, links = dict(seeds), list[Tangent]()
    numbers, operands = {row: i for i, row in enumerate(rows)}, dict[Node, Tangent]()
    for node in sorted((node for node in readers if not node.steady and node not in seeds), key=by_id):
        if node in numbers:
            own = {operand: known.get(operand, {}) for operand in node.args[len(node.args) // 2 :]}
            drift = along_row(node, {x: tangent.get(TIME_DIRECTION, zero) for x, tangent in own.items()})
            known[node] = {row_of(numbers[node]): one} | ({} if drift is zero else {TIME_DIRECTION: drift})
            operands |= own
            continue
        tangent = known[node] = _tangent(node, known)
        if (len(tangent) - 1) * (readers[node] - 1) > 6:
            in_time = {TIME_DIRECTION: tangent.pop(TIME_DIRECTION)} if TIME_DIRECTION in tangent else {}
            known[node] = {first_link + len(links): one} | in_time
            links.append(tangent)
    return Chain([known.get(output, {}) for output in outputs], links, operands)


def _is_choice(node: Node) -> bool:
    return node.op == "select" and node not in node.graph.partials


def _tangent(node: Node, known: Mapping[Node, Tangent]) -> Tangent:
    zero = node.graph.node(0)
    if _is_choice(node):
        mask, yes, no = node.args[0], known.get(node.args[1], {}), known.get(node.args[2], {})
        return {key: where(mask, yes.get(key, zero), no.get(key, zero)) for key in yes | no}
    parts = [(partial, known.get(argument, {})) for argument, partial in _partials(node)]
    is_sum = node.op in _SUMS and node not in node.graph.partials
    # Apart from long sums, each product stays an operation, so that those of steady factors are taken once.
    return chain_rule(parts, None if is_sum else lambda pairs: weighted(*zip(*pairs, strict=True)))


def _partials(node: Node) -> Partials:
    if node in node.graph.partials:
        return [(argument, _unless_infinite(partial)) for argument, partial in node.graph.partials[node]()]
    one = node.graph.node(1)
    match node.op, node.args:
        case "add" | "sub", (a, b):
            return [(a, one), (b, one if node.op == "add" else -one)]
        case "mul", (a, b):
            return [(a, b), (b, a)]
        case "div", (a, b):
            return [(a, 1 / b), (b, -(node * (1 / b)))]
        case "neg", (a,):
            return [(a, -one)]
        case "sum", terms:
            return [(term, one) for term in terms]
        case "dot" | "row", factors:
            half = len(factors) // 2
            return list(zip(factors, factors[half:] + factors[:half], strict=True))
        case "abs", (a,):
            return [(a, where(a < 0, -1, 1))]
        case "sqrt", (a,):
            return [(a, _unless_infinite(0.5 / node))]
    return []


def _unless_infinite(partial: Node) -> Node:
    """Return the partial derivative, or 0 where it is infinite, as that of a root is at 0.

    Infinity times 0 would spoil a whole Jacobian.
    """
    return where(abs(partial) < 1e200, partial, 0)
