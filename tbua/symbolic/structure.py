"""What reads what in a model, and which models are small enough for algebra."""

from collections.abc import Collection
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.definitions import TooLargeError, names_read
from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import NameGraph, strong_components, upstream

MOST_COMPARTMENTS = 200  # for algebra, besides counters
_MOST_PARTS = 400_000  # of the written-out equations


@lru_cache(maxsize=128)
def reads_graph(model: Model) -> NameGraph:
    """Return the names that each compartment's rate, each definition and each time table's values read directly."""
    graph = {name: names_read([x]) for name, x in model.rates.items()} | dict(model.definitions.reads)
    return graph | {name: names_read(table.values) for name, table in model.time_tables.items()}


@lru_cache(maxsize=128)
def counters(model: Model) -> tuple[str, ...]:
    """The compartments that feed nothing back, not even to themselves: a count of deaths, or R in a closed SIR."""
    reads = reads_graph(model)
    graph = {name: reads.keys() & names for name, names in reads.items()}
    looping = [names[0] for names in strong_components(graph) if len(names) > 1 or names[0] in graph[names[0]]]
    feeding = upstream(graph, looping)
    return tuple(name for name in model.compartments if name not in feeding)


@lru_cache(maxsize=128)
def changing_names(model: Model) -> frozenset[str]:
    """Return the compartments, and the definitions that read any."""
    found, graph = set(model.rates), reads_graph(model)
    for name in model.definitions:
        if not found.isdisjoint(graph[name]):
            found.add(name)
    return frozenset(found)


def starting_total(model: Model, names: Collection[str]) -> sp.Expr:
    """The initial size of the population that declared flows join to these compartments, without its counters."""
    links: dict[str, list[str]] = {name: [] for name in model.compartments}
    for flow in model.flows:
        if flow.source and flow.target:
            links[flow.source].append(flow.target)
            links[flow.target].append(flow.source)
    members = upstream(links, names) - set(counters(model))
    return sp.Add(*(value for name, value in model.initial.items() if name in members))


@lru_cache(maxsize=128)
def is_small(model: Model) -> bool:
    """Return whether a model's equations can be written out, and are then short enough to multiply out."""
    if len(model.compartments) - len(counters(model)) > MOST_COMPARTMENTS:
        return False
    sizes: dict[sp.Expr, int] = {}

    def size(expression: sp.Expr) -> int:
        if expression not in sizes:
            sizes[expression] = 1 + sum(map(size, expression.args))
        return sizes[expression]

    for name, definition in model.definitions.items():
        sizes[symbol(name)] = size(definition)
    if model.sets and sum(map(size, model.rates.values())) > _MOST_PARTS:
        return False
    try:
        for section in (model.equations, model.where, model.new_infections):
            dict(section)
    except TooLargeError:
        return False
    return True


def is_plain(model: Model) -> bool:
    """Return whether a model is small and has no sets, so that its written-out equations are fit to be shown."""
    return not model.sets and is_small(model)


def free_name(model: Model, wanted: str) -> str:
    """Return that name for a printed formula, with a longer subscript if the model uses it."""
    sections = model.parameters, model.rates, model.definitions, model.constants, model.time_tables, model.arrays
    while any(wanted in section for section in sections):
        bare, bracket, labels = wanted.partition("[")
        wanted = f"{bare}_0{bracket}{labels}"
    return wanted
