"""How the total of each population changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from tbua.expressions.functions import Select, symbol
from tbua.expressions.numeric import evaluate
from tbua.model.model import Event, Model
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.budget import size
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.identity import PRIME, Fingerprints, is_zero
from tbua.symbolic.algebra.terms import multiplied_out, names_in, sum_of, terms_in
from tbua.symbolic.flows import destinations, transfers
from tbua.symbolic.structure import counters, is_plain

_MOST_TERMS = 30


@dataclass(frozen=True)
class PopulationTotal:
    compartments: tuple[str, ...]
    change: sp.Expr | None  # of their total, which it calls `total`; None if it is not 0 and too long to show
    total: str
    ceiling: float | None  # at the nominal values, the total never rises above both this and its start
    events: tuple[str, ...] = ()  # those that can change the total


def populations(model: Model) -> list[PopulationTotal]:
    """Return the groups of compartments that people, or vectors, move between."""
    counts = set(counters(model))
    groups = connected_groups(destinations(model))
    # Where births come in, the dead who are only counted are no part of the total.
    born = {x.target for x in transfers(model) if not x.source} - counts
    groups = [tuple(x for x in group if x not in counts or born.isdisjoint(group)) for group in groups]
    groups = [group for group in groups if not counts.issuperset(group)]
    at = Fingerprints()
    for name, definition in model.definitions.items() if model.events or not is_plain(model) else ():
        at.define(name, at(definition))
    if model.sets:
        groups = _by_arrays(groups)
    found = [_population(model, x) if is_plain(model) else _large_population(model, x, at) for x in groups]
    return [replace(x, events=_events_changing(model, x.compartments, at)) for x in found]


def _by_arrays(groups: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Join the groups that share arrays: strata that nobody moves between, such as patches, are one population."""
    links: dict[str, list[str]] = {}
    for group in groups:
        arrays = list(dict.fromkeys(split_element(name)[0] for name in group))
        for array in arrays:
            links.setdefault(array, []).append(arrays[0])
    members = [name for group in groups for name in group]
    return [tuple(x for x in members if split_element(x)[0] in arrays) for arrays in connected_groups(links)]


def _large_population(model: Model, members: tuple[str, ...], at: Fingerprints) -> PopulationTotal:
    is_constant = sum(at(model.rates[name]) for name in members) % PRIME == 0
    return PopulationTotal(members, sp.S.Zero if is_constant else None, "", None)


def _events_changing(model: Model, members: tuple[str, ...], at: Fingerprints) -> tuple[str, ...]:
    inside = set(members)

    def change(event: Event) -> int:
        # Where the event's `when` holds.
        pairs = ((symbol(name), x) for name, x in event.assignments.items() if name in inside)
        return sum(at(x.args[1] if type(x) is Select and x.args[2] == old else x) - at(old) for old, x in pairs) % PRIME

    return tuple(name for name, event in model.events.items() if change(event))


def _population(model: Model, members: tuple[str, ...]) -> PopulationTotal:
    parts = [symbol(name) for name in members]
    total = _name_of_total(model, members)
    change = sp.Add(*(model.equations[name] for name in members))
    if is_zero(change):
        return PopulationTotal(members, sp.S.Zero, total, None)
    change = change.xreplace({sp.Add(*parts): symbol(total)})
    terms = {x: sum_of(multiplied_out(c)) for x, c in terms_in(change, frozenset(model.compartments)).items()}
    terms = {x: c for x, c in terms.items() if not is_zero(c)}
    ceiling = _ceiling(model, terms, parts)
    each = [multiplied_out(terms.get(part, sp.S.Zero)) for part in parts]
    common = sum_of({piece: n for piece, n in each[0].items() if all(other.get(piece) == n for other in each)})
    rest = sum_of({x: c - common if x in parts else c for x, c in terms.items()})
    change = rest + common * symbol(total)
    return PopulationTotal(members, min(change, sum_of(multiplied_out(change)), key=size), total, ceiling)


def _name_of_total(model: Model, members: tuple[str, ...]) -> str:
    whole = sp.Add(*map(symbol, members))
    named = (name for name, expression in model.where.items() if expression == whole)
    name = members[0] if len(members) == 1 else next(named, "")
    if not name:
        name = "N"
        while name in {*model.parameters, *model.where, *model.compartments}:
            name += "_total"
    return name


def _ceiling(model: Model, terms: dict[sp.Expr, sp.Expr], parts: list[sp.Symbol]) -> float | None:
    """Return the highest total that births can hold, births over the lowest death rate, if the change is linear."""
    nominal = {**model.constants, **model.nominal}
    if terms.keys() - {sp.S.One, *parts} or any(names_in(c) - nominal.keys() for c in terms.values()):
        return None
    slowest = min(-float(evaluate(terms.get(part, sp.S.Zero), nominal)) for part in parts)
    return float(evaluate(terms.get(sp.S.One, sp.S.Zero), nominal)) / slowest if slowest > 0 else None


def sum_in_words(members: Sequence[str]) -> str:
    """Return a sum of compartments as text, with a whole array under its bare name: `S + sum(I)`."""
    arrays = dict.fromkeys(split_element(name)[0] for name in members)
    terms = [name if name in members else f"sum({name})" for name in arrays]
    return " + ".join(terms if len(terms) <= _MOST_TERMS else [*terms[:3], "…", terms[-1]])
