"""Sentences on which option to choose, how sure that is, when the choice changes, and what to measure next."""

import math
from collections.abc import Iterator

from tbua.report.study_view import StudyView
from tbua.report.text.numbers import has_width, percent, spread
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.amounts import scale_of
from tbua.report.topics.economics.decision import Decision, InformationRow, OptionRow
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons import economics as reasons

_MOST_TO_MEASURE = 3
_WORTH_NAMING = 0.1  # of the largest EVPPI


def _name(scenario: str) -> str:
    return "the baseline" if scenario == BASELINE else f"“{scenario}”"


def findings(view: ModelView) -> Iterator[Finding]:
    if not view.has("cost_effectiveness"):
        return
    decision = Decision(view)
    if not decision.options:
        reason = view.typeset_note(next(row.note for row in reversed(decision.rows) if row.note))
        yield Finding(sentence(f"The options cannot be compared on cost: {reason}"), "cost_effectiveness", leads=True)
        return
    yield Finding(choice_sentence(decision, is_uncertain=bool(view.varying)), "cost_effectiveness", leads=True)
    yield Finding(" ".join(filter(None, [_switches(decision), _ruled_out(decision)])), "frontier")
    if view.varying:
        yield Finding(" ".join(_what_to_measure(decision)), "information" if decision.information else "acceptability")


def choice_sentence(decision: Decision, *, is_uncertain: bool) -> str:
    """Return which option to choose, what it does and, if the draws differ, how often it is the best."""
    chosen = decision.chosen
    setting = f"At {decision.amount(decision.willingness_to_pay)} {decision.per_health}"
    if chosen.scenario == BASELINE:
        text = f"{setting}, no scenario is worth its cost: keep the baseline."
    else:
        effects = f"{'on average ' if is_uncertain else ''}{_effects(decision, chosen)}"
        text = f"{setting}, choose {_name(chosen.scenario)}: {effects}."
    if equal := [row for row in decision.options if row is not chosen and row.net_benefit == chosen.net_benefit]:
        text += f" It ties with {listed(_name(row.scenario) for row in equal)}."
    if not is_uncertain:
        return text
    text += f" It is the best option in {percent(chosen.p_best)} of the draws"
    likeliest = max(decision.options, key=lambda row: row.p_best)
    if likeliest.p_best > chosen.p_best:
        text += f"; {_name(likeliest.scenario)} is best more often ({percent(likeliest.p_best)}), but less on average"
    return f"{text}."


def _effects(decision: Decision, row: OptionRow) -> str:
    view = decision.view
    gain = row.health_gained, row.health_gained_q025, row.health_gained_q975
    lowers = view.higher_is_better(decision.health) == (row.health_gained < 0)
    period = view.period(decision.health)
    health = f"{'lowers' if lowers else 'raises'} {view.outcome_phrase(decision.health)} {period}".strip()
    size = _size(*gain, decision.health_unit)
    money = _size(row.extra_cost, row.extra_cost_q025, row.extra_cost_q975, decision.money)
    cost = f"saves {money}" if row.extra_cost < 0 else f"costs an extra {money}"
    return f"it {health} by {size}, and {cost}"


def _size(mean: float, low: float, high: float, unit: str, kind: str = "95% range") -> str:
    size, scaled = scale_of(mean, unit)
    middle, limits = spread(*(value / size for value in ((mean, low, high) if mean >= 0 else (-mean, -high, -low))))
    text = f"{middle} {scaled}".strip()
    return f"{text} ({kind} {limits} {scale_of(mean)[1]}".strip() + ")" if has_width(mean, low, high) else text


def _switches(decision: Decision) -> str:
    chosen = decision.chosen
    dearer = (row for row in decision.frontier if row.health_gained > chosen.health_gained)
    changes = []
    if not math.isnan(chosen.icer):
        changes.append(f"to {_name(chosen.icer_against)} below {decision.amount(chosen.icer)}")
    if following := next(dearer, None):
        changes.append(f"to {_name(following.scenario)} above {decision.amount(following.icer)}")
    if not changes:
        return "The choice holds at any willingness to pay: no option costs less or gives more health."
    return f"The choice changes {', and '.join(changes)} {decision.per_health}."


def _ruled_out(decision: Decision) -> str:
    parts = []
    for verdict, word in ((reasons.DOMINATED, "another option"), (reasons.EXTENDED_DOMINANCE, "a mix of two others")):
        if names := [_name(row.scenario) for row in decision.options if row.verdict == verdict]:
            parts.append(f"{listed(names, 4, 'or')} ({word} gives more for the money)")
    return f"At no willingness to pay would one choose {listed(parts, conjunction='or')}." if parts else ""


def _phrase(view: ModelView, row: InformationRow) -> str:
    return (
        f"the group “{row.parameter}”" if view.role(row.parameter) == "group" else view.parameter_phrase(row.parameter)
    )


def _what_to_measure(decision: Decision) -> Iterator[str]:
    view, whole, rows = decision.view, decision.evpi, decision.information
    if not whole.evpi:
        yield "The same option is best in every draw, so no further measurement could change the choice."
        return
    yield f"Removing all uncertainty before choosing is worth {_size(*whole, decision.money, '95% interval')}."
    single = [row for row in rows if row.parameter in view.parameters]
    if not rows:
        return
    if not rows[0].evppi:
        bound = decision.amount(max(row.ci_high for row in rows))
        yield f"No parameter or group is seen to change the choice by itself, and none is worth more than {bound}."
        return
    leading = [row for row in single if row.evppi > _WORTH_NAMING * single[0].evppi][:_MOST_TO_MEASURE] or rows[:1]
    worth = [f"{_phrase(view, row)}, worth up to {decision.amount(row.evppi)}" for row in leading]
    yield f"Measure first {'; then '.join(worth)}."
    driver = max(single, key=lambda row: row.sobol_first)
    if driver.evppi < leading[0].evppi and driver.sobol_first > leading[0].sobol_first:
        value = f"is worth only {decision.amount(driver.evppi)}" if driver.evppi else "would not change the choice"
        yield (
            f"More of the variance of the net benefit ({percent(driver.sobol_first)}) comes from "
            f"{_phrase(view, driver)}, but knowing it {value}."
        )


def cautions(view: ModelView) -> Iterator[str]:
    if not view.has("acceptability"):
        return
    decision = Decision(view)
    chosen = decision.chosen
    # The errors of two paired means add up to no more than their sum.
    close = [row for row in decision.options if row.net_benefit < chosen.net_benefit and row.ci_high > chosen.ci_low]
    if close:
        yield (
            f"The mean net benefits of {_name(chosen.scenario)} and {listed(_name(row.scenario) for row in close)} "
            "have sampling errors that overlap: more draws would show whether the choice holds."
        )
    if left_out := [_name(row.scenario) for row in decision.rows if not row.verdict]:
        yield f"The choice leaves out {listed(left_out)}, where too many runs failed."


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("acceptability"):
        yield (
            "Options were compared on paired draws: ICERs are ratios of means along the frontier, after strict and "
            f"extended dominance, and the chosen option has the highest mean net benefit{study.scope(chosen)}."
        )
    if chosen := study.with_table("information"):
        yield f"EVPPI was estimated by regression on the draws (Strong, Oakley and Brennan 2014){study.scope(chosen)}."
