"""Sentences on what the scenarios do. One is called best only where that is the study's question."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from tbua.report.question import Point, Question
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent, with_range
from tbua.report.text.symbols import R0, listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.leaders import Ranking, helps, hurts, is_negligible
from tbua.report.topics.comparisons.rows import (
    ComparisonRow,
    adds_nothing,
    benefit_and_harm,
    has_direction,
    typical_percent,
)
from tbua.report.topics.comparisons.setting import changes_of, premises
from tbua.report.topics.robustness.findings import on_best
from tbua.report.view import BASELINE, ModelView
from tbua.results import notes
from tbua.results.reasons.comparisons import NO_DIFFERENCE

_CLOSE = 0.05  # a runner-up within this share of the leader's median change is named


def _effect(view: ModelView, row: ComparisonRow) -> str:
    unit, centre, share = view.outcome_unit(row.outcome), row.typical_change, typical_percent(view, row)
    if centre < 0:
        noun, size = "fall", with_range(-centre, -row.q975, -row.q025, unit)
    else:
        noun, size = "rise" if centre else "change", with_range(centre, row.q025, row.q975, unit)
    relative = f", or {number(abs(share), 2)}%" if pd.notna(share) and centre else ""
    verdict = ", which is negligible" if is_negligible(row) else ""
    if row.mean_interval:
        article = "a mean"
        if not (verdict or helps(view, row) or hurts(view, row)):
            verdict = ", which cannot be told from 0 with this sample"
    else:
        article = "a median" if row.q975 > row.q025 else "a"
        if centre == 0 and (benefit := benefit_and_harm(view, row)[0]) > 0:
            verdict += f": it helps in {percent(benefit)} of the draws"
    failures = view.failure_clause(row.outcome, row.scenario)
    return f"{article} {noun} of {size}{relative}{verdict}{failures}{_effect_on_control(view, row)}"


def _effect_on_control(view: ModelView, row: ComparisonRow) -> str:
    if not view.is_reproduction_number(row.outcome):
        return ""
    text = ""
    before, after = (view.control(name) for name in (BASELINE, row.scenario))
    is_judged = row.outcome == view.control_number and view.varying
    if is_judged and before and after and pd.notna(before.p_control + after.p_control):
        text = f"; the chance of {R0} < 1 {_movement(before.p_control, after.p_control)}"
        if (before.can_persist or after.can_persist) and pd.notna(before.p_elimination + after.p_elimination):
            text += f", and that of elimination {_movement(before.p_elimination, after.p_elimination)}"
    if (temporary := notes.TEMPORARY.fields_in(row.codes)) is not None:
        when = f"{view.moment(temporary['until'])}, when " if "until" in temporary else ""
        text += f". This lasts only until {when}the change ends"
    return text


def _movement(before: float, after: float) -> str:
    old, new = percent(before), percent(after)
    return f"stays at {old}" if old == new else f"goes from {old} to {new}"


def _quoted(rows: Sequence[ComparisonRow]) -> str:
    return listed(f"“{row.scenario}”" for row in rows)


def findings(view: ModelView) -> Iterator[Finding]:
    for outcome in sorted(view.featured, key=view.is_reproduction_number):
        if adds_nothing(view, outcome) or not (finding := comparison(view, outcome)):
            continue
        yield finding if outcome == view.main_outcome else Finding(finding.text, finding.evidence)
        if finding.option and (changes := changes_of(view, finding.option)):
            yield Finding(f"{changes}. {premises(view, finding.option)}", "scenarios")
        if finding.option and (doubt := on_best(view, outcome, finding.option)):
            yield Finding(doubt, finding.evidence)


def comparison(view: ModelView, outcome: str) -> Finding | None:
    """Return which scenario does most for the outcome, and which do harm; None if there are no scenarios."""
    if not (rows := view.records("comparisons", ComparisonRow, outcome=outcome)):
        return None
    if not has_direction(view, outcome):
        return Finding(_shifts(view, outcome, rows) + _left_out(rows), "comparisons", point=Point.COMPARISON)
    decides = outcome == view.main_outcome and Question.COMPARISON in view.questions
    ranking = Ranking(view, outcome)
    text = _leading(view, outcome, rows, ranking, decides) + _harm(view, rows) + _left_out(rows)
    option = ranking.option if decides and not all(map(is_negligible, ranking.best)) else ""
    return Finding(text, "averted", point=Point.COMPARISON, option=option)


def change(view: ModelView, outcome: str, scenario: str) -> Finding | None:
    """Return what one scenario does to the outcome; None for the baseline."""
    if not (rows := view.records("comparisons", ComparisonRow, outcome=outcome, scenario=scenario)):
        return None
    row = rows[0]
    if pd.isna(row.median):
        text = f"There is no result for “{scenario}”."
    elif not row.p_lower + row.p_higher > 0:
        text = f"“{scenario}” does not change {view.timed_phrase(outcome)}."
    else:
        text = f"For {view.timed_phrase(outcome)}, “{scenario}” gives {_effect(view, row)}."
    return Finding(text + _side_harms(view, row), "comparisons", point=Point.COMPARISON)


def _shifts(view: ModelView, outcome: str, rows: Sequence[ComparisonRow]) -> str:
    """Return a sentence on the scenario that moves a time most, without calling that better or worse."""
    moved = sorted((row for row in rows if row.p_lower + row.p_higher > 0), key=lambda row: -abs(row.median))
    if not moved:
        return f"No scenario changes {view.outcome_phrase(outcome)}."
    row, unit = moved[0], view.description.time_unit
    sizes = (-row.median, -row.q975, -row.q025) if row.median < 0 else (row.median, row.q025, row.q975)
    shift = f"{with_range(*sizes, unit)} {'earlier' if row.median < 0 else 'later'}"
    return f"{_quoted([row])} moves {view.outcome_phrase(outcome)} {'most, to' if len(moved) > 1 else 'to'} {shift}."


def _harm(view: ModelView, rows: Sequence[ComparisonRow]) -> str:
    harmful = [row for row in rows if hurts(view, row)]
    if not harmful:
        return ""
    verb, share = ("are", "most") if len(harmful) > 1 else ("is", percent(benefit_and_harm(view, harmful[0])[1]))
    often, size = f" in {share} of the draws" if view.varying else "", ""
    often = " on average" if harmful[0].mean_interval else often
    if all(map(is_negligible, harmful)):
        size = ", though negligibly"
    elif len(harmful) == 1 and (by := _by_how_much(view, harmful[0])):
        size = f",{by}"
    return f" {_quoted(harmful)} {verb} worse than the baseline{often}{size}."


def _left_out(rows: Sequence[ComparisonRow]) -> str:
    failed = [row for row in rows if pd.isna(row.median)]
    return f" There is no result for {_quoted(failed)}." if 0 < len(failed) < len(rows) else ""


def _leading(view: ModelView, outcome: str, rows: Sequence[ComparisonRow], ranking: Ranking, decides: bool) -> str:
    label, leaders = view.timed_phrase(outcome), ranking.leaders
    if any(NO_DIFFERENCE.is_in(row.codes) for row in rows):
        return f"No scenario changes {label}."
    if not leaders:
        reason = next((row.note for row in rows if row.note), "the runs failed")
        return sentence(f"The scenarios cannot be compared on {label}: {reason}")
    if not any(share > 0 for row in rows for share in benefit_and_harm(view, row)):
        return f"No scenario changes {label}."
    if harmful := [row for row in leaders if row.side_harms and helps(view, row)]:
        return _despite_harm(view, harmful[0], ranking, len(rows))
    if len(rows) == 1:
        return f"For {label}, {_quoted(leaders)} gives {_effect(view, leaders[0])}."
    if not any(helps(view, row) for row in rows):
        return f"No scenario clearly improves on the baseline for {label}."
    opening = f"For {label}{', costs aside' if view.has('cost_effectiveness') or view.has('optima') else ''}"
    return _among_several(view, opening, ranking, decides)


def _among_several(view: ModelView, opening: str, ranking: Ranking, decides: bool) -> str:
    """Return the sentences on the leaders, where some scenario helps and no leader is harmful."""
    leaders, leader = ranking.leaders, ranking.leaders[0]
    if ranking.by_mean is not leader:
        means = listed(number(row.mean_change) for row in leaders[::-1])
        return (
            f"{opening}, no scenario leads on every measure. {_quoted([leader])} does most by the median, with "
            f"{_effect(view, leader)}; {_quoted(leaders[1:])} does most by the mean (changes of {means})."
        )
    if len(leaders) > 1 and leader.mean_interval:
        return f"{opening}, {_quoted(leaders)} tie with this sample; the first gives {_effect(view, leader)}."
    if len(leaders) > 1:
        shares = f" (winning {listed(percent(row.p_best) for row in leaders)} of the draws)" if view.varying else ""
        return f"{opening}, {_quoted(leaders)} tie{shares}; the first gives {_effect(view, leader)}."
    if is_negligible(leader):
        return f"{opening}, even {_quoted(leaders)}, which does most, gives only {_effect(view, leader)}."
    subject = f"the best scenario is {_quoted(leaders)}" if decides else f"{_quoted(leaders)} does most"
    if leader.mean_interval:
        return f"{opening}, {subject}, with {_effect(view, leader)}."
    if leader not in ranking.most_often:
        rival = ranking.most_often[0]
        return (
            f"{opening}, {subject}, by median and mean, with {_effect(view, leader)}. {_quoted([rival])} wins more of "
            f"the draws ({percent(rival.p_best)}), but by less."
        )
    share = f" (in {percent(leader.p_best)} of the draws)" if view.varying else ""
    return f"{opening}, {subject}{share}, with {_effect(view, leader)}.{_close_behind(ranking)}"


def _close_behind(ranking: Ranking) -> str:
    leader, *others = ranking.rows
    if not others or not leader.median or (gap := abs(others[0].median / leader.median - 1)) > _CLOSE:
        return ""
    return (
        f" {_quoted(others[:1])} comes within {math.ceil(100 * gap)}% of that."
        if gap
        else f" {_quoted(others[:1])} has the same median."
    )


def _despite_harm(view: ModelView, leader: ComparisonRow, ranking: Ranking, scenarios: int) -> str:
    """Return the sentences for an outcome on which a harmful scenario does as well as any."""
    text = f"For {view.timed_phrase(leader.outcome)}, {_quoted([leader])} gives {_effect(view, leader)}."
    text += _side_harms(view, leader)
    if best := ranking.best[:1]:
        return f"{text} Of the scenarios that do no harm, {_quoted(best)} gives the most: {_effect(view, best[0])}."
    return f"{text} No scenario improves it without harm." if scenarios > 1 else text


def _side_harms(view: ModelView, row: ComparisonRow) -> str:
    worse = listed((_worsening(view, row.scenario, name) for name in row.side_harms), 2)
    return f" {'But it' if helps(view, row) else 'It'} is harmful: it worsens {worse}." if worse else ""


def _worsening(view: ModelView, scenario: str, outcome: str) -> str:
    (row,) = view.records("comparisons", ComparisonRow, scenario=scenario, outcome=outcome)
    return f"{view.outcome_phrase(outcome)}{_by_how_much(view, row)}{' on average' if row.mean_interval else ''}"


def _by_how_much(view: ModelView, row: ComparisonRow) -> str:
    size, kind = abs(typical_percent(view, row)), "a median of " if view.varying and not row.mean_interval else ""
    return f" by {kind}{number(size, 2)}%" if pd.notna(size) else ""


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("comparisons"):
        yield f"Each scenario was run on the baseline's draws, so that its changes are paired{study.scope(chosen)}."
