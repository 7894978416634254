"""Sentences on what drives each outcome. Parameters that share a rank are named together, and an array as a whole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tbua.report.question import Point, Question
from tbua.report.rows import IndexRow
from tbua.report.text.numbers import ROUNDING, fixed, index, number, short_index
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.robustness.findings import is_lead_in_doubt, on_driver
from tbua.report.topics.sensitivity.directions import VERBS, direction, directions
from tbua.report.view import BASELINE, METHOD_NAMES, ModelView
from tbua.report.view.indices import RANKING_METHODS, whole
from tbua.results.chance import CHANCE
from tbua.results.reasons.dependence import THROUGH_PARTNERS
from tbua.results.reasons.sensitivity import EMULATED
from tbua.results.typeset import capitalized, split_element

_MOST_LEADERS = 4  # a first rank that more share says nothing
_SURE = 0.02  # the width of an interval
_MOST_CLAUSES = 6
_MOST_OWN_EFFECTS = 3


def findings(view: ModelView) -> Iterator[Finding]:
    outcomes = [x for x in dict.fromkeys([*view.headlined, *view.featured]) if not view.restates_r0(x)]
    brief = [x for x in outcomes[1:] if x in view.headlined and _is_plain(view, x, outcomes[0])]
    for outcome in outcomes:
        finding = driver(view, outcome)
        if outcome not in brief:
            yield finding if outcome in view.headlined else replace(finding, point=None)
        if details := _details(view, outcome):
            yield Finding(details, finding.evidence)
    yield from _in_brief(view, brief)
    if caveats := _caveats(view, view.headlined):
        yield Finding(caveats, "parameters", point=None if view.has("posterior") else Point.DRIVERS)
    yield from (Finding(text, "heatmap") for text in _other_drivers(view))


def driver(view: ModelView, outcome: str, scenario: str = BASELINE) -> Finding:
    """Return what drives the outcome, and which way."""
    return Finding(_driver(view, outcome, scenario), f"indices_{outcome}", point=Point.DRIVERS)


def _is_plain(view: ModelView, outcome: str, first: str) -> bool:
    """Return whether an outcome's drivers need no word that the sentence on the `first` outcome has not said."""
    method = view.ranking_method(outcome)
    if not (method and view.varying and method == view.ranking_method(first)):
        return False
    own, earlier = (_leaders(view, name, method) for name in (outcome, first))
    if not all(0 < len(rows) <= _MOST_LEADERS and not are_undone(rows) for rows in (own, earlier)):
        return False
    if _leaves_out_fixed(view, outcome) and not _leaves_out_fixed(view, first):
        return False
    return bool(_verb(view, outcome, own)) and not (_borrowed(view, own) or _dissent(view, outcome, method, own))


def _in_brief(view: ModelView, outcomes: Sequence[str]) -> Iterator[Finding]:
    """Yield the drivers of these plain outcomes, in one sentence for those that have the same."""
    groups: dict[tuple[str, str], dict[str, list[IndexRow]]] = {}
    for outcome in outcomes:
        leaders = _leaders(view, outcome, view.ranking_method(outcome) or "")
        groups.setdefault((_named(view, leaders), _verb(view, outcome, leaders)), {})[outcome] = leaders
    for (names, verb), own in groups.items():
        (first, leaders), labels = next(iter(own.items())), listed(map(view.outcome_phrase, own))
        claim = f"drivers of {labels} are {names}, tied" if leaders[1:] else f"driver of {labels} is {names}"
        way = f"which {verb[:-1] if leaders[1:] else verb} {'them' if len(own) > 1 else 'it'}"
        text = f"The main {claim}, {way}: index {listed(map(_sizes, own.values()))}."
        yield Finding(text, f"indices_{first}", point=Point.DRIVERS)


def _verb(view: ModelView, outcome: str, leaders: Sequence[IndexRow]) -> str:
    """Return "raises" or "lowers" if every leader does that to the outcome; else ""."""
    signs = {direction(view, outcome, row.parameter, row.scenario) for row in leaders}
    return VERBS.get(signs.pop(), "") if len(signs) == 1 else ""


def _dissent(view: ModelView, outcome: str, method: str, leaders: Sequence[IndexRow]) -> str:
    """Return what the other methods put first, if none agrees and the drivers' own sentence must say so."""
    is_asked = view.question == Question.DRIVERS or leaders[0].parameter == CHANCE
    if is_asked and not _agreeing(view, outcome, method, leaders):
        return _agreement(view, outcome, method, leaders)
    return ""


def _named(view: ModelView, rows: Sequence[IndexRow]) -> str:
    return listed(view.parameter_phrase(row.parameter) for row in rows)


