"""Sentences on what drives each outcome. Parameters that share a rank are named together, and an array as a whole."""

from collections.abc import Iterator, Sequence

from tbua.report.rows import IndexRow
from tbua.report.table import Cell
from tbua.report.text.numbers import index, number, short_index
from tbua.report.text.symbols import capitalized, listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.robustness.findings import on_driver
from tbua.report.view import METHOD_NAMES, ModelView
from tbua.report.view.indices import RANKING_METHODS, whole
from tbua.report.view.labels import with_unit
from tbua.results.chance import CHANCE
from tbua.results.reasons.dependence import THROUGH_PARTNERS
from tbua.results.typeset import split_element

_MOST_LEADERS = 4  # a first rank that more share says nothing
_MOST_CLAUSES = 6
_MOST_OWN_EFFECTS = 3


def findings(view: ModelView) -> Iterator[Finding]:
    for outcome in dict.fromkeys([*view.headlined, *view.featured]):
        if not view.restates_r0(outcome):
            text = " ".join(filter(None, [_driver(view, outcome), on_driver(view, outcome)]))
            yield Finding(text, f"indices_{outcome}", leads=outcome in view.headlined)
    yield from (Finding(text, "heatmap") for text in _other_drivers(view))


def _named(view: ModelView, rows: Sequence[IndexRow]) -> str:
    return listed(view.parameter_phrase(row.parameter) for row in rows)


def _sizes(rows: Sequence[IndexRow], interval_name: str = "") -> str:
    """Format indices as in "0.49 (0.41 to 0.58) and 0.47 (0.40 to 0.55)". The first interval may be named."""
    sizes: list[str] = []
    for row in rows:
        numbers = row.estimate, row.ci_low, row.ci_high
        value, interval = index(*numbers, scaled=False) if row.method.startswith("morris") else short_index(*numbers)
        name = f"{interval_name} " if interval_name and not sizes else ""
        sizes.append(f"{value} ({name}{interval})" if interval else number(row.estimate, 2))
    return f"{sizes[0]} each" if len(sizes) > 1 and len(set(sizes)) == 1 else listed(sizes)


def _driver(view: ModelView, outcome: str) -> str:
    label, method = view.outcome_phrase(outcome), view.ranking_method(outcome)
    if method is None:
        if view.parameters_in(outcome, view.methods):
            return f"No parameter's effect on {label} can be told from 0 with this sample."
        reason = view.why_no_indices(outcome, ["prcc", *view.methods][-1])
        return sentence(f"There are no indices for {label}: {reason}")
    leaders, is_local = view.leaders(outcome, whole(method)), method == "elasticity"
    leaders.sort(key=lambda row: -round(abs(row.estimate), 9))
    place = " at the nominal values" if is_local else ""
    if not leaders:
        return f"The sample is too small to say what drives {label}."
    if outcome != view.main_outcome and 1 < len(leaders) <= _MOST_LEADERS and _drive_main_too(view, method, leaders):
        names = listed(view.symbol(row.parameter) for row in leaders)
        return f"{names} also drive {label}{place}: {METHOD_NAMES[method]} {_sizes(leaders, '95% interval')}."
    tie = "tie" if is_local else "cannot be put in order with this sample"
    if len(leaders) > _MOST_LEADERS:
        return f"No single driver of {label}{place} can be named: the leading {len(leaders)} parameters {tie}."
    subject = f"{'drivers' if len(leaders) > 1 else 'driver'} of {label}{place} {'are' if len(leaders) > 1 else 'is'}"
    subject += f" {_named(view, leaders)}"
    if all(view.is_lever(row.parameter) for row in leaders):
        subject += {1: ", a lever", 2: ", both levers"}.get(len(leaders), ", all levers")
    if len(leaders) > 1:
        subject += f", which {tie}"
    # A fixed parameter may matter more, but is not ranked with those that vary.
    fixed = set(view.parameters_in(outcome, ["elasticity"])) - set(view.varying)
    opening = "Of the parameters that vary, the" if fixed and leaders[0].parameter not in {*fixed, CHANCE} else "The"
    sentences = [
        f"{opening} main {subject}: {METHOD_NAMES[method]} {_sizes(leaders, '95% interval')}.",
        "" if is_local else _assumptions(view, leaders),
        _borrowed(view, leaders),
        _agreement(view, outcome, method, leaders),
        _own_effects(view, outcome) if method != "own_effect" else "",
        _levers(view, outcome, whole(method)),
    ]
    return " ".join(filter(None, sentences))


def _drive_main_too(view: ModelView, method: str, leaders: Sequence[IndexRow]) -> bool:
    of_main = view.leaders(view.main_outcome, whole(method))
    same = {row.parameter for row in of_main} == {row.parameter for row in leaders}
    return same and view.ranking_method(view.main_outcome) == method


