"""An expression of outcomes, taken apart into what it reads of a run."""

from dataclasses import dataclass

import sympy as sp

from tbua.expressions.functions import Floor, Step, symbol
from tbua.model.decisions import change_of
from tbua.model.definitions import names_read, parts_in
from tbua.model.model import Model, Outcome


def at_baseline(outcome: str) -> str:
    """Return the name of the input that holds an outcome's value in the baseline."""
    return f"{outcome} at baseline"


@dataclass(frozen=True)
class Functional:
    formula: sp.Expr  # of the `outcomes`, parameters, table cells and any reproduction number
    outcomes: dict[str, Outcome]  # those that read the run

    @classmethod
    def of(cls, model: Model, expression: sp.Expr) -> "Functional":
        """Write out each change from the baseline, and the outcomes that are formulas of others."""
        names = model.outcome_names
        expression = expression.xreplace({symbol(change_of(x)): symbol(x) - symbol(at_baseline(x)) for x in names})
        for name, outcome in reversed(list(model.outcomes.items())):
            if not outcome.reads_the_run:
                expression = expression.xreplace({symbol(name): outcome.written})
        read = names_read([expression])
        return cls(expression, {name: x for name, x in model.outcomes.items() if name in read and x.reads_the_run})

    @property
    def integrals(self) -> dict[str, Outcome]:
        return {name: x for name, x in self.outcomes.items() if x.kind == "cumulative"}

    @property
    def readings(self) -> dict[str, Outcome]:
        """The outcomes that are not integrals."""
        return {name: x for name, x in self.outcomes.items() if x.kind != "cumulative"}


def all_parts(model: Model, expressions: list[sp.Expr]) -> list[sp.Expr]:
    """Return the parts of the expressions, and of the definitions that they read."""
    return parts_in([*expressions, *(model.definitions[name] for name in model.definitions.needed_by(expressions))])


def switches(model: Model, expressions: list[sp.Expr]) -> list[sp.Expr]:
    """Return the distinct parts at which the expressions can jump. Each is constant between its jumps."""
    return list(dict.fromkeys(x for x in all_parts(model, expressions) if type(x) in (Step, Floor)))
