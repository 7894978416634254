"""A model as one strain meets it: the other strains are part of the population that it invades."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from tbua.model.definitions import Definitions
from tbua.model.model import Model
from tbua.model.strains import MOST_PROBED, chains, filled
from tbua.symbolic.algebra.graphs import connected_groups, upstream
from tbua.symbolic.algebra.terms import multiplied_out, names_in, terms_in
from tbua.symbolic.flows import Transfer, destinations, transfers
from tbua.symbolic.structure import changing_names, is_plain, reads_graph

_SEED = sp.Rational(1, 100)  # of a population


@lru_cache(maxsize=128)
def residents(model: Model, strain: str) -> tuple[str, ...]:
    """Return the infected compartments that the other strains fill without this one."""
    own = set(model.strains[strain].compartments)
    others = chains(model) if len(model.infected) <= MOST_PROBED else [model.infected]
    seeds = {name for chain in others for name in chain} - own
    occupied = filled(model, (model.rates.keys() - model.infected) | seeds, own)
    return tuple(name for name in model.infected if name in occupied)


def meets_others(model: Model, strain: str) -> bool:
    """Return whether the other strains can change this one's spread at all."""
    graph = dict(reads_graph(model))
    for event in model.events.values():
        graph |= {name: {*graph[name], *model.reads([x])} for name, x in event.assignments.items()}
    return not upstream(graph, model.strains[strain].compartments).isdisjoint(residents(model, strain))


@lru_cache(maxsize=128)
def invaded(model: Model, strain: str) -> Model:
    """Return the model whose infected are those who carry this strain, with or without another.

    Its new infections are all that bring somebody in, from the uninfected or from another strain. A second infection
    of one who is already in is a transfer. `initial` is the disease-free state with a little of the other strains.
    """
    others = residents(model, strain)
    carriers = tuple(name for name in model.infected if name not in others)
    stated = model.new_infections if is_plain(model) else model.infection_rates
    terms = defaultdict(list, {name: [stated[name]] for name in carriers if name in stated})
    for flow in (x for x in transfers(model) if x.target in carriers):
        is_stated = flow.target in stated and _is_part_of(flow, stated[flow.target], model)
        if flow.source in carriers:
            terms[flow.target] += [-flow.rate] * is_stated
        elif not is_stated and (flow.source or not names_in(flow.product).isdisjoint(others)):
            terms[flow.target].append(flow.rate)
    return replace(
        model,
        infected=carriers,
        infection_rates={name: sp.Add(*own) for name, own in terms.items() if own},
        initial=_seeded(model, others, carriers),
        disease_free={name: x for name, x in model.disease_free.items() if model.rates[name] is sp.S.Zero},
        strains={},
        outcomes={},
    )


def without_strain(model: Model, strain: str) -> Model:
    """Return the model of the other strains alone. Whoever would come to carry this one leaves it."""
    whole = invaded(model, strain)
    gone = set(whole.infected)
    return replace(
        whole,
        rates={name: x for name, x in model.rates.items() if name not in gone},
        initial={name: x for name, x in whole.initial.items() if name not in gone},
        definitions=Definitions({**dict.fromkeys(whole.infected, sp.S.Zero), **model.definitions}),
        infected=residents(model, strain),
        infection_rates={name: x for name, x in model.infection_rates.items() if name not in gone},
        disease_free=model.disease_free,
        flows=tuple(replace(x, target="") if x.target in gone else x for x in model.flows if x.source not in gone),
        events={},
    )


def _is_part_of(flow: Transfer, rate: sp.Expr, model: Model) -> bool:
    coefficient = terms_in(rate, changing_names(model)).get(flow.product)
    return coefficient is not None and multiplied_out(flow.coefficient).keys() <= multiplied_out(coefficient).keys()


def _seeded(model: Model, others: tuple[str, ...], carriers: tuple[str, ...]) -> dict[str, sp.Expr]:
    """Return a state in which each population has its size, and a small share of it has the other strains."""
    state = {**model.initial, **model.disease_free, **dict.fromkeys(carriers, sp.S.Zero)}
    for group in connected_groups(destinations(model)):
        hosts = [name for name in group if name not in model.infected]
        healthy, ill = sp.Add(*map(state.get, hosts)), [name for name in group if name in others]
        if healthy != 0:
            total = healthy if model.disease_free.keys() & hosts else sp.Add(*map(model.initial.get, group))
            state |= {name: state[name] * (1 - _SEED if ill else 1) * total / healthy for name in hosts}
            state |= {name: _SEED * total / len(ill) for name in ill}
    return state
