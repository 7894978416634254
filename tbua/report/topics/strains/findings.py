"""Sentences on the strains."""

import math
from collections.abc import Iterator

from tbua.report.question import Point
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent, with_range
from tbua.report.text.symbols import R0, listed
from tbua.report.topic import Finding
from tbua.report.topics.strains.rows import chance, judged
from tbua.report.view import ModelView
from tbua.report.view.indices import whole
from tbua.results.description import INVASION_NUMBER, STRAIN_R0

_MOST_STRAINS, _MOST_DRIVERS = 4, 3  # in a sentence


def findings(view: ModelView) -> Iterator[Finding]:
    own = [x for x in judged(view, STRAIN_R0).values() if not math.isnan(view.summary(x).median)]
    if not own:
        return
    own.sort(key=lambda outcome: -view.summary(outcome).median)
    yield Finding(_levels(view, own), "strains", point=Point.R0 if view.control_number in view.headlined else None)
    if drivers := [text for outcome in own[:_MOST_STRAINS] if (text := _drivers(view, outcome))]:
        yield Finding(" ".join(drivers), "strain_numbers")
    for outcome in list(judged(view, INVASION_NUMBER).values())[:_MOST_STRAINS]:
        if not math.isnan(chance(view, outcome).p_below_one):
            yield Finding(_invasion(view, outcome), "strain_numbers")


def _level(view: ModelView, outcome: str) -> str:
    row = view.summary(outcome)
    return with_range(row.median, row.q025, row.q975) if view.varying else number(row.nominal)


def _levels(view: ModelView, outcomes: list[str]) -> str:
    strains = view.description.strains
    opening = f"The model has {len(strains)} strains"
    if any(strain.is_found for strain in strains.values()):
        opening += ", which were found in its equations"
    levels = listed((f"{view.outcome_label(x)} is {_level(view, x)}" for x in outcomes), _MOST_STRAINS)
    leader = max(outcomes, key=lambda outcome: chance(view, outcome).p_largest)
    share = chance(view, leader).p_largest
    draws = "" if not view.varying else " in all draws" if share == 1 else f" in {percent(share)} of the draws"
    return f"{opening}: {levels}. {view.outcome_label(leader)} is the largest{draws}."


def _drivers(view: ModelView, outcome: str) -> str:
    method = view.ranking_method(outcome)
    leaders = view.leaders(outcome, whole(method)) if method else []
    if not 0 < len(leaders) <= _MOST_DRIVERS:
        return ""
    names = listed(view.parameter_phrase(row.parameter) for row in leaders)
    where = "At the nominal values" if method == "elasticity" else "Of the parameters that vary"
    return f"{where}, {names} {'move' if leaders[1:] else 'moves'} {view.outcome_phrase(outcome)} most."


def _invasion(view: ModelView, outcome: str) -> str:
    strain, above = view.strain_of(outcome), 1 - chance(view, outcome).p_below_one
    others = [name for name in view.description.strains if name != strain]
    beside = f"where {listed(others, _MOST_STRAINS)} {'have' if others[1:] else 'has'} settled"
    if above in (0, 1):
        verdict = f"{'can' if above else 'cannot'} spread from a few cases {beside}"
        verdict += (", in all draws" if above else ", in any draw") if view.varying else ""
    else:
        verdict = f"can spread from a few cases {beside} in {percent(above)} of the draws"
    return (
        f"The {view.outcome_phrase(outcome)} is {_level(view, outcome)}: by its own transmission, {strain} {verdict}."
    )


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(lambda view: view.strain_numbers):
        yield f"Each strain's {R0} was found from the equations of its own compartments{study.scope(chosen)}."
    if chosen := study.having(lambda view: judged(view, INVASION_NUMBER)):
        yield (
            "A strain's invasion number was found likewise, at the stable endemic state of the other strains without "
            f"it, counting each entry into its compartments as a new infection{study.scope(chosen)}."
        )
