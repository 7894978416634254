"""Directed graphs over names. Every result is in the order of the graph's keys, never in that of a set."""

from collections.abc import Collection, Iterable, Mapping

from sympy.utilities.iterables import connected_components, strongly_connected_components

Graph = Mapping[str, Collection[str]]  # each name, and those that it reads


def _edges(graph: Graph) -> list[tuple[str, str]]:
    return [(name, other) for name, reads in graph.items() for other in graph if other in reads]


def _in_order(graph: Graph, groups: Iterable[Collection[str]]) -> list[tuple[str, ...]]:
    return [tuple(name for name in graph if name in group) for group in groups]


def cycles(graph: Graph) -> list[tuple[str, ...]]:
    """The largest groups whose members all read each other. Each comes after those that it reads."""
    return _in_order(graph, strongly_connected_components((list(graph), _edges(graph))))


def islands(graph: Graph) -> list[tuple[str, ...]]:
    """The groups that are joined by edges in either direction."""
    return _in_order(graph, connected_components((list(graph), _edges(graph))))


def upstream(graph: Graph, names: Iterable[str]) -> frozenset[str]:
    """The names, and all that they read, directly or not."""
    found = set(names)
    waiting = list(found)
    while waiting:
        new = set(graph.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return frozenset(found)
