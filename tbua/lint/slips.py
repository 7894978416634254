"""Warnings about slips in a model that is valid as a file."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from tbua.errors import Problem
from tbua.expressions.functions import symbol
from tbua.lint.flow_slips import flow_slips
from tbua.lint.places import locate_rate
from tbua.lint.r0_slips import r0_slips
from tbua.model.model import Model
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.forms import powers
from tbua.symbolic.algebra.terms import multiplied_out, names_in
from tbua.symbolic.flows import is_multiple, transfers
from tbua.symbolic.positivity import positivity
from tbua.symbolic.printing.notation import as_text, with_names
from tbua.symbolic.ranges import Reach

# A normal distribution always reaches below zero. Further out than this, no study draws from it.
_NEGLIGIBLE_TAIL = 1e-6
_LABELS_AND_NUMBERS = re.compile(r"\[[^]]*\]|-?\d[\d.e+-]*")


def lint(model: Model, used_elsewhere: Collection[str] = (), reach: Reach | None = None) -> list[Problem]:
    """Return the model's warnings, by line. `used_elsewhere` names the parameters that a study reads.

    Raises TbuaError if the model needs `disease_free`.
    """
    problems = [
        *_unused(model, used_elsewhere),
        *_outside_range(model),
        *_negative_rates(model),
        *flow_slips(model),
        *_going_negative(model, reach),
        *r0_slips(model),
    ]
    problems = [*model.warnings, *_once_for_each_array(problems)]
    return sorted(problems, key=lambda x: (x.location.file, x.location.line or 0) if x.location else ("", 0))


def _once_for_each_array(problems: Iterable[Problem]) -> Iterator[Problem]:
    alike = defaultdict(list)
    for problem in problems:
        pattern = _LABELS_AND_NUMBERS.sub("", problem.cause) if "[" in problem.cause else problem.cause
        alike[problem.location, pattern].append(problem)
    for first, *others in alike.values():
        more = f" Likewise for {len(others):,} more element{'s' if len(others) > 1 else ''}." if others else ""
        yield replace(first, cause=first.cause + more)


def _unused(model: Model, used_elsewhere: Collection[str]) -> Iterator[Problem]:
    sections = (model.rates, model.initial, model.disease_free, model.infection_rates)
    expressions = [*(x for s in sections for x in s.values()), *(x.written for x in model.outcomes.values())]
    for event in model.events.values():
        expressions += [x for x in (*event.times, event.every, event.until) if x is not None]
        expressions += event.assignments.values()
    expressions += [] if model.period is None else [model.period]
    dependence = model.dependence
    expressions += [side for constraint in dependence.constraints for side in constraint.sides]
    used = model.reads([*expressions, *map(symbol, used_elsewhere)]).union(*dependence.correlations, *dependence.shares)
    used.update(dependence.table.names if dependence.table else ())
    # An array may well have an element that no flow needs, as the oldest have no rate of ageing.
    arrays = {split_element(name)[0] for name in used if name in model.parameters}
    for name, parameter in model.parameters.items():
        if name not in used and (parameter.distribution or split_element(name)[0] not in arrays):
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
    """Return whether a parameter's sign is that of a flow. A phase, or the e of beta*(1 + e), may be negative."""
    parameter = model.parameters[name]
    if parameter.value < 0 or -np.inf < parameter.valid[0] < 0:
        return False
    for flow in transfers(model):
        rate = model.definitions.get(getattr(flow.product, "name", ""), sp.S.One) * flow.coefficient
        pieces = multiplied_out(rate) if name in names_in(rate) else {}
        for piece in pieces:
            is_factor = any(base.is_Symbol and base.name == name for base in powers(piece)[1])
            if is_factor and not any(other != piece and is_multiple(piece, other) for other in pieces):
                return True
    return False


def _going_negative(model: Model, reach: Reach | None) -> Iterator[Problem]:
    found, lines = positivity(model, reach), {flow.name: flow.line for flow in model.flows}
    for name, term in found.culprits.items():
        cause = f"{name} can go negative: `{with_names(model, term)}` lowers it even when it is empty."
        fix = f"Check that term's sign and the ranges of its parameters. A flow out of {name} has {name} as a factor."
        flow = next((lines[x] for x in names_in(term) if x in lines), None)
        yield Problem(cause, fix, model.locate("flows", flow) if flow else locate_rate(model, name))
    for name in found.negative_starts:
        cause = f"{name} can start below zero, at `{as_text(model, model.initial[name])}`."
        yield Problem(cause, "Check the value, and the ranges of its parameters.", model.locate("initial", name))
    for event, name in found.events:
        fix = f"Take a share of {name}, or no more than it holds, with `min`."
        yield Problem(f"The event `{event}` can make {name} negative.", fix, model.locate("events", event))
