"""Warnings where R0 is undefined, or is not that of the model which is run."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from tbua.compute.recording import Recorder
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.slopes import Slopes
from tbua.equilibria.r0.base import NO_CHAIN, OpenStateError
from tbua.equilibria.r0.conditions import drift_without_disease, growing_populations
from tbua.equilibria.r0.moments import is_periodic
from tbua.equilibria.r0.reproduction import reproduction
from tbua.errors import Problem
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.lint.places import locate_rate
from tbua.model.model import Model
from tbua.symbolic.algebra.identity import Fingerprints, scramble
from tbua.symbolic.algebra.terms import multiplied_out, names_in_all, terms_in
from tbua.symbolic.flows import Transfer, guessed_transfers, total_rate
from tbua.symbolic.people import total_of
from tbua.symbolic.population import populations, sum_in_words
from tbua.symbolic.printing.notation import as_text, with_names
from tbua.symbolic.sizing import at_population, keeps_any_size
from tbua.symbolic.structure import changing_names, is_small

# The first cases are often added on top of the population.
_SEED_SHARE = 0.05
_IN_A_DRAW = "in a draw away from the nominal values"


def r0_slips(model: Model) -> Iterator[Problem]:
    for check in (_missing_infections, _unlisted_infections, _moving_state, _other_population, _undefined_r0):
        yield from check(model)


def _missing_infections(model: Model) -> Iterator[Problem]:
    for name, new in model.infection_rates.items():
        if not _contains(model, name):
            written = as_text(model, new)
            cause = f"The new infections `{written}` are not a term of d{name}/dt, so R0 is not that of the equations."
            fix = "Write the same term in both places."
            yield Problem(cause, fix, model.locate("new_infections", name))


def _contains(model: Model, name: str) -> bool:
    new, rate, variables = model.infection_rates[name], model.rates[name], changing_names(model)
    if set(sp.Add.make_args(new)) <= set(sp.Add.make_args(rate)):
        return True
    if is_small(model):
        new, rate, variables = model.new_infections[name], model.equations[name], frozenset(model.compartments)
    present = terms_in(rate, variables)

    def is_present(product: sp.Expr, coefficient: sp.Expr) -> bool:
        if coefficient.is_Number and product.is_Symbol:
            return True  # 2*I has merged with the other multiples of I
        pieces = multiplied_out(present.get(product, sp.S.Zero))
        return all(pieces.get(piece) == number for piece, number in multiplied_out(coefficient).items())

    missing = [c for product, c in terms_in(new, variables).items() if not is_present(product, c)]
    if not missing:
        return True
    # The same term in another spelling leaves no trace of its parameters in the difference.
    names = names_in_all(missing)
    return bool(names) and _fingerprint(model, rate - new, ()) == _fingerprint(model, rate - new, names)


def _fingerprint(model: Model, expression: sp.Expr, moved: Collection[str]) -> int:
    at = Fingerprints({name: scramble(name, "moved") for name in moved})
    for name in model.definitions.needed_by([expression]):
        at.define(name, at(model.definitions[name]))
    return at(expression)


def _unlisted_infections(model: Model) -> Iterator[Problem]:
    """Warn of an infection that `new_infections` lacks. It counts as a transfer, which changes R0's value."""
    r0 = reproduction(model)
    if r0 is None or not (r0.applies or is_periodic(model)):
        return
    infected, listed = set(model.infected), {flow.name for flow in model.flows if flow.is_new_infection}
    declared = {flow.name: flow.line for flow in model.flows}
    flows = [Transfer(x.source, x.target, sp.S.One, symbol(x.name)) for x in model.flows if x.name not in listed]
    flows += guessed_transfers(model)
    flows = [x for x in flows if x.source and x.source not in infected and x.target in infected]
    flows = [x for x in flows if x.target not in model.infection_rates or (listed and x.rate.is_Symbol)]
    graph = SimplifyingGraph()
    empty = {name: graph.zero for name, formula in r0.state_formulas.items() if formula is sp.S.Zero}
    slopes = Slopes(Recorder(graph, model, empty, vanishing=model.infected), infected)
    unlisted = defaultdict(list)
    for flow, gradient in zip(flows, slopes.gradients([flow.rate for flow in flows]), strict=True):
        if gradient and graph.nan not in gradient.values():
            unlisted[flow.target].append(flow)
    for name, each in unlisted.items():
        term = with_names(model, total_rate(each))
        cause = f"`{term}` brings the uninfected into {name}, but R0 does not count it as a new infection."
        entry = declared.get(term, f"{name}: {term}")
        yield Problem(cause, f"Add `{entry}` to `new_infections`.", model.locate("new_infections"))


def _a_draw(model: Model) -> dict[str, float]:
    shares = np.random.default_rng(0).uniform(0.6, 0.9, len(model.varying))
    moved = {name: float(x.quantile(u)) for u, (name, x) in zip(shares, model.varying.items(), strict=True)}
    return model.nominal | moved


