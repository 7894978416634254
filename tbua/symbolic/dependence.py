"""Which parameters can reach a quantity through the structure of a model."""

from collections.abc import Iterable

import sympy as sp

from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.terms import names_in, names_in_all
from tbua.symbolic.r0.reproduction import reproduction


def parameters_of(model: Model, outcome: str) -> frozenset[str]:
    """The parameters that can change an outcome, or R0. The others cannot, whatever their values."""
    if outcome in model.outcomes:
        kind, expression = model.outcomes[outcome].kind, model.outcomes[outcome].expression
        return (
            _through_outcomes(model, names_in(expression))
            if kind == "value"
            else parameters_reaching(model, expression)
        )
    r0 = reproduction(model)
    return r0.depends_on if r0 else frozenset()


def parameters_reaching(model: Model, expression: sp.Expr) -> frozenset[str]:
    """The parameters that can change a quantity over time: through itself, the equations or the initial state."""
    reads = {name: names_in_all([rate, model.initial.get(name, sp.S.Zero)]) for name, rate in model.equations.items()}
    return upstream(reads, names_in(expression)).intersection(model.parameters)


def _through_outcomes(model: Model, names: Iterable[str]) -> frozenset[str]:
    return frozenset().union(*({name} if name in model.parameters else parameters_of(model, name) for name in names))
