"""Global stability of the disease-free state where R0 < 1, after Shuai and van den Driessche (2013).

Write the infected as x' = (F - V)x - f, and let ω be the left Perron vector of V⁻¹F. Then Q = ωV⁻¹x has
Q' = (R0 - 1)·ωx - ωV⁻¹f. Where the last term is not negative on a bounded region that solutions never leave, the
infection dies out. Strains are taken in turn, each where those before it are gone. What is left must be linear and
stable. The state is then the only solution that stays in the region for all time, and so attracts all of it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np
import sympy as sp

from tbua.equilibria.lyapunov.proof import LyapunovFunction, Proof, prove
from tbua.equilibria.lyapunov.region import NoProof, Region, put, terms_of
from tbua.equilibria.lyapunov.weights import LONGEST_WEIGHT, rounded, weight_names, weights_for
from tbua.equilibria.r0.algebraic.next_generation import NextGeneration
from tbua.equilibria.r0.algebraic.reproduction import AlgebraicReproduction
from tbua.equilibria.r0.reproduction import Reproduction
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate_all
from tbua.model.reproduction_number import R0
from tbua.results.typeset import brief_names
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.forms import FormulaMatrix, combine, powers, product_of, substitute
from tbua.symbolic.algebra.graphs import strong_components
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.structure import free_name


def prove_disease_free(
    system: SteadySystem, r0: Reproduction, values: Mapping[str, float], freed: Sequence[Sequence[str]]
) -> Proof | str:
    """Return a proof that holds wherever R0 < 1, or why there is none. `freed` is as for `prove`."""
    if not isinstance(r0, AlgebraicReproduction):
        return "the model is too large for the algebra"
    if lasting := [name for name in system.model.infected if name not in system.names]:
        return f"nobody leaves {brief_names(lasting)}"
    return prove(partial(_argue, r0.matrix, values), system, r0, values, freed)


def _argue(matrix: NextGeneration, values: Mapping[str, float], region: Region) -> Proof:
    rates = dict(region.rates)
    infected = [name for name in region.model.infected if name in rates]
    new, moves = (_at_rest(x, infected, region) for x in (matrix.new, matrix.moves))
    groups = strong_components({name: [*new[name], *moves[name]] for name in infected})
    if not region.is_bounded and [set(group) for group in groups] != [set(region.state)]:
        raise NoProof("the population is not shown to be bounded")
    gone: list[_Group] = []
    while found := next((x for names in groups if (x := _Group(names, new, moves, rates, region)).dies_out()), None):
        gone.append(found)
        groups.remove(found.names)
        empty = dict.fromkeys(found.names, sp.S.Zero)
        rates = {name: put(rate, empty) for name, rate in rates.items() if name not in empty}
    is_whole = region.settles(rates) or region.settles(region.with_totals_eliminated(rates))
    if groups and not is_whole:
        names = brief_names(max(groups, key=lambda group: any(new[name] for name in group)))
        raise NoProof(f"the usual Lyapunov function of {names} is not shown to fall throughout an invariant region")
    strains = [group for group in gone if group.new]
    marks = [""] if len(strains) == 1 == len(matrix.strains) else [f"_{i + 1}" for i in range(len(strains))]
    return Proof([x.function(mark, values) for x, mark in zip(strains, marks, strict=True)], region.limits, is_whole)


def _at_rest(matrix: FormulaMatrix, names: Sequence[str], region: Region) -> FormulaMatrix:
    rows = {i: {j: region.with_values(x) for j, x in matrix[i].items() if j in names} for i in names}
    rows = {i: {j: substitute(x, region.state) for j, x in row.items()} for i, row in rows.items()}
    return {i: {j: x for j, x in row.items() if not is_zero(x)} for i, row in rows.items()}


class _Group:
    """Infected compartments that all lead to each other: a strain, or a stage that infects nobody."""

    def __init__(
        self,
        names: tuple[str, ...],
        new: FormulaMatrix,
        moves: FormulaMatrix,
        rates: Mapping[str, sp.Expr],
        region: Region,
    ) -> None:
        self.names, self._rates, self._region = names, rates, region
        new, self._moves = ({i: {j: x for j, x in m[i].items() if j in names} for i in names} for m in (new, moves))
        self.new = {i: row for i, row in new.items() if row}
        self._shortfalls = {i: _dot(new[i]) - _dot(self._moves[i]) - rates[i] for i in names}  # f

    def dies_out(self) -> bool:
        region = self._region
        # Unless F is not negative and V drains, a formula for R0 can be under 1 while the infection grows.
        if not self._is_regular:
            return False
        if all(map(region.is_nonnegative, self._shortfalls.values())):
            return True  # by comparison with x' = (F - V)x
        if not self.new or self._has_other_kinds:
            return False
        try:
            weights = self._weights
        except NoClosedForm:
            return False
        return (
            all(map(region.prover.is_positive, [*weights.values(), *self._infectiousness.values()]))
            and region.is_nonnegative(sp.Add(*(weights[name] * x for name, x in self._shortfalls.items())))
            and self._empties_with_the_infectious()
        )

    @property
    def _is_regular(self) -> bool:
        drains = self._region.settles({name: -_dot(row) for name, row in self._moves.items()})
        return drains and all(self._region.prover.is_nonnegative(x) for row in self.new.values() for x in row.values())

    @cached_property
    def _infectiousness(self) -> dict[str, sp.Expr]:
        """The first row of F, scaled to start with 1. It is ω where F has rank one."""
        row = next(iter(self.new.values()))
        first = next(iter(row.values()))
        return {name: product_of(x, 1 / first) for name, x in row.items()}

    @cached_property
    def _first_kind(self) -> dict[str, sp.Expr]:
        """The rows of F that are multiples of the first, each as its multiple of `_infectiousness`."""
        omega = self._infectiousness
        first = next(iter(omega))
        rows = ((name, row) for name, row in self.new.items() if row.keys() == omega.keys())
        return {
            name: row[first] for name, row in rows if all(is_zero(x - row[first] * omega[j]) for j, x in row.items())
        }

    @property
    def _has_other_kinds(self) -> bool:
        return len(self._first_kind) < len(self.new)

    @cached_property
    def _weights(self) -> dict[str, sp.Expr]:
        """ωV⁻¹. Other kinds of infection count as moves, which gives a type reproduction number, and no roots."""
        moves = {name: dict(row) for name, row in self._moves.items()}
        for name in self.new.keys() - self._first_kind.keys():
            moves[name] |= {j: moves[name].get(j, sp.S.Zero) - x for j, x in self.new[name].items()}
        return weights_for(self._infectiousness, moves)

    def _empties_with_the_infectious(self) -> bool:
        """Return whether the infectious can stay at 0 only if the whole strain does, as LaSalle's principle needs."""
        empty = dict.fromkeys(self._infectiousness, sp.S.Zero)

        def feeds(source: str, target: str) -> bool:
            rate = -self._moves[target].get(source, sp.S.Zero)
            rest = put(self._rates[target], empty) - rate * symbol(source)
            return self._region.prover.is_positive(rate) and self._region.is_nonnegative(rest)

        while found := [x for x in self.names if x not in empty and any(feeds(x, target) for target in empty)]:
            empty |= dict.fromkeys(found, sp.S.Zero)
        return len(empty) == len(self.names)

    def function(self, mark: str, values: Mapping[str, float]) -> LyapunovFunction:
        """Return Q with its derivative. `mark` tells it from the other strains'."""
        model = self._region.model
        name, remainder = (free_name(model, letter + mark) for letter in "Qg")
        try:
            if max(map(size, self._weights.values())) > LONGEST_WEIGHT:
                raise NoClosedForm
            short, definitions = weight_names(model, "c", self._weights)
            shortfalls = {x: self._tidy(f) for x, f in self._shortfalls.items()}
            number = (
                free_name(model, ("T" if self._has_other_kinds else "R") + mark)
                if mark or self._has_other_kinds
                else R0
            )
            if number != R0:
                definitions[number] = combine(product_of(short[x], rate) for x, rate in self._first_kind.items())
            definitions[remainder] = sp.Add(*(product_of(short[x], f) for x, f in shortfalls.items()))
        except NoClosedForm:
            return LyapunovFunction(name, self.names, _dot(self._perron_weights(values)), {}, is_numeric=True)
        derivative = (symbol(number) - 1) * _dot(self._infectiousness) - symbol(remainder)
        return LyapunovFunction(name, self.names, _dot(short), definitions, derivative, number, remainder)

    def _tidy(self, expression: sp.Expr) -> sp.Expr:
        """Return a shortfall with the terms of each infected compartment together, and with totals by their names."""
        terms = defaultdict(list)
        for product, coefficient in terms_of(expression, self._rates).items():
            exponents = powers(product)[1]
            source = next(
                (symbol(x) for x in (*self._infectiousness, *self.names) if exponents[symbol(x)] > 0), sp.S.One
            )
            terms[source].append(product_of(combine([coefficient]), product / source))
        sums = {
            x: symbol(name)
            for name, x in self._region.model.where.items()
            if x.is_Add and all(y.is_Symbol for y in x.args)
        }
        return combine(product_of(source, combine(x.xreplace(sums) for x in each)) for source, each in terms.items())

    def _perron_weights(self, values: Mapping[str, float]) -> dict[str, sp.Expr]:
        new, moves = (
            np.array([evaluate_all((m.get(i, {}).get(j, sp.S.Zero) for j in self.names), values) for i in self.names])
            for m in (self.new, self._moves)
        )
        roots, vectors = np.linalg.eig(np.linalg.solve(moves.T, new.T))
        return rounded(self.names, vectors[:, np.argmax(roots.real)].real)


def _dot(weights: Mapping[str, sp.Expr]) -> sp.Expr:
    return sp.Add(*(x * symbol(name) for name, x in weights.items()))