def _agreement(view: ModelView, outcome: str, method: str, leaders: Sequence[IndexRow]) -> str:
    """Say which other methods agree: those that rank a leader, or an element of one, first."""
    names = {row.parameter for row in leaders}
    agreeing, clauses = [], []
    for other in RANKING_METHODS:
        if (
            other in view.methods
            and other not in (method, "own_effect")
            and (first := view.leaders(outcome, whole(other)))
        ):
            name = METHOD_NAMES[other] if other in ("prcc", "delta", "morris_mu_star") else f"the {METHOD_NAMES[other]}"
            if any({row.parameter, split_element(row.parameter)[0]} & names for row in first):
                agreeing.append(name)
            else:
                clauses.append(f"{name} puts {listed((view.parameter_phrase(r.parameter) for r in first), 2)} first")
    if agreeing:
        clauses.insert(0, f"{listed(agreeing)} {'agree' if len(agreeing) > 1 else 'agrees'}")
    elif clauses and names == {CHANCE}:
        return f"Apart from chance, {'; '.join(clauses)}."
    elif clauses:
        return f"The methods disagree: {'; '.join(clauses)}."
    return sentence(capitalized("; ".join(clauses))) if clauses else ""


def _borrowed(view: ModelView, leaders: Sequence[IndexRow]) -> str:
    """Name the leaders that matter only through what they tell of other parameters."""
    names = [view.symbol(row.parameter) for row in leaders if THROUGH_PARTNERS.is_in(row.codes)]
    verb = "have no effect of their own, and only move" if names[1:] else "has no effect of its own, and only moves"
    return f"{listed(names)} {verb} with parameters that do." if names else ""


def _own_effects(view: ModelView, outcome: str) -> str:
    """Give the largest own effects with their signs. They answer another question than shares of the variance do."""
    rows = view.ranked(outcome, "own_effect")[:_MOST_OWN_EFFECTS]
    effects = listed(f"{view.symbol(x.parameter)} ({'+' * (x.estimate > 0)}{number(x.estimate, 2)})" for x in rows)
    subject = "effects, in widths of its 95% range, are those" if rows[1:] else "effect is that"
    return f"The largest own {subject} of {effects}." if rows else ""


def _assumptions(view: ModelView, leaders: Sequence[IndexRow]) -> str:
    """Say which leaders' ranges are assumptions, since a share of the variance follows a range's width."""
    assumed = set(view.description.assumed)
    names = [row.parameter for row in leaders if assumed & {row.parameter, *view.elements(row.parameter)}]
    if not names:
        return ""
    noun = "prior" if view.has("posterior") else "range"
    if len(names) == len(leaders):
        return f"Their {noun}s are assumptions." if len(names) > 1 else f"Its {noun} is an assumption."
    which = listed(map(view.symbol, names))
    return f"The {noun}s of {which} are assumptions." if len(names) > 1 else f"The {noun} of {which} is an assumption."


def _levers(view: ModelView, outcome: str, method: str) -> str:
    """Name the leading levers, which need not be the parameters that matter most."""
    leaders, first = view.leaders(outcome, method), view.leaders(outcome, method, levers=True)
    if not first or len(first) > _MOST_LEADERS:
        return "No lever stands out." if any(map(view.is_lever, view.varying)) else ""
    if first[0].rank > leaders[0].rank:
        subject = "levers are" if len(first) > 1 else "lever is"
        return f"The leading {subject} {_named(view, first)}, at {_sizes(first)}."
    if len(first) == len(leaders):
        return ""
    names = listed(view.symbol(row.parameter) for row in first)
    return f"Of the drivers, {names} {'are levers' if len(first) > 1 else 'is a lever'}."


def _other_drivers(view: ModelView) -> Iterator[str]:
    """Yield a sentence on the remaining outcomes, gathered by the parameters that rank first for them."""
    gathered: dict[str, list[str]] = {}
    for outcome in view.outcomes:
        method = view.ranking_method(outcome)
        if outcome not in view.featured and method and (method != "elasticity" or not view.varying):
            leaders = view.leaders(outcome, whole(method))
            names = _named(view, leaders) if 0 < len(leaders) <= _MOST_LEADERS else "no clear leader"
            gathered.setdefault(names, []).append(view.outcome_phrase(outcome))
    if gathered:
        clauses = [f"{names} for {listed(labels, 5)}" for names, labels in gathered.items()]
        if len(clauses) > _MOST_CLAUSES:
            clauses[_MOST_CLAUSES:] = ["the tables have the rest"]
        yield f"The main drivers of the other outcomes: {'; '.join(clauses)}."


def glance(view: ModelView) -> dict[str, Cell]:
    if not view.has_r0:
        return {}
    method, text = view.ranking_method(view.control_number), ""
    if method:
        names = [row.parameter for row in view.leaders(view.control_number, whole(method))]
        if len(names) == 1:
            text = with_unit(view.signed_symbol(names[0]), view.meaning(names[0]))
        else:
            text = f"{listed(map(view.signed_symbol, names))} (tied)" if 1 < len(names) <= _MOST_LEADERS else "unclear"
    return {f"Drives {view.outcome_label(view.control_number)}": Cell(text)}
