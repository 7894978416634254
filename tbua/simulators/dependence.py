"""Which parameters can reach a quantity through the structure of a model. In doubt, a parameter can."""

from collections.abc import Collection, Iterable
from functools import lru_cache

import sympy as sp

from tbua.equilibria.r0.reproduction import reproduction
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import Graph, upstream
from tbua.symbolic.structure import is_small, reads_graph


def parameters_of(model: Model, outcome: str, changed: Collection[str] = ()) -> frozenset[str]:
    """The parameters that can change an outcome, or R0. The others cannot, whatever their values.

    `changed` names what a scenario changes. Its cells and time tables count as parameters.
    """
    candidates = {*model.parameters, *changed}
    if outcome not in model.outcomes:
        return _of_r0(model, frozenset(candidates - model.parameters.keys()))
    entry = model.outcomes[outcome]
    if entry.reads_the_run:
        return names_reaching(model, [entry.written]) & candidates
    names = names_read([entry.written])
    outcomes = {name for name in names if name not in model.parameters and (name in model.outcomes or name == "R0")}
    own = upstream(reads_graph(model), names & model.time_tables.keys()) | names
    return (own & candidates).union(*(parameters_of(model, name, changed) for name in outcomes))


def _of_r0(model: Model, tables: frozenset[str]) -> frozenset[str]:
    r0 = reproduction(model)
    if not (r0 and r0.applies and tables):
        return r0.depends_on if r0 else frozenset()
    # A cell that is 0 hides what it multiplies, until a scenario changes it.
    return r0.depends_on | r0.with_tables_changed(tables).depends_on.intersection(model.parameters) | tables


def parameters_reaching(model: Model, expression: sp.Expr) -> frozenset[str]:
    """The parameters that can change a quantity over time."""
    return names_reaching(model, [expression]).intersection(model.parameters)


def names_reaching(model: Model, expressions: Iterable[sp.Expr]) -> frozenset[str]:
    """The parameters, tables, compartments and t that can change some quantities over time.

    They act through the quantities themselves, definitions, rates, time tables, events or the initial state.
    """
    return upstream(_influences(model), names_read(expressions))


@lru_cache(maxsize=128)
def _influences(model: Model) -> Graph:
    graph = {name: set(reads) for name, reads in reads_graph(model).items()}
    if is_small(model) and not model.sets:
        # Written out, a name that cancels is gone.
        graph |= {name: names_read([x]) for name, x in (*model.equations.items(), *model.where.items())}
    for name, value in model.initial.items():
        graph[name] |= names_read([value])
    for event in model.events.values():
        timing = names_read(x for x in (*event.times, event.every, event.until, event.condition) if x is not None)
        for name, value in event.assignments.items():
            graph[name] |= timing | names_read([value])
    return graph
