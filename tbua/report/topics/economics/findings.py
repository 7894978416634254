"""The findings on costs: the choice, the options that are ruled out, and what to measure next."""

from collections.abc import Iterator

from tbua.report.options import option_name
from tbua.report.question import Point
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.setting import premises
from tbua.report.topics.economics.choice import choice_findings, switches, with_limits
from tbua.report.topics.economics.decision import Decision, InformationRow
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons import economics as reasons

_MOST_TO_MEASURE = 2
_WORTH_NAMING = 0.1  # of the largest EVPPI


def findings(view: ModelView) -> Iterator[Finding]:
    if not view.has("cost_effectiveness"):
        return
    decision = Decision(view)
    if not decision.options:
        reason = view.typeset_note(next(row.note for row in reversed(decision.rows) if row.note))
        text = sentence(f"The options cannot be compared on cost: {reason}")
        yield Finding(text, "cost_effectiveness", point=Point.CHOICE)
        return
    yield from choice_findings(decision)
    yield Finding(switches(decision), "frontier", point=Point.SWITCHES)
    if decision.chosen.scenario != BASELINE:
        yield Finding(premises(view, decision.chosen.scenario), "scenarios")
    if ruled_out := _ruled_out(decision):
        yield Finding(ruled_out, "frontier")
    if view.varying:
        yield from _what_to_measure(decision)


def _ruled_out(decision: Decision) -> str:
    parts = []
    for verdict, word in ((reasons.DOMINATED, "another option"), (reasons.EXTENDED_DOMINANCE, "a mix of two others")):
        if names := [option_name(row.scenario) for row in decision.options if row.verdict == verdict]:
            parts.append(f"{listed(names, 4, 'or')} ({word} gives more for the money)")
    return f"At no willingness to pay would one choose {listed(parts, conjunction='or')}." if parts else ""


def _phrase(view: ModelView, row: InformationRow) -> str:
    return (
        f"the group “{row.parameter}”" if view.role(row.parameter) == "group" else view.parameter_phrase(row.parameter)
    )


def worth_of_certainty(decision: Decision) -> str:
    is_stochastic = decision.view.is_stochastic
    if not decision.evpi.evpi and is_stochastic and decision.chosen.p_best < 1:
        return "Only chance is seen to reverse the choice, so knowing the parameters would not change it."
    if not decision.evpi.evpi:
        return "The same option is best in every draw, so no further measurement could change the choice."
    worth = with_limits(*decision.evpi, decision.money, "95% interval")
    knowledge = "Knowing every parameter" if is_stochastic else "Removing all uncertainty"
    return f"{knowledge} before choosing is worth {worth}."


def _what_to_measure(decision: Decision) -> Iterator[Finding]:
    view, rows = decision.view, decision.information
    if not (decision.evpi.evpi and rows):
        yield Finding(worth_of_certainty(decision), "acceptability", point=Point.MEASURE)
        return
    yield Finding(worth_of_certainty(decision), "acceptability")
    if not rows[0].evppi:
        bound = decision.amount(max(row.ci_high for row in rows))
        text = f"No parameter or group is seen to change the choice by itself, and none is worth more than {bound}."
        yield Finding(text, "information", point=Point.MEASURE)
        return
    single = [row for row in rows if row.parameter in view.parameters]
    leading = [row for row in single if row.evppi > _WORTH_NAMING * single[0].evppi][:_MOST_TO_MEASURE] or rows[:1]
    worth = [f"{_phrase(view, row)}, worth up to {decision.amount(row.evppi)}" for row in leading]
    link = ", or " if leading[-1].ci_high >= leading[0].ci_low else "; then "
    yield Finding(f"Measure next: {link.join(worth)}.", "information", point=Point.MEASURE)
    driver = max(single, key=lambda row: row.sobol_first)
    if driver.evppi < leading[0].evppi and driver.sobol_first > leading[0].sobol_first:
        value = f"is worth only {decision.amount(driver.evppi)}" if driver.evppi else "would not change the choice"
        yield Finding(
            f"More of the variance of the net benefit of {option_name(driver.net_benefit_of)} "
            f"({percent(driver.sobol_first)}) comes from {_phrase(view, driver)}, but knowing it {value}.",
            "information",
        )


def cautions(view: ModelView) -> Iterator[str]:
    if view.has("acceptability") and (left_out := [x.scenario for x in Decision(view).rows if not x.verdict]):
        yield f"The choice leaves out {listed(map(option_name, left_out))}, where too many runs failed."


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("acceptability"):
        yield (
            "Options were compared on paired draws: ICERs are ratios of means along the frontier, after strict and "
            f"extended dominance, and the chosen option has the highest mean net benefit{study.scope(chosen)}."
        )
    if chosen := study.with_table("information"):
        yield f"EVPPI was estimated by regression on the draws (Strong, Oakley and Brennan 2014){study.scope(chosen)}."
