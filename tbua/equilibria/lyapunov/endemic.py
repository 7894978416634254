"""Global stability of the endemic state, by a function of Volterra's type (Korobeinikov 2004; Guo, Li and Shuai 2006).

L = Σ c·(x - x* - x*·log(x/x*)), over the compartments that bear on infection. With z = x/x* and H(z) = z - 1 - log z,
L' is a sum of H over products of the z, in which no coefficient is positive if the equations have this form:

- The susceptibles are born, die and move among themselves at linear rates, and nobody returns to them from infection.
- Each infection is S·g(x), for one infected x. Here g rises and g/x does not, as in mass action or saturation.
- Susceptibles that exchange people send their infections to the infected compartments in the same shares.
- The infected move at linear rates, and all lead to each other.

The weights of the infected are the left null vector of their equations at x*, and a susceptible's is the mean weight of
its new cases. Births make L' negative unless every S is S*, and then only x* can keep it at 0.
no_immunity.py has a second form, which is tried first.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp

from tbua.equilibria.lyapunov.no_immunity import function_without_immunity
from tbua.equilibria.lyapunov.proof import LyapunovFunction, Proof, prove
from tbua.equilibria.lyapunov.region import NoProof, Region, put, terms_of
from tbua.equilibria.lyapunov.volterra import at_equilibrium, volterra_function
from tbua.equilibria.lyapunov.weights import LONGEST_WEIGHT, rounded, weights_for
from tbua.equilibria.r0.reproduction import Reproduction
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate
from tbua.results.typeset import brief_names
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import combine, product_of
from tbua.symbolic.algebra.graphs import connected_groups, strong_components
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.terms import names_in


@dataclass(frozen=True)
class _Infection:
    susceptible: str
    infectious: str
    rate: sp.Expr
    shares: Mapping[str, sp.Expr]  # of it, that each infected compartment gains


def prove_endemic(
    system: SteadySystem,
    r0: Reproduction,
    values: Mapping[str, float],
    state: Mapping[str, float],
    freed: Sequence[Sequence[str]],
) -> Proof | str:
    """Return a proof that holds wherever an endemic state exists, or why there is none. `state` is that at `values`."""
    return prove(partial(_argue, {**values, **state}), system, r0, values, freed)


def _argue(point: Mapping[str, float], region: Region) -> Proof:
    rates = region.with_totals_eliminated(region.rates)
    core = _core(rates)
    is_occupied = bool(core) and all(point[name] > 0 for name in core)
    if is_occupied and (function := function_without_immunity(region, rates, core, point)):
        limits = region.limits
    else:
        rates, limits, core = region.rates, region.equalities, _core(region.rates)
        form = _Form(region, core)
        if not all(point[name] > 0 for name in core):
            raise NoProof("the endemic state leaves a compartment empty")
        function = form.function(point)
    fixed = [x for x in limits if x.is_equality]
    if not np.allclose([evaluate(x.total, point) for x in fixed], [evaluate(x.value, point) for x in fixed], atol=0):
        raise NoProof("the initial total is not the disease-free one")
    if not region.settles(rest := {name: rate for name, rate in rates.items() if name not in core}):
        raise NoProof(f"the equations of {brief_names(rest)} are not shown to be linear and stable")
    return Proof([function], limits)


def _core(rates: Mapping[str, sp.Expr]) -> tuple[str, ...]:
    """Return the first group of compartments that all act on each other, and on which no other acts."""
    return next(iter(strong_components({name: names_in(rate) for name, rate in rates.items()})), ())


class _Form:
    """The equations of the `core`, read as births, linear moves and infections. Raises NoProof if they are more."""

    def __init__(self, region: Region, core: Sequence[str]) -> None:
        self._region, self._core, self._prover = region, core, region.prover
        self._infected = [name for name in core if name in region.model.infected]
        self._healthy = [name for name in core if name not in self._infected]
        if not (self._infected and self._healthy):
            raise NoProof("the equations have no susceptibles that infection draws on")
        terms = {name: dict(terms_of(region.rates[name], core)) for name in core}
        self._births = {name: terms[name].pop(sp.S.One, sp.S.Zero) for name in self._healthy}
        self._moves = {
            i: {j: terms[i].pop(symbol(j)) for j in own if symbol(j) in terms[i]}
            for own in (self._healthy, self._infected)
            for i in own
        }
        self._infections = [self._infection(name, x, terms) for name in self._healthy for x in list(terms[name])]
        if odd := [name for name in self._infected if terms[name]]:
            raise NoProof(f"the equation of {odd[0]} has more than infections and linear moves")
        self._groups = connected_groups({name: self._moves[name] for name in self._healthy})
        self._check_moves()
        self._shares = [self._shares_of(group) for group in self._groups]

    def _infection(self, name: str, product: sp.Expr, terms: Mapping[str, dict[sp.Expr, sp.Expr]]) -> _Infection:
        loss, force = -terms[name].pop(product), product / symbol(name)
        sources = sorted(names_in(force).intersection(self._core))
        if product.is_Symbol:
            raise NoProof("the infected feed back into the susceptibles, as they do when immunity wanes")
        if len(sources) != 1 or sources[0] not in self._infected or not self._prover.is_positive(loss):
            raise NoProof(
                f"the force of infection on {name} is not of the usual form, as when it is divided by a changing total"
            )
        source, prover = symbol(sources[0]), self._prover
        slopes = [force.diff(source), -(force / source).diff(source)]
        if not (prover.is_positive(force) and all(map(prover.is_nonnegative, slopes))):
            raise NoProof(f"the force of infection is not shown to rise with {source}, and at most in proportion")
        shares = {x: product_of(terms[x].pop(product), 1 / loss) for x in self._infected if product in terms[x]}
        if not (shares and all(map(prover.is_positive, shares.values()))):
            raise NoProof(f"not all that infection takes from {name} is shown to make new cases")
        return _Infection(name, source.name, loss * product, shares)

    def _check_moves(self) -> None:
        moves, prover = self._moves, self._prover
        between = [x for i, row in moves.items() for j, x in row.items() if i != j]
        deaths = [-sp.Add(*(moves[i].get(j, sp.S.Zero) for i in self._healthy)) for j in self._healthy]
        if not (
            all(map(prover.is_positive, between)) and all(map(prover.is_nonnegative, [*deaths, *self._births.values()]))
        ):
            raise NoProof("a rate of birth, death or transfer is not shown to be positive")
        if not all(any(prover.is_positive(self._births[name]) for name in group) for group in self._groups):
            raise NoProof("the susceptibles have no constant births")
        sources = {i: [*moves[i], *(x.infectious for x in self._infections if i in x.shares)] for i in self._infected}
        if len(strong_components(sources)) > 1:
            raise NoProof("there are several strains")

    def _shares_of(self, group: Sequence[str]) -> Mapping[str, sp.Expr]:
        first, *others = (x.shares for x in self._infections if x.susceptible in group)
        if not all(x.keys() == first.keys() and all(is_zero(x[name] - first[name]) for name in x) for x in others):
            raise NoProof(f"the infections of {brief_names(group)} do not all take the same course")
        return first

    def function(self, point: Mapping[str, float]) -> LyapunovFunction:
        formulas = self._weight_formulas(at_equilibrium(self._core))
        return volterra_function(self._region.model, formulas or self._weight_numbers(point), is_numeric=not formulas)

    def _weight_formulas(self, steady: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        """Return the weights, if there is one group of susceptibles and they are short; else none."""
        if len(self._groups) > 1:
            return {}
        forces = defaultdict(list)
        for x in self._infections:
            forces[x.infectious].append(put(x.rate / symbol(x.infectious), steady))
        try:
            losses = {i: {j: -x for j, x in self._moves[i].items()} for i in self._infected}
            weights = weights_for({name: combine(each) for name, each in forces.items()}, losses)
        except NoClosedForm:
            return {}
        return (
            dict.fromkeys(self._healthy, sp.S.One) | weights
            if max(map(size, weights.values())) <= LONGEST_WEIGHT
            else {}
        )

    def _weight_numbers(self, point: Mapping[str, float]) -> dict[str, sp.Expr]:
        place = {name: i for i, name in enumerate(self._infected)}
        flows = np.zeros((len(place), len(place)))
        for i in place:
            for j, rate in self._moves[i].items():
                flows[place[i], place[j]] += evaluate(rate, point) * point[j]
        for infection in self._infections:
            for i, share in infection.shares.items():
                flows[place[i], place[infection.infectious]] += evaluate(share * infection.rate, point)
        weights = dict(zip(place, np.linalg.svd(flows)[0][:, -1], strict=True))
        for group, shares in zip(self._groups, self._shares, strict=True):
            weights |= dict.fromkeys(group, sum(weights[name] * evaluate(x, point) for name, x in shares.items()))
        return rounded(list(weights), np.array(list(weights.values())))
