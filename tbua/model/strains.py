"""Which compartments fill which, and so the chains of infection that a model has. The rates are probed with numbers."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from tbua.expressions.functions import TIME
from tbua.model.model import Model

MOST_PROBED = 250  # infected compartments
_FEW = 1e-3  # infected, beside uninfected compartments of about 1
_LATER = 1000.37  # a flow may begin only after the start


@lru_cache(maxsize=64)
def chains(model: Model) -> list[tuple[str, ...]]:
    """Return the groups of infected compartments that renew themselves by infection. R0 is the largest of theirs."""
    infected, count = model.infected, len(model.infected)
    state = dict(zip(infected, _FEW * np.eye(count, count + 1), strict=True))
    new = [model.infection_rates.get(name, sp.S.Zero) for name in infected]
    found = _probed(model, [*(model.rates[name] for name in infected), *new], state, count + 1)
    fills, infects = np.split((found[..., :-1] != found[..., -1:]).any(axis=1), 2)
    edges = [(i, j) for i, j in np.argwhere(fills | infects).tolist()]
    groups = sorted(map(sorted, strongly_connected_components((list(range(count)), edges))))
    return [tuple(infected[i] for i in group) for group in groups if infects[np.ix_(group, group)].any()]


def filled(model: Model, occupied: Collection[str], barred: Collection[str]) -> set[str]:
    """Return the `occupied` compartments with all that fill from them, while the `barred` ones stay empty."""
    found = set(occupied)
    while empty := [name for name in model.compartments if name not in found and name not in barred]:
        changes = [(name, model.rates[name]) for name in empty]
        changes += [(x, new) for event in model.events.values() for x, new in event.assignments.items() if x in empty]
        rates = _probed(model, [x for _, x in changes], dict.fromkeys(model.rates.keys() - found, 0.0), 1)
        if not (fed := {name for (name, _), rate in zip(changes, rates, strict=True) if rate.any()}):
            break
        found |= fed
    return found


@np.errstate(all="ignore")
def _probed(model: Model, expressions: Iterable[sp.Expr], state: Mapping[str, object], count: int) -> np.ndarray:
    """Return [expression, time, state], with the other compartments near 1 and every parameter switched on."""
    random = np.random.default_rng(0)
    values = {name: (x or 0.1) * random.uniform(0.9, 1) for name, x in model.nominal.items()}
    others = dict(zip(model.rates, random.uniform(1, 2, len(model.rates)), strict=True))
    times = model.start + np.array([[0.0], [0.37], [_LATER], [10 * _LATER]])
    point = {**values, **model.table_values(values), **others, **state, TIME.name: times}
    return np.nan_to_num([np.broadcast_to(x, (len(times), count)) for x in model.evaluate(expressions, point)])