def _sizes(rows: Sequence[IndexRow], interval_name: str = "") -> str:
    """Format indices as in "0.49 (0.41 to 0.58) and 0.47 (0.40 to 0.55)". The first interval may be named.

    Indices that are all sure to their second decimal have two decimals, and no interval.
    """
    sizes: list[str] = []
    are_sure = all(row.ci_high - row.ci_low < _SURE < abs(row.estimate) < 10 for row in rows)
    for row in rows:
        numbers, is_scaled = (row.estimate, row.ci_low, row.ci_high), not row.method.startswith("morris")
        value, interval = short_index(*numbers) if is_scaled else index(*numbers, scaled=False)
        if is_scaled and are_sure:
            sizes.append(fixed(row.estimate, 2))
        elif interval:
            sizes.append(f"{value} ({f'{interval_name} ' if interval_name else ''}{interval})")
            interval_name = ""
        else:
            sizes.append(number(row.estimate, 2))
    return f"{sizes[0]} each" if len(sizes) > 1 and len(set(sizes)) == 1 else listed(sizes)


def _driver(view: ModelView, outcome: str, scenario: str) -> str:
    label, method = view.outcome_phrase(outcome), view.ranking_method(outcome, scenario)
    label += "" if scenario == BASELINE else f" with “{scenario}”"
    if method is None:
        if view.parameters_in(outcome, view.methods, scenario):
            return f"No parameter's effect on {label} can be told from 0 with this sample."
        reason = view.why_no_indices(outcome, ["prcc", *view.methods][-1], scenario)
        return sentence(f"There are no indices for {label}: {reason}")
    leaders, is_local = _leaders(view, outcome, method, scenario), method == "elasticity"
    place = " at the nominal values" if is_local else ""
    if not leaders:
        return f"The sample is too small to say what drives {label}."
    tie = "tie" if is_local else "cannot be put in order with this sample"
    if len(leaders) > _MOST_LEADERS:
        return f"No single driver of {label}{place} can be named: the leading {len(leaders)} parameters {tie}."
    names, sizes = [row.parameter for row in leaders], f"{METHOD_NAMES[method]} {_sizes(leaders, '95% interval')}"
    if any(EMULATED.is_in(row.codes) for row in leaders):
        sizes += ", from an emulator"
    is_plural, verb = len(names) > 1, _verb(view, outcome, leaders)
    way = (f", which they {verb[:-1]}" if is_plural else f", which it {verb}") if verb else ""
    if are_undone(leaders):
        return (
            f"With the other parameters held, {_named(view, leaders)} would {verb[:-1] or 'move'} {label} most, "
            f"but the parameters that move with {'them' if is_plural else 'it'} undo part of that. "
            f"{'' if verb else directions(view, outcome, names, scenario)}"
        ).strip()
    subject = _named(view, leaders)
    if all(map(view.is_lever, names)):
        subject += {1: ", a lever,", 2: ", both levers,"}.get(len(names), ", all levers,")
    if _leaves_out_fixed(view, outcome) and view.varying and names[0] != CHANCE:
        subject = f"of the parameters that vary, {subject}"
    role = "are the main drivers" if is_plural else "is the main driver"
    text = f"{capitalized(subject)} {role} of {label}{place}{way}{f', and {tie}' if is_plural else ''}"
    sentences = [f"{text}: {sizes}.", "" if verb else directions(view, outcome, names, scenario)]
    sentences += [_borrowed(view, leaders), _dissent(view, outcome, method, leaders) if scenario == BASELINE else ""]
    return " ".join(filter(None, sentences))


def _leaves_out_fixed(view: ModelView, outcome: str) -> bool:
    """Return whether a fixed parameter affects the outcome. It may matter more, but is not ranked with the rest."""
    return bool(set(view.parameters_in(outcome, ["elasticity"])) - set(view.varying))


def are_undone(leaders: Sequence[IndexRow]) -> bool:
    """Return whether these own effects are wider than the outcome's range, so that partners must cancel them."""
    return any(row.method.startswith("own_effect") and min(abs(row.ci_low), abs(row.ci_high)) > 1 for row in leaders)


def _leaders(view: ModelView, outcome: str, method: str, scenario: str = BASELINE) -> list[IndexRow]:
    return sorted(view.leaders(outcome, whole(method), scenario), key=lambda row: -round(abs(row.estimate), 9))


def _details(view: ModelView, outcome: str) -> str:
    """Return what the other methods and other ranges say of an outcome's drivers, and its leading lever."""
    method = view.ranking_method(outcome)
    if method is None or not 0 < len(leaders := _leaders(view, outcome, method)) <= _MOST_LEADERS:
        return ""
    sentences = [
        "" if _dissent(view, outcome, method, leaders) else _agreement(view, outcome, method, leaders),
        "" if outcome in view.headlined else _assumptions(view, [outcome]),
        _own_effects(view, outcome) if method != "own_effect" else "",
        _levers(view, outcome, whole(method)),
        on_driver(view, outcome),
    ]
    text = " ".join(filter(None, sentences))
    return f"On the drivers of {view.outcome_phrase(outcome)}: {text}" if text else ""


def _other_leaders(view: ModelView, outcome: str, method: str) -> dict[str, list[IndexRow]]:
    others = (other for other in RANKING_METHODS if other in view.methods and other not in (method, "own_effect"))
    return {other: first for other in others if (first := view.leaders(outcome, whole(other)))}


