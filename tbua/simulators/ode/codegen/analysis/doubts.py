"""The terms whose brief events the solver cannot be sure to see."""

from itertools import combinations

import sympy as sp

from tbua.simulators.ode.codegen.analysis.features import Features
from tbua.simulators.ode.codegen.analysis.terms import CONSTANT, JUMPS, Term, deciding

INSTANT = (
    "an equality of values that keep changing holds for an instant, in which nothing can flow: "
    "use an event, or two inequalities"
)
GRAZING = (
    "it jumps at a level of the compartments, so a run that only just reaches that level, within the solver's "
    "error of 1e-6, may or may not trigger it: a smooth switch has no such edge"
)


def doubtful_terms(features: Features) -> list[tuple[sp.Expr, str]]:
    """Return the argument of each jump that the solver may miss, with the reason and what to do."""
    found: dict[sp.Expr | None, str] = {}
    in_equalities: set[Term] = set()
    for product in (term for term in features.parts if term.kind == "mul"):
        steps = [deciding(factor) for factor in product.args if factor.kind == "step"]
        for one, other in combinations(steps, 2):
            if one.degree != CONSTANT and one.source + other.source == 0:  # type: ignore[operator]
                found[one.source] = INSTANT
                in_equalities |= {one, other}
    for jump in features.parts:
        if jump.kind in JUMPS and jump.reads_states and deciding(jump) not in in_equalities:
            found[deciding(jump).source] = GRAZING
    return [(source, reason) for source, reason in found.items() if source is not None]
