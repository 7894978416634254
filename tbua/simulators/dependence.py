"""What an outcome or a quantity depends on, by the structure of a model. In doubt, a parameter can reach it."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.study import BASELINE, Scenario
from tbua.simulators.base import Cost
from tbua.simulators.reproduction.number import number_of
from tbua.symbolic.algebra.graphs import NameGraph, upstream
from tbua.symbolic.structure import is_small, reads_graph


@lru_cache(maxsize=4096)
def with_prerequisites(model: Model, wanted: tuple[str, ...]) -> tuple[str, ...]:
    """Return these outcomes and those that they read, in the model's order."""
    reads = {name: names_read([x.written]) for name, x in model.outcomes.items() if not x.reads_the_run}
    needed = upstream(reads, wanted)
    return tuple(name for name in model.outcome_names if name in needed)


def cost_of(model: Model, outcome: str) -> Cost:
    """Return what one draw's value takes in the baseline, with the outcomes that it reads."""

    def own(name: str) -> Cost:
        if name in model.reproduction_numbers:
            return number_of(model, name).cost
        return Cost.SOLVER if model.outcomes[name].reads_the_run else Cost.FORMULA

    return max(map(own, with_prerequisites(model, (outcome,))))


def parameters_of(model: Model, outcome: str, scenario: Scenario = BASELINE) -> frozenset[str]:
    """Return the parameters that can change an outcome under a scenario. The others cannot, whatever their values."""
    found: set[str] = set()
    for name in with_prerequisites(model, (outcome,)):
        if name in model.reproduction_numbers:
            found |= number_of(model, name, scenario).depends_on
            continue
        entry = model.outcomes[name]
        if entry.reads_the_run:
            # A run still sees a changed parameter's old value: in the initial state, and before the change.
            own = kept = names_reaching(model, [entry.written])
        else:
            names = names_read([entry.written])
            own = upstream(reads_graph(model), names & model.time_tables.keys()) | names
            kept = own if names & model.reproduction_numbers.keys() else own - scenario.changes.keys()
        found |= kept | model.reads(change.to for changed, change in scenario.phases if changed in own)
    return frozenset(found & model.parameters.keys())


def parameters_reaching(model: Model, expression: sp.Expr) -> frozenset[str]:
    """Return the parameters that can change a quantity over time."""
    return names_reaching(model, [expression]).intersection(model.parameters)


def names_reaching(model: Model, expressions: Iterable[sp.Expr]) -> frozenset[str]:
    """Return the parameters, tables, compartments and t that can change some quantities over time.

    They act through the quantities themselves, definitions, rates, time tables, events or the initial state.
    """
    return upstream(_influences(model), names_read(expressions))


@lru_cache(maxsize=128)
def _influences(model: Model) -> NameGraph:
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