def _agreeing(view: ModelView, outcome: str, method: str, leaders: Sequence[IndexRow]) -> list[str]:
    """Return the other methods that rank a leader, or an element of one, first."""
    names = {row.parameter for row in leaders}
    return [
        other
        for other, first in _other_leaders(view, outcome, method).items()
        if any({row.parameter, split_element(row.parameter)[0]} & names for row in first)
    ]


def _method_phrase(method: str) -> str:
    return METHOD_NAMES[method] if method in ("prcc", "delta", "morris_mu_star") else f"the {METHOD_NAMES[method]}"


def _agreement(view: ModelView, outcome: str, method: str, leaders: Sequence[IndexRow]) -> str:
    """Say which other methods agree, and which parameter each of the rest puts first."""
    agreeing, others = _agreeing(view, outcome, method, leaders), _other_leaders(view, outcome, method)
    held = _larger_fixed(view, outcome, others.get("elasticity", []))
    clauses = []
    if outright := [other for other in agreeing if other != "elasticity" or not held]:
        clauses.append(f"{listed(map(_method_phrase, outright))} {'agree' if outright[1:] else 'agrees'}")
    dissent: dict[str, list[str]] = {}
    for other, first in others.items():
        if other not in agreeing:
            names = listed((view.parameter_phrase(row.parameter) for row in first), 2)
            dissent.setdefault(names, []).append(_method_phrase(other))
    clauses += [f"{listed(own)} {'put' if own[1:] else 'puts'} {names} first" for names, own in dissent.items()]
    if held:
        opening = "agrees among those that vary, but is" if "elasticity" in agreeing else "is"
        name, size = view.parameter_phrase(held.parameter), number(held.estimate, 2)
        clauses.append(f"the forward index {opening} largest for {name}, which is fixed ({size})")
    if agreeing or not clauses:
        return sentence(capitalized("; ".join(clauses))) if clauses else ""
    is_chance = [row.parameter for row in leaders] == [CHANCE]
    return f"{'Apart from chance,' if is_chance else 'The methods disagree:'} {'; '.join(clauses)}."


def _larger_fixed(view: ModelView, outcome: str, first: Sequence[IndexRow]) -> IndexRow | None:
    """Return the fixed parameter with the largest forward index, if that exceeds those which rank first."""
    rows = [x for x in view.indices(outcome, "elasticity").values() if x.has_effect and x.parameter not in view.varying]
    largest = max(rows, key=lambda row: abs(row.estimate), default=None)
    is_larger = largest and first and all(abs(largest.estimate) > (1 + ROUNDING) * abs(x.estimate) for x in first)
    return largest if is_larger else None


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


def _caveats(view: ModelView, outcomes: Sequence[str]) -> str:
    """Say how far these outcomes' drivers rest on the ranges, since a share of the variance follows a range's width."""
    doubted = listed((view.outcome_phrase(x) for x in outcomes if is_lead_in_doubt(view, x)), conjunction="or")
    doubt = f"Other ranges often give {doubted} another driver." if doubted else ""
    return f"{_assumptions(view, outcomes)} {doubt}".strip()


def _assumptions(view: ModelView, outcomes: Sequence[str]) -> str:
    """Say which of the drivers' ranges are assumptions."""
    assumed, names = set(view.description.assumed), dict[str, None]()
    for outcome in outcomes:
        method = view.ranking_method(outcome)
        if method and method != "elasticity" and len(rows := _leaders(view, outcome, method)) <= _MOST_LEADERS:
            names |= {x.parameter: None for x in rows if assumed & {x.parameter, *view.elements(x.parameter)}}
    noun, which = "prior" if view.has("posterior") else "range", listed(map(view.symbol, names))
    if len(names) > 1:
        return f"The {noun}s of {which} are assumptions."
    return f"The {noun} of {which} is an assumption." if names else ""


def _levers(view: ModelView, outcome: str, method: str) -> str:
    """Name the leading levers, which need not be the parameters that matter most."""
    leaders, first = view.leaders(outcome, method), view.leaders(outcome, method, levers=True)
    if not first or len(first) > _MOST_LEADERS:
        return "No lever stands out." if any(map(view.is_lever, view.varying)) else ""
    if first[0].rank > leaders[0].rank:
        subject = "levers are" if len(first) > 1 else "lever is"
        way = directions(view, outcome, (row.parameter for row in first))
        return f"The leading {subject} {_named(view, first)}, at {_sizes(first)}. {way}".strip()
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
            leaders = [] if len(leaders) > _MOST_LEADERS or are_undone(leaders) else leaders
            names = _named(view, leaders) or "no clear leader"
            sign = direction(view, outcome, leaders[0].parameter) if len(leaders) == 1 else 0
            gathered.setdefault(f"{names} {VERBS.get(sign, 'for')}", []).append(view.outcome_phrase(outcome))
    if gathered:
        clauses = [f"{opening} {listed(labels, 5)}" for opening, labels in gathered.items()]
        if len(clauses) > _MOST_CLAUSES:
            clauses[_MOST_CLAUSES:] = ["the tables have the rest"]
        yield f"The main drivers of the other outcomes: {'; '.join(clauses)}."
