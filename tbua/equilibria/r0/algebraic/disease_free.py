"""The disease-free state: the infected are 0, those under `disease_free` are as given, and the rest are solved for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from tbua.compute.jacobian import Jacobian
from tbua.equilibria.r0.algebraic.settling import SettlingGroup, settle
from tbua.equilibria.r0.attractors import probe_draws
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate_all
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import attempt, size
from tbua.symbolic.algebra.forms import substitute
from tbua.symbolic.algebra.graphs import NameGraph, strong_components, upstream
from tbua.symbolic.algebra.identity import Fingerprints, scramble
from tbua.symbolic.algebra.linearise import Linearisation
from tbua.symbolic.algebra.terms import names_in, names_in_all

_LONGEST_STATE = 80


@dataclass(frozen=True, eq=False)
class AlgebraicState:
    """A small model's disease-free state, as groups of compartments that are solved for in turn.

    A compartment in none of the groups has no value: it is open, moves with time, or reads one that does.
    """

    model: Model
    groups: Sequence[SettlingGroup]  # each after those that it reads
    formulas: Mapping[str, sp.Expr]  # in parameters alone, where that is short; the infected too
    open: tuple[str, ...]  # their equations do not fix them
    reads: NameGraph  # the compartments, parameters and `t` in each uninfected equation, with no disease

    @property
    def empty(self) -> tuple[str, ...]:
        return tuple(name for name, formula in self.formulas.items() if formula is sp.S.Zero)

    @property
    def starts_from(self) -> frozenset[str]:
        """The parameters of the initial values that choose among several stable states."""
        return names_in_all(x for group in self.groups for x in group.initial)

    def behind(self, names: Collection[str]) -> "AlgebraicState":
        """Return the state with only the groups that it takes to find these compartments."""
        needed = upstream(self.reads, names)
        groups = [group for group in self.groups if needed & group.equations.keys()]
        return replace(self, groups=groups, open=tuple(name for name in self.open if name in needed))

    def values(self, values: Values) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the groups' compartments, and the draws in which that state is negative or unstable."""
        state: dict[str, np.ndarray] = {}
        useless = np.asarray(False)
        with np.errstate(all="ignore"):
            for group in self.groups:
                found, wrong = group.values({**values, **state})
                state, useless = state | found, useless | wrong
        return state, useless

    def slopes(self, point: Mapping[str, float], parameters: Sequence[str]) -> dict[str, np.ndarray]:
        """Return each compartment's derivatives by the parameters. `point` holds the parameters and the state."""
        found = dict(zip(parameters, np.eye(len(parameters)), strict=True))
        for group in self.groups:
            names = list(group.equations)
            if group.solution is not None:
                rows = chain([group.solution[name] for name in names], point, found)
            else:
                own = Jacobian.of(group.equations.values(), names)(point)[1]
                rows = np.linalg.solve(own, -chain(list(group.equations.values()), point, found))
            found |= dict(zip(names, rows, strict=True))
        return found

    def fingerprints(self, fixed: Mapping[str, int]) -> Fingerprints:
        """Return fingerprints in which each compartment stands for its disease-free value."""
        at = Fingerprints(fixed)
        for group in self.groups:
            inputs = sorted(names_in_all([*group.equations.values(), *group.initial]) - group.equations.keys())
            for name in group.equations:
                known = at(group.solution[name]) if group.solution else scramble(name, *map(at, map(symbol, inputs)))
                at.define(name, known)
        return at


def chain(expressions: Sequence[sp.Expr], point: Values, slopes: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the derivatives [expression, parameter], given those of the names in the expressions."""
    names = sorted(names_in_all(expressions) & slopes.keys())
    partials = Jacobian.of(expressions, names)(point)[1]
    total = np.zeros((len(expressions), len(next(iter(slopes.values()), ()))))
    with np.errstate(invalid="ignore"):
        for name, column in zip(names, partials.T, strict=True):
            total += np.where(slopes[name] == 0, 0.0, column[:, None] * slopes[name])
    return total


def population_scale(model: Model) -> float:
    """Return a size that is typical of the model's compartments."""
    nominal = {**model.nominal, **model.table_values(model.nominal)}
    sizes = [abs(float(value)) for value in evaluate_all(model.initial.values(), nominal)]
    return max((value for value in sizes if 0 < value < np.inf), default=1.0)


@lru_cache(maxsize=128)
def disease_free_state(model: Model) -> AlgebraicState:
    healthy = Linearisation(model, model.infected)
    equations = {
        name: model.disease_free[name] - symbol(name) if name in model.disease_free else healthy.value(equation)
        for name, equation in model.equations.items()
        if name not in model.infected
    }
    reads = {name: names_in(equation) for name, equation in equations.items()}
    formulas = dict.fromkeys(model.infected, sp.S.Zero)
    nominal, scale = model.nominal, population_scale(model)
    groups, left_open = list[SettlingGroup](), list[str]()
    for names in strong_components(reads):
        emptied = Linearisation(model, [name for name, formula in formulas.items() if formula is sp.S.Zero])
        own = {name: emptied.value(equations[name]) for name in names}
        inputs = names_in_all(own.values()) - set(names)
        if inputs - nominal.keys():
            continue
        with np.errstate(all="ignore"):
            group = None if sp.nan in own.values() else settle(own, nominal, scale)
            if group is None:
                left_open += names
                continue
            if group.losses is None:
                probes = probe_draws(model)
                probes |= AlgebraicState(model, groups, {}, (), reads).values(probes)[0]
                group = group.checked_from([model.initial[name] for name in names], probes)
            nominal |= {name: float(value) for name, value in group.values(nominal)[0].items()}
        groups.append(group)
        formulas |= _in_parameters(group, formulas, model)
    return AlgebraicState(model, groups, formulas, tuple(name for name in equations if name in left_open), reads)


def _in_parameters(group: SettlingGroup, known: Mapping[str, sp.Expr], model: Model) -> dict[str, sp.Expr]:
    formulas = {
        name: attempt(partial(substitute, formula, known))
        for name, formula in (group.solution or {}).items()
        if names_in(formula) <= known.keys() | model.parameters.keys()
    }
    return {
        name: formula for name, formula in formulas.items() if formula is not None and size(formula) <= _LONGEST_STATE
    }
