"""The probability that one case starts an outbreak, from the branching process at the disease-free state."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import Values
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.results.reasons.chance import NO_BRANCHING, RATES_HELD
from tbua.simulators.reproduction.number import number_of
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.conditions import Conditions
from tbua.stats.failures import too_many_failed
from tbua.symbolic.transitions import transitions

_MOST_DRAWS, _MOST_VALUES = 10_000, 2**22
_TRACE = 1e-30  # of a person: a rate over this is its slope
_NEWTON_STEPS = 40  # at the threshold, each halves the error


def outbreak_rows(ensemble: Ensemble) -> Iterator[dict[str, Any]]:
    model = ensemble.experiment.model
    size = len(model.infected) * max(len(model.infected), len(transitions(model)))
    part = HypercubePart(ensemble, min(_MOST_DRAWS, max(_MOST_VALUES // size, 1)))
    # The nominal values go last.
    values = model.nominal | {name: np.append(x, model.parameters[name].value) for name, x in part.draws.items()}
    is_timed = bool(model.events) or TIME.name in model.reads(model.rates.values())
    for scenario in (BASELINE, *ensemble.experiment.scenarios):
        conditions = Conditions(Agenda(model, ensemble.experiment.timeline, scenario), values, part.n + 1)
        if why := _obstacle(conditions, scenario):
            yield {"scenario": scenario.name, "compartment": "", "note": NO_BRANCHING(why=why)}
            continue
        for name, chances in zip(model.infected, _probabilities(conditions, scenario), strict=True):
            drawn, failed = chances[:-1], np.isnan(chances[:-1])
            row = {"scenario": scenario.name, "compartment": name, "nominal": chances[-1], "n": (~failed).sum()}
            if not failed.all() and not too_many_failed(int(failed.sum()), part.n):
                row |= dict(zip(("q025", "median", "q975"), np.nanquantile(drawn, [0.025, 0.5, 0.975]), strict=True))
                row["mean"] = np.nanmean(drawn)
            yield row | {"note": notes.join(RATES_HELD if is_timed else "", part.failure_note(failed), part.note)}


def _obstacle(conditions: Conditions, scenario: Scenario) -> str:
    model = conditions.agenda.model
    if (number := number_of(model, R0, scenario)).note:
        return number.note
    if number.is_periodic:
        return "in a model with a cycle, the probability depends on when the case arrives"
    return "the scenario changes values during the run" if conditions.agenda.courses.changes else ""


@np.errstate(all="ignore")
def _probabilities(conditions: Conditions, scenario: Scenario) -> np.ndarray:
    """Return [compartment of the first case, draw]; NaN in a draw that has no R0."""
    model, count = conditions.agenda.model, conditions.count
    number = number_of(model, R0, scenario)
    r0, _ = number.values(conditions.baseline, count)
    free = number.disease_free(number.parameters(conditions.baseline), count)
    point = dict.fromkeys(model.compartments, 0.0) | conditions.at(model.start) | free | {TIME.name: model.start}
    rates, changes = _rates_for_each_case(model, point, count)
    usable = np.isfinite(rates).all(axis=(1, 2)) & np.isfinite(r0) & ~conditions.invalid
    # Where a case removes another, lines of descent are not independent.
    removes = (changes + np.eye(len(model.infected))[:, None] < 0).any(axis=2)
    usable &= ~((rates > 0) & removes).any(axis=(1, 2))
    found = np.where(usable, 0.0, np.nan) * np.ones((len(model.infected), 1))
    if (grows := usable & (r0 > 1)).any():
        found[:, grows] = 1 - _extinction(rates[grows], changes).T
    return found


def _rates_for_each_case(model: Model, point: Values, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates that one case adds, as [draw, its compartment, transition], and [transition, change]."""
    acting = [x for x in transitions(model) if not x.changes.keys().isdisjoint(model.infected)]
    size = len(model.infected)
    traces = {name: _TRACE * np.eye(size)[i][:, None] for i, name in enumerate(model.infected)}
    without = dict.fromkeys(model.infected, 0.0)
    with_case, alone = (model.evaluate([x.rate for x in acting], {**point, **own}) for own in (traces, without))
    # A share such as I/(I + J) is 0/0 without a case.
    added = [
        np.broadcast_to((a - np.nan_to_num(b)) / _TRACE, (size, count)) for a, b in zip(with_case, alone, strict=True)
    ]
    rates = np.array(added).T
    changes = np.array([[x.changes.get(name, 0) for name in model.infected] for x in acting])
    return np.where(abs(rates) < 1e-20, 0, rates), changes


def _extinction(rates: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Return [draw, compartment]: the least fixed point of the offspring's generating function, by Newton from 0."""
    size = rates.shape[1]
    cases, moves = np.nonzero(rates.any(axis=0))
    totals = rates.sum(axis=2)
    shares = np.nan_to_num(rates[:, cases, moves] / totals[:, cases])
    offspring = changes[moves] + np.eye(size, dtype=int)[cases]
    extinct = np.zeros(totals.shape)
    for _ in range(_NEWTON_STEPS):
        value, slopes = 1.0 * (totals == 0), np.zeros((len(rates), size, size))
        for case, share, children in zip(cases, shares.T, offspring, strict=True):
            kinds = np.flatnonzero(children > 0)
            value[:, case] += share * np.prod(extinct[:, kinds] ** children[kinds], axis=1)
            for kind in kinds:
                others = np.prod(extinct[:, kinds] ** (children[kinds] - (kinds == kind)), axis=1)
                slopes[:, case, kind] += share * children[kind] * others
        step = np.linalg.solve((1 + 1e-13) * np.eye(size) - slopes, (value - extinct)[..., None])[..., 0]
        extinct = (extinct + step).clip(0, 1)
        if abs(step).max() < 1e-12:
            break
    return np.where(extinct > 1 - 1e-9, 1, extinct)
