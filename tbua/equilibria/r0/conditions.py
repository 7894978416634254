"""What R0 rests on: whether the disease-free state is at rest, and what is held fixed or left out."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import chain, islice

import numpy as np
import sympy as sp

from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.results.typeset import brief_names
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.linearise import Linearisation
from tbua.symbolic.algebra.signs import magnitude
from tbua.symbolic.flows import destinations
from tbua.symbolic.structure import counters, is_plain
from tbua.symbolic.tables import with_tables_held
from tbua.symbolic.time_in_algebra import held_in_words

AT_REST = 1e-9


def drift_without_disease(model: Model, values: Values) -> dict[str, np.ndarray]:
    """Return the disease-free rates of change of the compartments that were not solved for; rounding is made 0."""
    return _nominal_drift(model) if _is_nominal(model, values) else _drift(model, values)


def _is_nominal(model: Model, values: Values) -> bool:
    """Return whether these are the nominal values, at which several checks ask the same costly question."""
    return all(isinstance(x, float) for x in values.values()) and values == model.nominal


@lru_cache(maxsize=32)
def _nominal_drift(model: Model) -> dict[str, np.ndarray]:
    return _drift(model, model.nominal)


def _drift(model: Model, values: Values) -> dict[str, np.ndarray]:
    r0 = reproduction(model)
    if r0 is None:
        return {}
    names = [*model.disease_free, *r0.renewing, *model.infected]
    return _rates(model, names, {**values, **r0.disease_free(values)})


def _rates(model: Model, names: list[str], point: Values) -> dict[str, np.ndarray]:
    """Return these compartments' rates of change without the disease, at the start."""
    point = {**point, TIME.name: model.start}
    if is_plain(model) and (held := with_tables_held(model)):
        healthy = Linearisation(held, held.infected)
        rates = [healthy.value(held.equations[name]) for name in names]
        found, scales = evaluate_all(rates, point), evaluate_all(map(magnitude, rates), point)
    else:
        terms = [sp.Add.make_args(model.rates[name]) for name in names]
        numbers = iter(model.evaluate(chain(*terms), {**model.table_values(point), **point}))
        rows = [list(islice(numbers, len(row))) for row in terms]
        found, scales = ([reduce(np.add, map(part, row)) for row in rows] for part in (np.asarray, np.abs))
    pairs = zip(names, found, scales, strict=True)
    return {name: np.where(abs(x) > AT_REST * scale, x, 0.0) for name, x, scale in pairs}


@dataclass(frozen=True)
class Growth:
    """A population whose rates without the disease are in proportion to its size, and do not add up to 0."""

    compartments: tuple[str, ...]
    rate: float
    drifts: Mapping[str, float]  # of the compartments whose share changes


def growing_populations(model: Model, values: Mapping[str, float]) -> list[Growth]:
    return _nominal_growths(model) if _is_nominal(model, values) else _growths(model, values)


@lru_cache(maxsize=32)
def _nominal_growths(model: Model) -> list[Growth]:
    return _growths(model, model.nominal)


def _growths(model: Model, values: Mapping[str, float]) -> list[Growth]:
    r0 = reproduction(model)
    if r0 is None or not any(drift_without_disease(model, values).values()):
        return []
    state = {name: float(x) for name, x in r0.disease_free(values).items()}
    left_out = {*counters(model), *model.infected}
    names = [name for name in model.compartments if name not in left_out]
    states = (state, {name: 2 * x for name, x in state.items()})
    once, twice = (_rates(model, names, {**values, **each}) for each in states)
    found = []
    for group in connected_groups(destinations(model)):
        members = [name for name in group if name not in left_out]
        sizes, rates, doubled = (np.array([each[name] for name in members]) for each in (state, once, twice))
        noise = 1e-6 * np.abs(rates).sum()
        if sizes.sum() > 0 and abs(rates.sum()) > noise and np.abs(doubled - 2 * rates).max() < noise:
            rate = float(rates.sum() / sizes.sum())
            drifts = {name: x for name, x in zip(members, rates - rate * sizes, strict=True) if abs(x) > noise}
            found.append(Growth(tuple(members), rate, drifts))
    return found


def r0_conditions(model: Model, label: str) -> list[str]:
    """Return sentences on what the next-generation R0 rests on. `label` is what they call it."""
    r0 = reproduction(model)
    if r0 is None or not r0.applies:
        return []
    sentences = []
    if held := held_in_words(model, model.infected):
        sentences.append(f"{label} holds {held}.")
    if r0.renewing:
        sentences.append(
            "Births follow the size of the population, so the disease-free state is the initial total, "
            "in the shares that it tends to without the disease."
        )
    rates: dict[tuple[str, bool], list[float]] = {}
    for growth in growing_populations(model, model.nominal):
        rates.setdefault((brief_names(growth.compartments), growth.rate > 0), []).append(abs(growth.rate))
    for (names, grows), each in rates.items():
        span = " to ".join(dict.fromkeys(f"{rate:.3g}" for rate in (min(each), max(each))))
        sentences.append(
            f"Without the disease the population ({names}) {'grows' if grows else 'shrinks'} at a rate of {span}, "
            "so it has no equilibrium. R0 counts the secondary cases at its disease-free size and shares."
        )
    return sentences