def _moving_state(model: Model) -> Iterator[Problem]:
    drifts, when = _steady_drifts(model, model.nominal), "there"
    if not drifts and model.disease_free:
        drifts, when = _steady_drifts(model, _a_draw(model)), _IN_A_DRAW
    for name, drift in drifts.items():
        cause = f"The disease-free state is not an equilibrium: d{name}/dt is {drift:.4g} {when}, not 0."
        if name in model.infected:
            fix = f"R0 assumes that nobody enters {name} while nobody is infected. Check its inflows, and `infected`."
            yield Problem(cause, fix, locate_rate(model, name))
        else:
            fix = f"Give {name} the expression that makes d{name}/dt zero, or leave it out to have it solved for."
            if not _can_be_solved_for(model):
                fix = "R0 is that of the state as given. If that is not what you mean, give the shares that would last."
            yield Problem(cause, fix, model.locate("disease_free", name))


@lru_cache(maxsize=16)
def _can_be_solved_for(model: Model) -> bool:
    """Return whether the compartments that drift would do without their entries under `disease_free`."""
    moving = {*_steady_drifts(model, model.nominal), *_steady_drifts(model, _a_draw(model))}
    try:
        reproduction(replace(model, disease_free={k: x for k, x in model.disease_free.items() if k not in moving}))
    except OpenStateError:
        return False
    return True


def _steady_drifts(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """Return the rates of change in the disease-free state, but for a population that only changes in size."""
    drifts = {name: float(x) for name, x in drift_without_disease(model, values).items() if x}
    growths = growing_populations(model, values)
    growing = {name for growth in growths for name in growth.compartments if name not in growth.drifts}
    return {name: x for name, x in drifts.items() if name not in growing}


def _other_population(model: Model) -> Iterator[Problem]:
    """Warn where R0 is taken at another size than a closed population starts with, unless size cancels."""
    r0 = reproduction(model)
    if r0 is None or not r0.applies or not model.disease_free or model.population:  # that gives both one size
        return
    for members in (x.compartments for x in populations(model) if x.change is sp.S.Zero):
        for values, when in ((model.nominal, "at the nominal values"), (_a_draw(model), _IN_A_DRAW)):
            state = {name: float(x) for name, x in r0.disease_free(values).items()}
            free = sum(state[name] for name in members)
            start = float(
                evaluate(sp.Add(*(model.initial[name] for name in members)), values | model.table_values(values))
            )
            if not (free > 0 and start > 0) or math.isclose(free, start, rel_tol=_SEED_SHARE):
                continue
            resized = r0.at_state(values, state | {name: state[name] * start / free for name in members})
            if abs(resized - r0.at_state(values, state)) > 1e-6 * resized:
                cause = (
                    f"{sum_in_words(members)} is constant, but {when} it is {free:.6g} in the disease-free state and "
                    f"{start:.6g} at the start, so R0 is that of another population than the one simulated."
                )
                fix = "Give `disease_free` the initial total, shared among all the compartments that hold people."
                yield Problem(cause, fix, model.locate("disease_free"))
                break


def returning_population(model: Model) -> Iterator[Problem]:
    """Warn where R0 depends on a study's `population`, and the equations take the population to another size."""
    if not (population := at_population(model).population) or keeps_any_size(model):
        return
    r0, values = reproduction(model), model.nominal
    if r0 is None or not r0.applies:
        return
    state = {name: np.nan_to_num(x) for name, x in r0.disease_free(values).items()}
    point = {**values, **model.table_values(values), **state, "t": model.start}
    wanted, own = map(float, model.evaluate([population.size, total_of(model)], point))
    if own > 0 and not math.isclose(wanted, own, rel_tol=_SEED_SHARE):
        cause = (
            f"The study scales the population to {wanted:.6g}, and R0 is that of this size. But without the disease "
            f"the equations take it to {own:.6g}, where R0 is different."
        )
        fix = "Make births proportional to the population, or give the model itself that size."
        yield Problem(cause, fix, model.locate("new_infections"))


def _undefined_r0(model: Model) -> Iterator[Problem]:
    r0 = reproduction(model)
    is_late = model.final_time is not None  # transmission may begin later
    if r0 and r0.note.startswith(NO_CHAIN) and not is_late:
        fix = "Check that a flow leads from each of `new_infections` to a compartment that infects."
        yield Problem(f"There is no R0: {NO_CHAIN}.", fix, model.locate("new_infections"))
    elif r0 and r0.applies and (reason := r0.why_undefined(model.nominal)):
        fix = "Check those values, the signs in the infected equations, and that `new_infections` lists each infection."
        yield Problem(f"R0 is undefined at the nominal values: {reason}.", fix, model.locate("new_infections"))
