"""Why a study has two models from one source."""

from collections.abc import Sequence

from tbua.report.text.symbols import formula, listed, symbol
from tbua.report.view import ModelView

_MOST_NAMED, _LONGEST_QUOTED = 4, 60


def relation_to_others(view: ModelView, study: Sequence[ModelView]) -> str:
    """Return how the model differs from the first other one with its source; empty if there is none."""
    other = next((other for other in study if other is not view and _share_a_source(view, other)), None)
    if other is None:
        return ""
    return f"The same source as {other.name}. The two differ in {_difference(view, other)}."


def _share_a_source(first: ModelView, second: ModelView) -> bool:
    """Return whether two models cite one source. One citation may go on, to say what was changed."""
    shorter, longer = sorted((first.description.source, second.description.source), key=len)
    return bool(shorter) and longer.startswith(shorter) and not longer[len(shorter) :][:1].isalnum()


def _formulas(view: ModelView) -> dict[str, str]:
    description = view.description
    written = (*description.equations, *description.flow_rates, *description.definitions)
    return {each.text.partition("=")[0].strip(): each.text for each in written}


def _difference(view: ModelView, other: ModelView) -> str:
    ours, theirs = _formulas(view), _formulas(other)
    formulas = [left for left in {**ours, **theirs} if ours.get(left) != theirs.get(left)]
    parameters = [
        name for name in {**view.parameters, **other.parameters} if _setting(view, name) != _setting(other, name)
    ]
    parts = [f"the equations for {listed(map(formula, formulas), _MOST_NAMED)}"] if formulas else []
    if len(formulas) == 1 and 0 < len(ours.get(formulas[0], "")) <= _LONGEST_QUOTED:
        parts = [f"one equation, which here is {formula(ours[formulas[0]])}"]
    if parameters:
        parts.append(f"the values or ranges of {listed(map(symbol, parameters), _MOST_NAMED)}")
    return " and in ".join(parts) or "the study's settings or the starting values"


def _setting(view: ModelView, name: str) -> str:
    """Return a parameter's value and range as text, in which a missing bound equals another."""
    row = view.parameters.get(name)
    return repr((row.value, row.low, row.high, row.distribution)) if row else ""
