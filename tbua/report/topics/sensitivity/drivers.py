"""Sentences on what drives each outcome. Parameters that share a rank are named together."""

from collections.abc import Iterator, Sequence

from tbua.report.rows import IndexRow
from tbua.report.table import Cell
from tbua.report.text.numbers import number
from tbua.report.text.symbols import LEVER_SIGN, R0, listed, sentence, symbol
from tbua.report.topic import Finding
from tbua.report.view import METHOD_NAMES, ModelView
from tbua.report.view.labels import with_unit

_MOST_LEADERS = 4  # a first rank that more share says nothing
_MOST_CLAUSES = 6


def findings(view: ModelView) -> Iterator[Finding]:
    for outcome in view.featured:
        yield Finding(_driver(view, outcome), f"indices_{outcome}", leads=outcome == view.featured[0])
    yield from (Finding(text, "heatmap") for text in _other_drivers(view))


def _named(view: ModelView, rows: Sequence[IndexRow]) -> str:
    return listed(view.parameter_phrase(row.parameter) for row in rows)


def _size(rows: Sequence[IndexRow], method: str) -> str:
    values = [number(row.estimate, 2) for row in rows]
    if len(set(values)) == 1:
        return f"{values[0]} each" if len(rows) > 1 else values[0]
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
    leaders, place = view.leaders(outcome, method), " at the nominal values" if method == "elasticity" else ""
    if not leaders:
        return f"The sample is too small to say what drives {label}."
    if len(leaders) > _MOST_LEADERS:
        why = "tie" if method == "elasticity" else "cannot be put in order with this sample"
        return f"No single driver of {label}{place} can be named: the leading {len(leaders)} parameters {why}."
    subject = f"drivers of {label}{place} are" if len(leaders) > 1 else f"driver of {label}{place} is"
    tie = ""
    if len(leaders) > 1:
        tie = ", which tie" if method == "elasticity" else ", which the sample cannot put in order"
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
        return " No lever stands out." if any(map(view.is_lever, view.varying)) else ""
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
        clauses = "; ".join(each[:_MOST_CLAUSES] + (["the tables have the rest"] if len(each) > _MOST_CLAUSES else []))
        key = f" ({LEVER_SIGN} marks a lever)" if LEVER_SIGN in clauses else ""
        yield f"The main drivers of the other outcomes{key}: {clauses}."


def leading_symbols(view: ModelView, outcome: str, method: str) -> str:
    names = [view.signed_symbol(row.parameter) for row in view.leaders(outcome, method)]
    if not 0 < len(names) <= _MOST_LEADERS:
        return "no clear leader"
    return f"{listed(names)} (tied)" if len(names) > 1 else names[0]


def glance(view: ModelView) -> dict[str, Cell]:
    method, text = view.ranking_method("R0"), ""
    if method:
        leaders = view.leaders("R0", method)
        meaning = view.meaning(leaders[0].parameter) if len(leaders) == 1 else ""
        text = with_unit(leading_symbols(view, "R0", method), meaning)
    return {f"Drives {R0}": Cell(text)}
