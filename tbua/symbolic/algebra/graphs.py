"""Directed graphs over names. Every result is in the order of the graph's keys, never in that of a set."""

from collections.abc import Collection, Iterable, Mapping

from sympy.utilities.iterables import connected_components, strongly_connected_components

NameGraph = Mapping[str, Collection[str]]  # each name, and those that it reads


def strong_components(graph: NameGraph) -> list[tuple[str, ...]]:
    """Return the largest groups whose members all read each other. Each comes after those that it reads."""
    return _named(graph, strongly_connected_components(_numbered(graph)))


def connected_groups(graph: NameGraph) -> list[tuple[str, ...]]:
    """Return the groups that are joined by edges in either direction."""
    return _named(graph, connected_components(_numbered(graph)))


def _numbered(graph: NameGraph) -> tuple[list[int], list[tuple[int, int]]]:
    places = {name: place for place, name in enumerate(graph)}
    reads = (sorted({places[name] for name in names if name in places}) for names in graph.values())
    return list(places.values()), [(i, j) for i, row in enumerate(reads) for j in row]


def _named(graph: NameGraph, groups: Iterable[Collection[int]]) -> list[tuple[str, ...]]:
    names = list(graph)
    return [tuple(names[place] for place in sorted(group)) for group in groups]


def upstream(graph: NameGraph, names: Iterable[str]) -> frozenset[str]:
    """Return the names, and all that they read, directly or not."""
    found = set(names)
    waiting = list(found)
    while waiting:
        new = set(graph.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return frozenset(found)
