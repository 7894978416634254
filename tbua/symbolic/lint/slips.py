"""Warnings about slips in a model that is valid as a file."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import sympy as sp

from tbua.errors import Problem
from tbua.expressions.functions import TIME
from tbua.expressions.numeric import evaluate
from tbua.model.model import Model
from tbua.symbolic.algebra.forms import powers
from tbua.symbolic.algebra.identity import depends_on
from tbua.symbolic.algebra.linearise import Linearisation, NotDifferentiable
from tbua.symbolic.algebra.terms import multiplied_out, names_in, names_in_all, terms_in
from tbua.symbolic.equilibria.steady import drift_without_disease
from tbua.symbolic.flows import is_multiple, total_rate, transfers
from tbua.symbolic.lint.flow_slips import flow_slips
from tbua.symbolic.population import populations
from tbua.symbolic.positivity import positivity
from tbua.symbolic.printing.notation import as_text, with_names
from tbua.symbolic.r0.reproduction import NO_CHAIN, reproduction

# A normal distribution always reaches below zero. Further out than this, no study draws from it.
_NEGLIGIBLE_TAIL = 1e-6
# The first cases are often added on top of the population.
_SEED_SHARE = 0.05
_IN_A_DRAW = "in a draw away from the nominal values"


def lint(model: Model, used_elsewhere: Collection[str] = ()) -> list[Problem]:
    """The model's warnings, by line. `used_elsewhere` names the parameters that a study reads.

    Raises TbuaError if the model needs `disease_free`.
    """
    problems = [
        *model.warnings,
        *_unused(model, used_elsewhere),
        *_outside_range(model),
        *_negative_rates(model),
        *flow_slips(model),
        *_going_negative(model),
        *_missing_infections(model),
        *_unlisted_infections(model),
        *_moving_state(model),
        *_other_population(model),
        *_undefined_r0(model),
    ]
    return sorted(problems, key=lambda x: (x.location.file, x.location.line or 0) if x.location else ("", 0))


def _unused(model: Model, used_elsewhere: Collection[str]) -> Iterator[Problem]:
    sections = (model.equations, model.initial, model.disease_free, model.new_infections)
    used = names_in_all([*(x for s in sections for x in s.values()), *(x.expression for x in model.outcomes.values())])
    for name in model.parameters:
        if name not in used and name not in used_elsewhere:
            fix = "Use it where it belongs (another name may stand there by mistake), or remove it."
            yield Problem(f"The parameter `{name}` is never used.", fix, model.locate("parameters", name))


def _outside_range(model: Model) -> Iterator[Problem]:
    for name, distribution in model.varying.items():
        value, low, high = model.parameters[name].value, distribution.low, distribution.high
        if not low <= value <= high:
            cause = f"The nominal value of `{name}`, {value:g}, is outside its range, {low:g} to {high:g}."
            fix = "Correct the value or the range: the forward indices use the one, and the draws the other."
            yield Problem(cause, fix, model.locate("parameters", name))


def _negative_rates(model: Model) -> Iterator[Problem]:
    for name, distribution in model.varying.items():
        if distribution.low < 0 and _is_rate(model, name) and distribution.quantile(_NEGLIGIBLE_TAIL) < 0:
            cause = f"`{name}` is a rate, but its {distribution.kind} distribution reaches below zero."
            fix = "Give it a `range` that starts at 0 or above, or use a lognormal or gamma distribution."
            yield Problem(cause, fix, model.locate("parameters", name))


def _is_rate(model: Model, name: str) -> bool:
    """Whether its sign is that of a flow. A phase, or the e of beta*(1 + e), may be negative."""
    parameter = model.parameters[name]
    if parameter.value < 0 or -np.inf < parameter.valid[0] < 0:
        return False
    for flow in transfers(model):
        pieces = multiplied_out(flow.coefficient)
        for piece in pieces:
            is_factor = any(base.is_Symbol and base.name == name for base in powers(piece)[1])
            if is_factor and not any(other != piece and is_multiple(piece, other) for other in pieces):
                return True
    return False


def _going_negative(model: Model) -> Iterator[Problem]:
    for name, term in positivity(model).culprits.items():
        cause = f"{name} can go negative: `{with_names(model, term)}` lowers it even when it is empty."
        fix = f"Check that term's sign and the ranges of its parameters. A flow out of {name} has {name} as a factor."
        yield Problem(cause, fix, model.locate("equations", name))


def _missing_infections(model: Model) -> Iterator[Problem]:
    for name, new in model.new_infections.items():
        if not _contains(model, name, new):
            written = as_text(model, model.as_written.get(("new_infections", name), new))
            cause = f"The new infections `{written}` are not a term of d{name}/dt, so R0 is not that of the equations."
            fix = "Write the same term in both places."
            yield Problem(cause, fix, model.locate("new_infections", name))


def _contains(model: Model, name: str, new: sp.Expr) -> bool:
    compartments = frozenset(model.compartments)
    present = terms_in(model.equations[name], compartments)

    def is_present(product: sp.Expr, coefficient: sp.Expr) -> bool:
        if coefficient.is_Number and product.is_Symbol:
            return True  # 2*I has merged with the other multiples of I
        pieces = multiplied_out(present.get(product, sp.S.Zero))
        return all(pieces.get(piece) == number for piece, number in multiplied_out(coefficient).items())

    missing = [c for product, c in terms_in(new, compartments).items() if not is_present(product, c)]
    if not missing:
        return True
    # The same term in another spelling leaves no trace of its parameters in the difference.
    return bool(names_in_all(missing)) and not depends_on(model.equations[name] - new, names_in_all(missing))


def _unlisted_infections(model: Model) -> Iterator[Problem]:
    """An infection that `new_infections` lacks counts as a transfer, which changes R0's value."""
    r0 = reproduction(model)
    if r0 is None or not r0.applies:
        return
    linear = Linearisation(model, r0.state.empty, model.infected)
    unlisted = defaultdict(list)
    for flow in transfers(model):
        is_infection = flow.source and flow.source not in model.infected and flow.target in model.infected
        if is_infection and flow.target not in model.new_infections and _has_slope(linear, flow.rate):
            unlisted[flow.target].append(flow)
    for name, flows in unlisted.items():
        term = with_names(model, total_rate(flows))
        cause = f"`{term}` brings the uninfected into {name}, but R0 does not count it as a new infection."
        yield Problem(cause, f"Add `{name}: {term}` to `new_infections`.", model.locate("new_infections"))


