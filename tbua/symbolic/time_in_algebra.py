"""What R0 and the equilibria make of time: what they hold at the start, and the events that they meet."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, Floor, TableValue
from tbua.expressions.numeric import Values
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.results.typeset import brief_names
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.structure import reads_graph


@lru_cache(maxsize=128)
def holds_time(model: Model) -> bool:
    """Whether R0 and the equilibria take t at the start outside time tables too.

    They do in a model in calendar time, unless it is periodic: one moment of a season says little about the year.
    """
    if not model.time_tables and not model.start:
        return False
    graph = reads_graph(model)
    timed = {TIME.name}
    for name in model.definitions:
        if not timed.isdisjoint(graph[name]):
            timed.add(name)
    expressions = (
        x for name, x in (*model.definitions.items(), *model.rates.items()) if not timed.isdisjoint(graph[name])
    )
    return not any(timed & names_read([call]) for x in expressions for call in x.atoms(sp.sin, sp.cos, Floor))


def held_in_words(model: Model, names: Sequence[str]) -> str:
    """Of what reaches these compartments, that which is taken at the start; empty if nothing is."""
    read = upstream(reads_graph(model), names)
    tables = brief_names(name for name in model.time_tables if name in read)
    if tables:
        held = (
            "t itself and the time tables" if holds_time(model) and reads_bare_time(model, read) else "the time tables"
        )
        return f"{held} ({tables}) at their values at t = {model.start:g}"
    return f"t at the start, {model.start:g}" if holds_time(model) and TIME.name in read else ""


def reads_bare_time(model: Model, names: Collection[str]) -> bool:
    """Whether any of these rates or definitions reads t itself, other than through a time table."""
    timed = (name for name in names if TIME.name in reads_graph(model).get(name, ()))
    expressions = (model.rates[name] if name in model.rates else model.definitions[name] for name in timed)
    return any(x.xreplace(dict.fromkeys(x.atoms(TableValue), sp.S.One)).has(TIME) for x in expressions)


def active_events(model: Model, values: Values) -> list[str]:
    """Those that their `when` does not switch off at these values."""
    known = {**model.constants, **values}

    def is_off(condition: sp.Expr) -> bool:
        return model.reads([condition]) - model.definitions.keys() <= known.keys() and not any(
            x.any() for x in model.evaluate([condition], known)
        )

    return [name for name, event in model.events.items() if not is_off(event.condition)]
