"""What R0 and the equilibria make of time: what they hold at the start, and the events that they meet."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, TableValue
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.results.typeset import brief_names
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.structure import reads_graph


@lru_cache(maxsize=128)
def holds_time(model: Model) -> bool:
    """Return whether the equations read t, which R0 and the equilibria then hold at the model's start."""
    return any(TIME.name in reads for reads in reads_graph(model).values())


def held_in_words(model: Model, names: Sequence[str]) -> str:
    """Return, in words, what is taken at the start among all that reaches these compartments; empty if nothing is."""
    read = upstream(reads_graph(model), names)
    tables = brief_names(name for name in model.time_tables if name in read)
    if tables:
        held = "t itself and the time tables" if reads_bare_time(model, read) else "the time tables"
        return f"{held} ({tables}) at their values at t = {model.start:g}"
    return f"t at the start, {model.start:g}" if TIME.name in read else ""


def reads_bare_time(model: Model, names: Collection[str]) -> bool:
    """Return whether any of these rates or definitions reads t itself, other than through a time table."""
    timed = (name for name in names if TIME.name in reads_graph(model).get(name, ()))
    expressions = (model.rates[name] if name in model.rates else model.definitions[name] for name in timed)
    return any(x.xreplace(dict.fromkeys(x.atoms(TableValue), sp.S.One)).has(TIME) for x in expressions)


def active_events(model: Model, values: Values) -> list[str]:
    """Return the events that their `when` does not switch off at these values."""
    known = {**model.constants, **values}

    def is_off(condition: sp.Expr) -> bool:
        return model.reads([condition]) - model.definitions.keys() <= known.keys() and not any(
            x.any() for x in model.evaluate([condition], known)
        )

    return [name for name, event in model.events.items() if not is_off(event.condition)]