def _has_slope(linear: Linearisation, rate: sp.Expr) -> bool:
    try:
        return bool(linear(rate).slopes)
    except NotDifferentiable:
        return False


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
            yield Problem(cause, fix, model.locate("equations", name))
        else:
            fix = f"Give {name} the expression that makes d{name}/dt zero, or leave it out to have it solved for."
            yield Problem(cause, fix, model.locate("disease_free", name))


def _steady_drifts(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    drifts = drift_without_disease(model, values)
    return {name: float(x) for name, x in drifts.items() if x and TIME.name not in names_in(model.equations[name])}


def _other_population(model: Model) -> Iterator[Problem]:
    """A closed population keeps its initial size. R0 at another size is not that of the runs, unless size cancels."""
    r0 = reproduction(model)
    if r0 is None or not r0.applies or not model.disease_free:
        return
    for members in (x.compartments for x in populations(model) if x.change is sp.S.Zero):
        for values, when in ((model.nominal, "at the nominal values"), (_a_draw(model), _IN_A_DRAW)):
            state = {name: float(x) for name, x in r0.disease_free(values).items()}
            free = sum(state[name] for name in members)
            start = float(evaluate(sp.Add(*(model.initial[name] for name in members)), values))
            if not (free > 0 and start > 0) or math.isclose(free, start, rel_tol=_SEED_SHARE):
                continue
            resized = r0.at_state(values, state | {name: state[name] * start / free for name in members})
            if abs(resized - r0.at_state(values, state)) > 1e-6 * resized:
                cause = (
                    f"{' + '.join(members)} is constant, but {when} it is {free:.6g} in the disease-free state and "
                    f"{start:.6g} at the start, so R0 is that of another population than the one simulated."
                )
                fix = "Give `disease_free` the initial total, shared among all the compartments that hold people."
                yield Problem(cause, fix, model.locate("disease_free"))
                break


def _undefined_r0(model: Model) -> Iterator[Problem]:
    r0 = reproduction(model)
    if r0 and r0.note.startswith(NO_CHAIN):
        fix = "Check that a flow leads from each of `new_infections` to a compartment that infects."
        yield Problem(f"There is no R0: {NO_CHAIN}.", fix, model.locate("new_infections"))
    elif r0 and r0.applies and (reason := r0.why_undefined(model.nominal)):
        fix = "Check those values, the signs in the infected equations, and that `new_infections` lists each infection."
        yield Problem(f"R0 is undefined at the nominal values: {reason}.", fix, model.locate("new_infections"))
