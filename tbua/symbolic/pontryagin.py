"""The necessary conditions of Pontryagin's minimum principle, as a paper writes them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from tbua.expressions.functions import TIME, Step, exact, symbol
from tbua.model.functional import Functional
from tbua.model.model import Model, Outcome
from tbua.symbolic.structure import free_name

_LETTERS = ("lambda", "psi", "xi", "eta", "zeta", "adjoint")


def as_measured(model: Model, outcome: Outcome, expression: sp.Expr) -> sp.Expr:
    """Return an expression with the outcome's discount and, for an integral, as 0 outside its period."""
    if outcome.discount:
        first = model.start if outcome.start is None else outcome.start
        expression *= sp.Pow(1 + exact(outcome.discount), exact(first) - TIME, evaluate=False)
    if outcome.kind == "cumulative":
        expression *= 1 if outcome.start in (None, model.start) else Step(TIME - exact(outcome.start))
        expression *= 1 if outcome.end is None else Step(exact(outcome.end) - TIME)
    return expression


class OptimalitySystem:
    """The formulas for a model that can be written out. `states` are the compartments that can reach the objective."""

    def __init__(self, model: Model, functional: Functional, states: Sequence[str]) -> None:
        self._model, self._functional = model, functional
        taken = {*model.parameters, *model.rates, *model.definitions, *model.constants, *model.time_tables}
        letter = next(x for x in _LETTERS if taken.isdisjoint(f"{x}_{name}" for name in states))
        self.adjoints = {name: symbol(f"{letter}_{name}") for name in states}
        # A weight that depends on the outcomes is a number at the optimum, and gets a name.
        self.weights: dict[str, sp.Expr] = {}
        self.named_weights: dict[str, tuple[str, sp.Expr]] = {}
        for name in functional.outcomes:
            self.weights[name] = weight = functional.formula.diff(symbol(name))
            if any(x.name in functional.outcomes for x in weight.free_symbols):
                self.named_weights[name] = free_name(model, f"w_{name}"), weight
                self.weights[name] = symbol(self.named_weights[name][0])
        self._integrand = sp.Add(*(self._weighted(name, x.written) for name, x in functional.integrals.items()))
        written = (self._weighted(name, x.expression) for name, x in functional.integrals.items())
        self._parts = {sp.S.One: sp.Add(*written)} | {x: model.equations[name] for name, x in self.adjoints.items()}
        self._sums = {x: symbol(name) for name, x in model.where.items() if x.is_Add}

    def _weighted(self, name: str, expression: sp.Expr) -> sp.Expr:
        return self.weights[name] * as_measured(self._model, self._functional.outcomes[name], expression)

    @property
    def hamiltonian(self) -> sp.Expr:
        return self._integrand + sp.Add(
            *(x * self._model.equations[name].xreplace(self._sums) for name, x in self.adjoints.items())
        )

    def slope(self, name: str, sign: int = 1, **held: int) -> sp.Expr:
        """Return `sign` times ∂H/∂name, with any `held` names at those values."""
        return self._derivative(
            self._parts, [symbol(name)], sign, {symbol(x): sp.S(value) for x, value in held.items()}
        )

    def curvature(self, control: str) -> sp.Expr:
        """Return ∂²H/∂u²."""
        return self._derivative(self._parts, [symbol(control)] * 2)

    def pull(self, state: str, outcomes: Iterable[str]) -> sp.Expr:
        """Return the objective's derivative by a compartment, through outcomes that read the run at one time."""
        read = sp.Add(*(self._weighted(name, self._functional.outcomes[name].expression) for name in outcomes))
        return self._derivative({sp.S.One: read}, [symbol(state)])

    def before_event(self, state: str, event: str) -> sp.Expr:
        """Return an adjoint just before an event, from the adjoints just after it."""
        assignments = self._model.events[event].assignments
        new = {x: self._model.expand(assignments.get(name, symbol(name))) for name, x in self.adjoints.items()}
        return self._derivative(new, [symbol(state)])

    def _derivative(
        self,
        parts: Mapping[sp.Expr, sp.Expr],
        by: list[sp.Symbol],
        sign: int = 1,
        held: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> sp.Expr:
        """Differentiate a sum of factors times parts. Equal terms are gathered, so that a flow reads r·(λ₁ - λ₂)."""
        gathered = defaultdict[sp.Expr, list[sp.Expr]](list)
        for factor, part in parts.items():
            for variable in by:
                part = part.diff(variable)
            for term in sp.Add.make_args(part.xreplace(held or {}).xreplace(self._sums)):
                number, rest = term.as_coeff_Mul()
                gathered[rest].append(sign * number * factor)
        return sp.Add(*(rest * sp.Add(*factors) for rest, factors in gathered.items()))
