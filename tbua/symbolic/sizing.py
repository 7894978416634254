"""A model at a study's `population`, for R0 and the equilibria."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, exact, symbol
from tbua.model.definitions import Definitions, names_read
from tbua.model.model import Model
from tbua.symbolic.people import total_of, unscaled
from tbua.symbolic.structure import MOST_COMPARTMENTS, counters

_MOST_STRATIFIED = 24  # compartments; a larger model has no equilibria to judge
_FACTOR, _AT_SIZE = "population factor", " at size"


@lru_cache(maxsize=128)
def at_population(model: Model) -> Model:
    """Return the model with the totals that its equations leave open, in `initial` and `disease_free`, at that size.

    It keeps its `population` only if R0 depends on the size, and the disease-free state is not at that size yet.
    """
    if not model.population:
        return model
    total, empty = model.expand(total_of(model)), dict.fromkeys([*model.infected, *counters(model)], sp.S.Zero)
    sized, is_given = model, False
    if len(model.rates) <= (_MOST_STRATIFIED if model.sets else MOST_COMPARTMENTS):
        sized = replace(sized, initial=_resized(model, model.initial, model.initial))
    if model.disease_free and keeps_any_size(model):
        is_given = names_read([total]) & model.rates.keys() <= empty.keys() | model.disease_free.keys()
        whole = empty | dict(model.disease_free) if is_given else model.initial
        sized = replace(sized, disease_free=_resized(model, model.disease_free, whole))
    return replace(sized, population=None) if is_given or not _r0_depends_on_size(model) else sized


@lru_cache(maxsize=128)
def sized_for_r0(model: Model) -> Model:
    """Return a model whose R0 is that at the disease-free state, multiplied by one factor to the population's size.

    Where that takes more than `at_population`, the infected see the others at that size, which serves R0 alone.
    """
    model = at_population(model)
    if not model.population:
        return model
    kept = {*model.infected, *unscaled(model)}
    resized = {symbol(name): symbol(_FACTOR) * symbol(name) for name in model.rates if name not in kept}
    seen = [*(model.rates[name] for name in model.infected), *model.infection_rates.values()]
    copies, names = model.definitions.copied(seen, resized, _AT_SIZE)
    factor = {_FACTOR: model.population.size / model.expand(total_of(model))}
    # The flows of the infected keep their names, by which they are known as flows.
    flows = {x.name for x in model.flows if {x.source, x.target} & {*model.infected} and x.name + _AT_SIZE in copies}
    names = {old: new for old, new in names.items() if old.name not in flows}
    definitions = dict(factor)
    for name, definition in model.definitions.items():
        definitions |= {name + _AT_SIZE: copies[name + _AT_SIZE]} if name + _AT_SIZE in copies else {}
        definitions[name] = symbol(name + _AT_SIZE) if name in flows else definition
    return replace(
        model,
        rates={name: x.xreplace(names) if name in model.infected else x for name, x in model.rates.items()},
        infection_rates={name: x.xreplace(names) for name, x in model.infection_rates.items()},
        definitions=Definitions(definitions),
        population=None,
    )


def _resized(model: Model, values: Mapping[str, sp.Expr], whole: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Return the values times the factor that brings the state `whole` to the population's size."""
    assert model.population
    state = {symbol(name): x for name, x in whole.items()} | {TIME: exact(model.start)}
    total = model.expand(total_of(model)).xreplace(state)
    factor = model.population.size / total if total != 0 else sp.S.One
    return {name: x if name in unscaled(model) else x * factor for name, x in values.items()}


def keeps_any_size(model: Model) -> bool:
    """Return whether, without the disease, a population twice as large changes twice as fast."""
    small, large = _rates_at_two_sizes(model, model.rates.keys() - {*model.infected, *counters(model)})
    return bool(np.allclose(large, 2 * small, rtol=1e-9, atol=1e-20))


def _r0_depends_on_size(model: Model) -> bool:
    small, large = _rates_at_two_sizes(model, model.infected)
    return not np.allclose(large, small, rtol=1e-9, atol=0)


def _rates_at_two_sizes(model: Model, names: Collection[str]) -> np.ndarray:
    """Return [size, name]: the rates at a random point with a trace of infection, and with the others doubled."""
    random = np.random.default_rng(0)
    # A parameter that is 0 at its nominal value must not hide what it multiplies.
    values = {name: (x or 0.1) * random.uniform(0.9, 1) for name, x in model.nominal.items()}
    point = {**values, **model.table_values(values), TIME.name: model.start + random.uniform()}
    for name in model.rates:
        sizes = [1e-60, 1e-60] if name in model.infected else [1, 1] if name in unscaled(model) else [1, 2]
        point[name] = random.uniform(1, 2) * np.array(sizes)
    rates = model.evaluate([model.rates[name] for name in names], point)
    return np.array([np.broadcast_to(x, 2) for x in rates]).reshape(-1, 2).T
