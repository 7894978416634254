"""Whether a compartment can go negative: it can only if its rate of change is negative where it is empty."""

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import connected_groups
from tbua.symbolic.algebra.signs import Interval, any_negative, bounds
from tbua.symbolic.algebra.terms import sum_of, terms_in
from tbua.symbolic.flows import destinations

_TRIALS = 2_000


@dataclass(frozen=True)
class Positivity:
    """Each compartment is proved safe, or has a `culprit` term that takes it below zero, or is `unproved`."""

    culprits: dict[str, sp.Expr]
    unproved: tuple[str, ...]


def parameter_ranges(model: Model) -> dict[str, Interval]:
    """Where each parameter can lie in a run. One that should not be negative and may be has a warning of its own."""
    ranges = {name: (value, value) for name, value in model.nominal.items()}
    for name, distribution in model.varying.items():
        value = model.parameters[name].value
        low = max(distribution.low, 0.0) if value > 0 else distribution.low
        ranges[name] = (min(low, value), max(distribution.high, value))
    return ranges


def positivity(model: Model) -> Positivity:
    ranges = parameter_ranges(model) | dict.fromkeys([*model.compartments, TIME.name], (0.0, math.inf))
    compartments = frozenset(model.compartments)
    rates = {name: equation.xreplace({symbol(name): sp.S.Zero}) for name, equation in model.equations.items()}
    undefined = [name for name, rate in rates.items() if rate.has(sp.nan, sp.zoo, sp.oo, -sp.oo)]
    doubtful = [
        name
        for name, rate in rates.items()
        if name not in undefined
        and bounds(rate, ranges)[0] < 0
        and bounds(sum_of(terms_in(rate, compartments)), ranges)[0] < 0
    ]
    trials = _trials(model) if doubtful else {}
    culprits = {name: term for name in doubtful if (term := _culprit(model, rates[name], trials)) is not None}
    return Positivity(culprits, tuple(name for name in rates if name in {*doubtful, *undefined} - culprits.keys()))


def _trials(model: Model) -> dict[str, np.ndarray]:
    """Parameters over their ranges, and states that share out no more than each population starts with."""
    random = np.random.default_rng(0)
    trials = {TIME.name: 10 ** random.uniform(-2, 4, _TRIALS)}
    for name, (low, high) in parameter_ranges(model).items():
        share = np.clip(random.uniform(-0.2, 1.2, _TRIALS), 0, 1)
        trials[name] = low + share * (high - low) if math.isfinite(high - low) else np.array(model.nominal[name])
    initial = dict(zip(model.initial, evaluate_all(model.initial.values(), trials), strict=True))
    for population in connected_groups(destinations(model)):
        total = sum(np.abs(initial[name]) for name in population) * random.random(_TRIALS) ** 2
        shares = random.random((len(population), _TRIALS)) ** 12
        trials |= dict(zip(population, total * shares / shares.sum(axis=0), strict=True))
    return trials


def _culprit(model: Model, rate: sp.Expr, trials: dict[str, np.ndarray]) -> sp.Expr | None:
    """A term that makes the rate negative, and is negative in a small population too, unlike logistic births."""
    falls = any_negative([rate], [evaluate(rate, trials)], trials)
    few = trials | {name: trials[name] * 1e-9 for name in model.compartments}
    for term in sp.Add.make_args(rate):
        if (falls & any_negative([term], [evaluate(term, few)], few)).any():
            return term
    return None
