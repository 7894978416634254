"""A region that solutions never leave, and proofs of inequalities on it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from tbua.equilibria.r0.reproduction import Reproduction
from tbua.equilibria.steady import SteadySystem
from tbua.expressions.functions import Floor, Select, Step, exact, symbol
from tbua.symbolic.algebra.budget import NoClosedForm
from tbua.symbolic.algebra.forms import FormulaMatrix, combine, product_of
from tbua.symbolic.algebra.graphs import connected_groups, strong_components
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.inequalities import Prover, Share
from tbua.symbolic.algebra.terms import Coefficients, names_in, sum_of, terms_in
from tbua.symbolic.flows import destinations

MOST_COMPARTMENTS = 24


class NoProof(NoClosedForm):
    """Raised with the step of a proof that could not be made, as a clause."""


@dataclass(frozen=True)
class Limit:
    """The sum of some compartments is at most `value`, or is equal to it, and then stays so."""

    members: tuple[str, ...]
    value: sp.Expr
    is_equality: bool
    attracts: bool  # every other solution tends to it

    @property
    def total(self) -> sp.Expr:
        return sp.Add(*map(symbol, self.members))


def put(expression: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    return expression.xreplace({symbol(name): x for name, x in values.items()})


def terms_of(expression: sp.Expr, names: Collection[str]) -> Coefficients:
    """Return an expression's terms in these compartments, without those that cancel."""
    return {x: c for x, c in terms_in(expression, frozenset(names)).items() if not is_zero(c)}


