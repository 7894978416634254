"""Whether raising a parameter raises or lowers an outcome."""

from collections.abc import Iterable

import numpy as np

from tbua.report.text.symbols import listed
from tbua.report.view import BASELINE, ModelView
from tbua.results import notes
from tbua.results.typeset import capitalized

VERBS = {1: "raises", -1: "lowers"}


def direction(view: ModelView, outcome: str, name: str, scenario: str = BASELINE) -> int:
    """Return 1 if raising the parameter raises the outcome, −1 if it lowers it, and 0 if no one way is known.

    An array has a direction if its elements have no two.
    """
    signs = {_sign(view, outcome, each, scenario) for each in view.elements(name) or [name]} - {None}
    return (signs.pop() or 0) if len(signs) == 1 else 0


def _sign(view: ModelView, outcome: str, name: str, scenario: str) -> int | None:
    """Return one parameter's direction; 0 if it may go both ways, and None if it shows none."""
    if name not in view.parameters:
        return None
    if not view.varying:
        row = view.indices(outcome, "elasticity", scenario).get(name)
        # A forward index is the slope times the parameter over the outcome, either of which may be negative.
        slope = row.estimate * view.parameters[name].value * view.summary(outcome, scenario).nominal if row else 0
        return int(np.sign(slope)) if abs(slope) > 0 else None
    if (row := view.indices(outcome, view.signed_method, scenario).get(name)) is None or not row.has_effect:
        return None
    if notes.NON_MONOTONIC.is_in(row.codes):
        return 0
    return (row.ci_low > 0) - (row.ci_high < 0) or None


def directions(view: ModelView, outcome: str, names: Iterable[str], scenario: str = BASELINE) -> str:
    """Return a sentence such as "Raising γ or τ lowers R₀."; "" if no direction is known."""
    groups: dict[int, list[str]] = {}
    for name in names:
        if sign := direction(view, outcome, name, scenario):
            groups.setdefault(sign, []).append(view.symbol(name))
    label = view.outcome_phrase(outcome)
    clauses = [f"raising {listed(own, conjunction='or')} {VERBS[sign]} {label}" for sign, own in groups.items()]
    return f"{capitalized('; '.join(clauses))}." if clauses else ""
