"""How the total of each population changes."""

from dataclasses import dataclass

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import size
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.terms import multiplied_out, names_in, sum_of, terms_in
from tbua.symbolic.flows import counters, destinations, transfers


@dataclass(frozen=True)
class Population:
    compartments: tuple[str, ...]
    change: sp.Expr  # of their total, which it calls `total`
    total: str
    ceiling: float | None  # at the nominal values, the total never rises above both this and its start


def populations(model: Model) -> list[Population]:
    """The groups of compartments that people, or vectors, move between."""
    counts = set(counters(model))
    groups = connected_groups(destinations(model))
    # Where births come in, the dead who are only counted are no part of the total.
    born = {x.target for x in transfers(model) if not x.source} - counts
    groups = [tuple(x for x in group if x not in counts or born.isdisjoint(group)) for group in groups]
    return [_population(model, group) for group in groups if not counts.issuperset(group)]


def _population(model: Model, members: tuple[str, ...]) -> Population:
    parts = [symbol(name) for name in members]
    total = _name_of_total(model, members)
    change = sp.Add(*(model.equations[name] for name in members))
    if is_zero(change):
        return Population(members, sp.S.Zero, total, None)
    change = change.xreplace({sp.Add(*parts): symbol(total)})
    terms = {x: sum_of(multiplied_out(c)) for x, c in terms_in(change, frozenset(model.compartments)).items()}
    terms = {x: c for x, c in terms.items() if not is_zero(c)}
    ceiling = _ceiling(model, terms, parts)
    each = [multiplied_out(terms.get(part, sp.S.Zero)) for part in parts]
    common = sum_of({piece: n for piece, n in each[0].items() if all(other.get(piece) == n for other in each)})
    rest = sum_of({x: c - common if x in parts else c for x, c in terms.items()})
    change = rest + common * symbol(total)
    return Population(members, min(change, sum_of(multiplied_out(change)), key=size), total, ceiling)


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
    """Births over the lowest death rate, if the change is linear."""
    if terms.keys() - {sp.S.One, *parts} or any(names_in(c) - model.parameters.keys() for c in terms.values()):
        return None
    slowest = min(-float(evaluate(terms.get(part, sp.S.Zero), model.nominal)) for part in parts)
    return float(evaluate(terms.get(sp.S.One, sp.S.Zero), model.nominal)) / slowest if slowest > 0 else None