class Region:
    """The non-negative states within some limits, for all positive values of the parameters that are not `fixed`.

    `rates` are the equations there: totals and compartments that the limits hold constant are replaced by their values.
    Raises NoProof.
    """

    def __init__(
        self, system: SteadySystem, r0: Reproduction, fixed: Mapping[str, float], shares: Sequence[Share]
    ) -> None:
        self.model, self.prover = system.model, Prover(shares)
        self._fixed = {name: exact(value) for name, value in fixed.items()}
        self._names = system.names
        if not r0.state_formulas.keys() >= set(system.names):
            raise NoProof("the disease-free state has no short formula")
        self.state = {name: self.with_values(r0.state_formulas[name]) for name in system.names}
        self.rates = {name: self.with_values(x) for name, x in system.equations.items()}
        self._check_equations()
        self.is_bounded, self._totals = True, list(self._implicit_totals())
        for name, rate in self.rates.items():
            if not self._holds_within_totals(put(rate, {name: sp.S.Zero})):
                raise NoProof(f"{name} is not shown to stay non-negative")
        self._limit_totals()
        sums = {x.total: x.value for x in self._totals if x.is_equality and len(x.members) > 1}
        self._replaced = {total for total in sums if any(rate.has(total) for rate in self.rates.values())}
        self.rates = {name: rate.xreplace(sums) for name, rate in self.rates.items()}
        self.held: dict[str, sp.Expr] = {}
        self._hold({x.members[0]: x.value for x in self._totals if x.is_equality and len(x.members) == 1})
        self._hold_autonomous()
        self._needs_ceilings = False

    @property
    def limits(self) -> list[Limit]:
        """The limits on which the proofs so far rest."""
        alone = {x.members for x in self._totals}
        held = [Limit((name,), x, True, True) for name, x in self.held.items() if (name,) not in alone]
        ceilings = [Limit((x,), self.state[x], False, True) for x in self._capped] if self._needs_ceilings else []
        return [*self._totals, *held, *ceilings]

    @property
    def equalities(self) -> list[Limit]:
        """The limits on which `rates` rest."""
        return [x for x in self.limits if x.is_equality and (x.total in self._replaced or len(x.members) == 1)]

    def with_values(self, expression: sp.Expr) -> sp.Expr:
        return put(expression, self._fixed)

    def is_nonnegative(self, expression: sp.Expr) -> bool:
        """Return whether an expression is proved not negative in the region."""
        if self._holds_within_totals(expression):
            return True
        capped = names_in(expression).intersection(self._capped)
        is_proved = bool(capped) and self.prover.is_nonnegative(self._inside(expression, capped))
        self._needs_ceilings |= is_proved
        return is_proved

    def settles(self, rates: Mapping[str, sp.Expr]) -> bool:
        """Return whether these equations are linear in their own compartments, and proved to be stable.

        Any other compartment may drive them, but not change their coefficients.
        """
        matrix = self._linear(rates)
        return matrix is not None and all(self._is_stable(matrix, group) for group in strong_components(matrix))

    def with_totals_eliminated(self, rates: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        """Return the equations of all that is not empty, less one compartment of each constant total."""
        known = {}
        for limit in self._totals:
            members = [name for name in limit.members if name in rates]
            if limit.is_equality and (first := next((x for x in members if self.state[x] != 0), None)):
                known[first] = self.state[first] + sp.Add(*(self.state[x] - symbol(x) for x in members if x != first))
        return {name: put(rate, known) for name, rate in rates.items() if name not in known}

    def _check_equations(self) -> None:
        names = set(self._names)
        if any(names_in(x) & names for rate in self.rates.values() for x in rate.atoms(Step, Select, Floor)):
            raise NoProof("the equations jump as the state changes")
        at_rest = all(is_zero(put(rate, self.state)) for rate in self.rates.values())
        if not (at_rest and all(x == 0 or self.prover.is_positive(x) for x in self.state.values())):
            raise NoProof("the disease-free state is not shown to be a non-negative equilibrium")

    def _implicit_totals(self) -> Iterator[Limit]:
        """Yield limits such as I + R <= N, where the equations write the susceptibles as N - I - R."""
        losses = {-symbol(name) for name in self._names}
        sums = {x for rate in self.rates.values() for x in rate.atoms(sp.Add) if not losses.isdisjoint(x.args)}
        for part in sorted(sums, key=sp.default_sort_key):
            members = tuple(name for name in self._names if -symbol(name) in part.args)
            total = sp.Add(*map(symbol, members))
            size = part + total
            if names_in(size) & set(self._names) or any(self.state[name] != 0 for name in members):
                continue
            full = {name: size * symbol(name) / total for name in members}
            falls = -put(sp.Add(*map(self.rates.get, members)), full)
            if self.prover.is_positive(size) and self.prover.is_nonnegative(falls):
                yield Limit(members, size, False, False)

    def _holds_within_totals(self, expression: sp.Expr) -> bool:
        return self.prover.is_nonnegative(expression) or self.prover.is_nonnegative(self._inside(expression, ()))

    def _limit_totals(self) -> None:
        groups = ([x for x in group if x in self.rates] for group in connected_groups(destinations(self.model)))
        bounded = {name for limit in self._totals for name in limit.members}
        waiting = [tuple(group) for group in groups if not bounded.issuperset(group)]
        while found := next((group for group in waiting if self._is_bounded(group, bounded)), None):
            waiting.remove(found)
            bounded.update(found)
        self.is_bounded = not waiting

    def _is_bounded(self, members: tuple[str, ...], bounded: Collection[str]) -> bool:
        """Return whether a population's total is bounded, and keep its limit if its disease-free size is one."""
        terms, prover = dict(terms_of(sp.Add(*map(self.rates.get, members)), self._names)), self.prover
        size = combine(self.state[name] for name in members)
        if not terms:
            self._totals.append(Limit(members, size, True, False))
            return True
        births = terms.pop(sp.S.One, sp.S.Zero)
        deaths = [-terms.pop(symbol(name), sp.S.Zero) for name in members]
        rest = sum_of(terms)
        only_loses = prover.is_nonnegative(-rest)
        # N' <= births - Σ death·x, which is at most births·(1 - N/size).
        margins = [death * size - births for death in deaths]
        if only_loses and size != 0 and all(map(prover.is_nonnegative, dict.fromkeys([births, *margins]))):
            attracts = prover.is_positive(births)
            self._totals.append(Limit(members, size, attracts and not terms and all(map(is_zero, margins)), attracts))
            return True
        variables = [symbol(name) for name in self._names]
        is_fed = names_in(rest).intersection(self._names) <= set(bounded) and rest.is_polynomial(*variables)
        return bool(only_loses or is_fed) and all(map(prover.is_positive, dict.fromkeys(deaths)))

    def _hold(self, values: Mapping[str, sp.Expr]) -> None:
        self.held |= values
        self.rates = {name: put(rate, values) for name, rate in self.rates.items() if name not in values}

    def _hold_autonomous(self) -> None:
        """Hold the compartments that settle by themselves, whatever the infection does."""
        for group in strong_components({name: names_in(rate) for name, rate in self.rates.items()}):
            own = {name: self.rates[name] for name in group}
            others = self.rates.keys() - own.keys()
            if all(others.isdisjoint(names_in(rate)) for rate in own.values()) and self.settles(own):
                self._hold({name: self.state[name] for name in group})

    @cached_property
    def _capped(self) -> list[str]:
        """The compartments that stay under their disease-free values, by comparison with a linear system."""
        names = [name for name in self.rates if self.state[name] != 0]
        while names:
            others = {name: self.state[name] for name in self.rates if name not in names}
            healthy = {name: put(self.rates[name], others) for name in names}
            kept = [name for name in names if self.prover.is_nonnegative(healthy[name] - self.rates[name])]
            if kept == names:
                matrix = self._linear(healthy)
                return names if matrix and self._is_stable(matrix, names) else []
            names = kept
        return []

    def _inside(self, expression: sp.Expr, capped: Collection[str]) -> sp.Expr:
        """Return the expression in new positive variables, which reach all of the region's inside."""
        chart = {name: self.state[name] * symbol(name) / (1 + symbol(name)) for name in capped}
        for limit in self._totals:
            members = [name for name in limit.members if name in self.rates]
            present = [name for name in members if name in names_in(expression)]
            if present and chart.keys().isdisjoint(present):
                is_whole = limit.is_equality and present == members
                whole = sp.Add(*map(symbol, present), 0 if is_whole else 1)
                size = limit.value - sp.Add(*(self.state[name] for name in limit.members if name not in members))
                chart |= {name: size * symbol(name) / whole for name in present}
        return put(expression, chart)

    def _linear(self, rates: Mapping[str, sp.Expr]) -> FormulaMatrix | None:
        matrix = {}
        for name, rate in rates.items():
            terms = {x: c for x, c in terms_of(rate, rates).items() if x is not sp.S.One}
            is_linear = all(x.is_Symbol and names_in(c).isdisjoint(self._names) for x, c in terms.items())
            if not is_linear or rate.has(sp.nan, sp.zoo):
                return None
            matrix[name] = {x.name: c for x, c in terms.items()}
        return matrix

    def _is_stable(self, matrix: FormulaMatrix, names: Sequence[str]) -> bool:
        """Return whether minus this block is proved to be a regular M-matrix, by its signs and its pivots."""
        rows = {i: {j: -matrix[i].get(j, sp.S.Zero) for j in names} for i in names}
        if not all(self.prover.is_nonnegative(-x) for i, row in rows.items() for j, x in row.items() if i != j):
            return False
        for name in names:
            row = rows.pop(name)
            if not self.prover.is_positive(pivot := row.pop(name)):
                return False
            for later in rows.values():
                if (entry := later.pop(name)) != 0:
                    later |= {
                        j: combine([later[j], product_of(-entry, x, 1 / pivot)]) for j, x in row.items() if x != 0
                    }
        return True
