"""Which compartments hold people, for a study's `population`."""

from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import Select, symbol
from tbua.expressions.strata import bare_name
from tbua.model.definitions import parts_in
from tbua.model.model import Event, Model
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.identity import PRIME, Fingerprints
from tbua.symbolic.flows import destinations, transfers
from tbua.symbolic.structure import counters


@lru_cache(maxsize=128)
def total_of(model: Model) -> sp.Expr:
    """Return the total that the study scales: the one that it names, or else the sum of the people."""
    named = model.population.total if model.population else None
    return sp.Add(*map(symbol, people(model))) if named is None else named


@lru_cache(maxsize=128)
def people(model: Model) -> tuple[str, ...]:
    """Return the compartments that hold people.

    A counter does only if people move into it, as into R in an SIR model. Even then it holds the dead if the
    population has births, or if the equations divide by a total that leaves it out.
    """
    counts, links = set(counters(model)), {name: list(x) for name, x in destinations(model).items()}
    returning: set[str] = set()  # the compartments that events move people out of
    for event in model.events.values():
        moved = _moved_by(model, event)
        for name in moved:
            links[name].append(moved[0])
            returning |= (model.reads([event.assignments[name]]) - {name}).intersection(moved)
    born = {x.target for x in transfers(model) if not x.source} - counts
    parts = parts_in([*model.rates.values(), *model.definitions.values()])
    in_divisors = model.reads(x.base for x in parts if x.is_Pow and x.exp.is_negative)
    found: set[str] = set()
    for group in map(set, connected_groups(links)):
        living = group - counts
        is_counted_apart = not born.isdisjoint(group) or living <= in_divisors
        by_events = {name for name in group & counts if model.rates[name] == 0 or name in returning}
        found |= (living | by_events if is_counted_apart else group) if living else set()
    found -= unscaled(model)
    return tuple(name for name in model.compartments if name in found) or model.compartments


def _moved_by(model: Model, event: Event) -> list[str]:
    """Return the compartments that an event moves people between: those whose changes add up to 0."""
    at = Fingerprints()
    for name in model.definitions.needed_by(event.assignments.values()):
        at.define(name, at(model.definitions[name]))
    changes = {name: at(x) - at(symbol(name)) for name, x in _when_on(event).items() if name not in unscaled(model)}
    # The event may also add to a count, as of doses or of costs.
    counts = [name for name in changes if name in counters(model)]
    arrays = [[x for x in counts if bare_name(x) == bare] for bare in dict.fromkeys(map(bare_name, counts))]
    for filled in (counts, *arrays):
        moved = [name for name in changes if name not in counts or name in filled]
        if sum(changes[name] for name in moved) % PRIME == 0:
            return moved
    return []


@lru_cache(maxsize=128)
def unscaled(model: Model) -> frozenset[str]:
    """Return the compartments that are no amounts: a clock, and a value that only events set or multiply."""
    assigned: dict[str, list[sp.Expr]] = {}
    for event in model.events.values():
        for name, new in _when_on(event).items():
            assigned.setdefault(name, []).append(new)

    def is_setting(name: str) -> bool:
        values = [new / symbol(name) if new.has(symbol(name)) else new for new in assigned.get(name, ())]
        return bool(values) and model.rates[name] == 0 and model.reads(values).isdisjoint(model.rates)

    return frozenset(name for name, rate in model.rates.items() if rate == 1 or is_setting(name))


def _when_on(event: Event) -> dict[str, sp.Expr]:
    """Return the event's assignments as they are where its `when` holds."""
    assigned = event.assignments.items()
    return {name: x.args[1] if type(x) is Select and x.args[2] == symbol(name) else x for name, x in assigned}
