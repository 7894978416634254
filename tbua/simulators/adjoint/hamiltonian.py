"""The derivatives that the adjoint equations of one objective need, from the core's graph."""

from collections.abc import Sequence

import sympy as sp

from tbua.compute.jacobian import Jacobian
from tbua.expressions.functions import symbol
from tbua.model.functional import Functional
from tbua.model.model import Model
from tbua.simulators.dependence import names_reaching
from tbua.simulators.timeline.windows import Windows


def weight_of(outcome: str) -> str:
    """Return the name of the input that holds the objective's derivative by an outcome."""
    return f"{outcome} weight"


class Hamiltonian:
    """H = L + λ·f, over the compartments that can reach the objective. The others have an adjoint of 0."""

    def __init__(self, model: Model, objective: sp.Expr, controls: Sequence[str]) -> None:
        self.model, self.controls, self.functional = model, tuple(controls), Functional.of(model, objective)
        outcomes = self.functional.outcomes
        reaching = names_reaching(model, [x.written for x in outcomes.values()])
        self.states = [name for name in model.compartments if name in reaching]
        windows = Windows({name: x for name, x in model.outcomes.items() if x.reads_the_run})
        self.measured = {name: windows.weighted(x, x.written) for name, x in outcomes.items()}
        integrand = sp.Add(*(symbol(weight_of(x)) * self.measured[x] for x in self.functional.integrals))
        self.parts = [*(model.rates[name] for name in self.states), integrand]
        self.of_parts = Jacobian.of(self.parts, [*self.states, *controls], model)
        self.of_objective = Jacobian.of([self.functional.formula], list(outcomes), model)
        self.of_readings = {x: Jacobian.of([self.measured[x]], self.states, model) for x in self.functional.readings}
        self.of_events = {
            name: Jacobian.of([event.assignments.get(x, symbol(x)) for x in self.states], self.states, model)
            for name, event in model.events.items()
            if not event.assignments.keys().isdisjoint(self.states)
        }
