"""Sparse forward differentiation of a graph. SymPy's Jacobian of a large model takes longer than compiling it."""

from collections.abc import Mapping, Sequence

from tbua.simulators.ode.codegen.graph import Node, Partials, ancestors, where

Tangent = dict[int, Node]


def tangents(outputs: Sequence[Node], seeds: Mapping[Node, Tangent]) -> list[Tangent]:
    """Each output's derivative along the numbered directions that `seeds` gives for some nodes; zeros left out."""
    known = dict(seeds)
    for node in ancestors(outputs, stop=lambda node: node.steady or node in seeds):
        known[node] = _tangent(node, known)
    return [known.get(output, {}) for output in outputs]


def _tangent(node: Node, known: Mapping[Node, Tangent]) -> Tangent:
    zero = node.graph.node(0)
    if node.op == "select" and node not in node.graph.partials:
        mask, yes, no = node.args[0], known.get(node.args[1], {}), known.get(node.args[2], {})
        return {key: where(mask, yes.get(key, zero), no.get(key, zero)) for key in yes | no}
    result: Tangent = {}
    for argument, partial in _partials(node):
        for key, slope in known.get(argument, {}).items():
            result[key] = result.get(key, zero) + partial * slope
    return result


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
        case "sqrt", (a,):
            return [(a, _unless_infinite(0.5 / node))]
    return []


def _unless_infinite(partial: Node) -> Node:
    """Where a root is 0, or the exp of a logistic curve overflows, infinity times 0 would spoil a whole Jacobian."""
    return where(abs(partial) < 1e200, partial, 0)
