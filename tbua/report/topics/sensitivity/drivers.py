"""Sentences on what drives each outcome. Parameters that share a rank are named together."""

from collections.abc import Iterator, Sequence
from typing import Any

from tbua.report.text.numbers import number
from tbua.report.text.symbols import LEVER_SIGN, listed, sentence, symbol
from tbua.report.view import METHOD_NAMES, ModelView

_MOST_LEADERS = 4  # a first rank that more share says nothing
_MOST_CLAUSES = 6


def drivers(view: ModelView) -> list[str]:
    return [*(_driver(view, outcome) for outcome in view.featured), *_other_drivers(view)]


def _named(view: ModelView, rows: Sequence[Any]) -> str:
    return listed(view.parameter_phrase(row.parameter) for row in rows)


def _size(rows: Sequence[Any], method: str) -> str:
    values = [number(row.estimate, 2) for row in rows]
    if len(set(values)) == 1:
        return values[0] + " each" * (len(rows) > 1)
    if method in ("prcc", "elasticity"):  # their signs differ
        return listed(values)
    return f"{number(min(row.estimate for row in rows), 2)} to {number(max(row.estimate for row in rows), 2)}"


def _driver(view: ModelView, outcome: str) -> str:
    label, method = view.outcome_phrase(outcome), view.ranking_method(outcome)
    if method is None:
        if view.parameters_in(outcome, view.methods):
            return f"No parameter's effect on {label} can be told from 0 with this sample."
        return sentence(
            f"There are no indices for {label}: {view.why_no_indices(outcome, ['prcc', *view.methods][-1])}"
        )
    leaders, place = view.leaders(outcome, method), " at the nominal values" * (method == "elasticity")
    if not leaders:
        return f"The sample is too small to say what drives {label}."
    if len(leaders) > _MOST_LEADERS:
        why = "tie" if method == "elasticity" else "cannot be put in order with this sample"
        return f"No single driver of {label}{place} can be named: the leading {len(leaders)} parameters {why}."
    subject = f"drivers of {label}{place} are" if len(leaders) > 1 else f"driver of {label}{place} is"
    tie = (", which tie" if method == "elasticity" else ", which the sample cannot put in order") * (len(leaders) > 1)
    size = f"{METHOD_NAMES[method]} {_size(leaders, method)}"
    # A fixed parameter may matter more, but is not ranked with those that vary.
    fixed = set(view.parameters_in(outcome, ["elasticity"])) - set(view.varying)
    some_fixed = fixed and leaders[0].parameter not in fixed
    opening = "Of the parameters that vary, the" if some_fixed else "The"
    return f"{opening} main {subject} {_named(view, leaders)}{tie}: {size}.{_levers_among(view, outcome, method)}"


def _levers_among(view: ModelView, outcome: str, method: str) -> str:
    """What matters most need not be what policy can move."""
    leaders, first = view.leaders(outcome, method), view.leaders(outcome, method, levers=True)
    if not first:
        return " No lever stands out." * any(map(view.is_lever, view.varying))
    if first[0].rank > leaders[0].rank:
        if len(first) > _MOST_LEADERS:
            return " No lever stands out."
        subject = "levers are" if len(first) > 1 else "lever is"
        return f" The leading {subject} {_named(view, first)}, at {_size(first, method)}."
    if len(first) == len(leaders):
        return {1: " It is a lever.", 2: " Both are levers."}.get(len(first), " All are levers.")
    names = listed(symbol(row.parameter) for row in first)
    return f" Of these, {names} {'are levers' if len(first) > 1 else 'is a lever'}."


def _other_drivers(view: ModelView) -> Iterator[str]:
    """The remaining outcomes, gathered by the parameters that rank first for them."""
    gathered: dict[str, list[str]] = {}
    for outcome in view.outcomes:
        method = view.ranking_method(outcome)
        if outcome not in view.featured and method and (method != "elasticity" or not view.varying):
            gathered.setdefault(leading_symbols(view, outcome, method), []).append(view.outcome_phrase(outcome))
    if gathered:
        each = [f"{names} for {listed(labels, 5)}" for names, labels in gathered.items()]
        clauses = "; ".join(each[:_MOST_CLAUSES] + ["the tables have the rest"] * (len(each) > _MOST_CLAUSES))
        key = f" ({LEVER_SIGN} marks a lever)" * (LEVER_SIGN in clauses)
        yield f"The main drivers of the other outcomes{key}: {clauses}."


def leading_symbols(view: ModelView, outcome: str, method: str) -> str:
    names = [view.signed_symbol(row.parameter) for row in view.leaders(outcome, method)]
    return listed(names) + " (tied)" * (len(names) > 1) if 0 < len(names) <= _MOST_LEADERS else "no clear leader"
