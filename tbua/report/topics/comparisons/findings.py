"""Sentences on which scenario is best. A lead that is within the sampling noise is a tie."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tbua.report.rows import records
from tbua.report.study_view import StudyView
from tbua.report.table import Cell
from tbua.report.text.numbers import number, percent, with_range
from tbua.report.text.symbols import R0, listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.rows import ComparisonRow, benefit_and_harm, has_direction
from tbua.report.topics.comparisons.setting import setting_of
from tbua.report.topics.robustness.findings import on_best
from tbua.report.view import BASELINE, ModelView
from tbua.results import notes
from tbua.results.reasons.comparisons import NO_DIFFERENCE

_Z = 1.96
_NEGLIGIBLE = 0.1  # percent of the baseline


def _clear_lead(view: ModelView, first: float, second: float, draws: float) -> float:
    """Return the difference of two shares of the same draws, or 0 if it is within their noise, by McNemar's test."""
    noise = _Z * math.sqrt((first + second) / draws) if view.varying and draws else 0.0
    return first - second if abs(first - second) > noise else 0.0


def _net_benefit(view: ModelView, row: ComparisonRow) -> float:
    return _clear_lead(view, *benefit_and_harm(view, row), row.n)


def helps(view: ModelView, row: ComparisonRow) -> bool:
    return _net_benefit(view, row) > 0


def is_negligible(row: ComparisonRow) -> bool:
    """Return whether the whole 95% range of the change is too small to matter."""
    return bool(abs(row.percent_q025) < _NEGLIGIBLE and abs(row.percent_q975) < _NEGLIGIBLE)


def best_scenarios(view: ModelView, outcome: str) -> list[ComparisonRow]:
    """Return the leaders that do no harm; or, if all do, the harmless scenario with the best median change."""
    leaders = _leaders(view, outcome)
    if (harmless := [row for row in leaders if not row.side_harms]) or not leaders:
        return harmless
    rows = records(view.rows("comparisons", outcome=outcome).dropna(subset="median"), ComparisonRow)
    helpful = [row for row in rows if not row.side_harms and helps(view, row)]
    return sorted(helpful, key=lambda row: row.median, reverse=view.higher_is_better(outcome))[:1]


def _leaders(view: ModelView, outcome: str) -> list[ComparisonRow]:
    """Return the scenario that most often does best on this outcome, and those that cannot be told from it."""
    table = view.rows("comparisons", outcome=outcome).dropna(subset="median")
    rows = records(table.sort_values("p_best", ascending=False, kind="stable"), ComparisonRow)
    if rows and pd.isna(rows[0].p_best):
        return []
    rivals = [row for row in rows[1:] if pd.notna(row.p_best)]
    return rows[:1] + [row for row in rivals if not _clear_lead(view, rows[0].p_best, row.p_best, row.n)]


def _effect(view: ModelView, row: ComparisonRow) -> str:
    unit = view.outcome_unit(row.outcome)
    if row.median < 0:
        noun, size = "fall", with_range(-row.median, -row.q975, -row.q025, unit)
    else:
        noun, size = "rise" if row.median else "change", with_range(row.median, row.q025, row.q975, unit)
    relative = f", or {number(abs(row.percent_median), 2)}%" if pd.notna(row.percent_median) and row.median else ""
    verdict = ", which is negligible" if is_negligible(row) else ""
    if row.median == 0 and (benefit := benefit_and_harm(view, row)[0]) > 0:
        verdict += f": it helps in {percent(benefit)} of the draws"
    article = "a median" if row.q975 > row.q025 else "a"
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
        if _adds_nothing(view, outcome):
            continue
        if rows := records(view.rows("comparisons", outcome=outcome), ComparisonRow):
            directed = has_direction(view, outcome)
            text = _best(view, outcome, rows) + _harm(view, rows) if directed else _shifts(view, outcome, rows)
            yield Finding(
                text + _left_out(rows), "averted" if directed else "comparisons", outcome == view.main_outcome
            )
            best = best_scenarios(view, outcome) if outcome == view.main_outcome and directed else []
            if best and (meaning := setting_of(view, best[0].scenario)):
                yield Finding(meaning, "scenarios")


def _adds_nothing(view: ModelView, outcome: str) -> bool:
    """Return whether this is R0 at the start, and each scenario leaves it alone or moves R0 at the end alike."""
    if outcome == view.control_number or not view.is_reproduction_number(outcome):
        return False
    first, last = (view.rows("comparisons", outcome=x).set_index("scenario") for x in (outcome, view.control_number))
    is_moved = first["p_lower"] + first["p_higher"] > 0
    return bool(np.allclose(first["percent_median"][is_moved], last["percent_median"].reindex(first.index)[is_moved]))


def _subject(view: ModelView, outcome: str) -> str:
    """Return the outcome's label with its period, unless the label has that already."""
    label, period = view.outcome_phrase(outcome), view.period(outcome)
    return label if set(re.findall(r"\d+", period)) <= set(re.findall(r"\d+", label)) else f"{label} {period}"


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
    harmful = [row for row in rows if benefit_and_harm(view, row)[1] > 0.5 and _net_benefit(view, row) < 0]
    if not harmful:
        return ""
    verb, share = ("are", "most") if len(harmful) > 1 else ("is", percent(benefit_and_harm(view, harmful[0])[1]))
    often, size = f" in {share} of the draws" if view.varying else "", ""
    if all(map(is_negligible, harmful)):
        size = ", though negligibly"
    elif len(harmful) == 1 and pd.notna(relative := abs(harmful[0].percent_median)):
        size = f", by {'a median of ' if view.varying else ''}{number(relative, 2)}%"
    return f" {_quoted(harmful)} {verb} worse than the baseline{often}{size}."


def _left_out(rows: Sequence[ComparisonRow]) -> str:
    failed = [row for row in rows if pd.isna(row.median)]
    return f" There is no result for {_quoted(failed)}." if 0 < len(failed) < len(rows) else ""


def _best(view: ModelView, outcome: str, rows: Sequence[ComparisonRow]) -> str:
    label, best = _subject(view, outcome), _leaders(view, outcome)
    if any(NO_DIFFERENCE.is_in(row.codes) for row in rows):
        return f"No scenario changes {label}."
    if not best:
        reason = next((row.note for row in rows if row.note), "the runs failed")
        return sentence(f"The scenarios cannot be compared on {label}: {reason}")
    if not any(share > 0 for row in rows for share in benefit_and_harm(view, row)):
        return f"No scenario changes {label}."
    if harmful := [row for row in best if row.side_harms and helps(view, row)]:
        return _despite_harm(view, outcome, harmful[0], len(rows))
    first = best[0]
    if len(rows) == 1:
        return f"For {label}, {_quoted(best)} gives {_effect(view, first)}."
    if not any(helps(view, row) for row in rows):
        return f"No scenario clearly improves on the baseline for {label}."
    if len(best) > 1:
        shares = f" (in {listed(percent(row.p_best) for row in best)} of the draws)" if view.varying else ""
        return (
            f"For {label}, {_quoted(best)} tie as the best scenarios{shares}; the first gives {_effect(view, first)}."
        )
    share = f" (in {percent(first.p_best)} of the draws)" if view.varying else ""
    if is_negligible(first):
        return f"For {label}, even the best scenario, {_quoted(best)}, gives only {_effect(view, first)}."
    doubt = on_best(view, outcome, first.scenario)
    return f"For {label}, the best scenario is {_quoted(best)}{share}, with {_effect(view, first)}. {doubt}".strip()


def _despite_harm(view: ModelView, outcome: str, leader: ComparisonRow, scenarios: int) -> str:
    """Return the sentences for an outcome on which a harmful scenario does as well as any."""
    worse = listed((_worsening(view, leader.scenario, name) for name in leader.side_harms), 2)
    text = f"For {_subject(view, outcome)}, {_quoted([leader])} gives {_effect(view, leader)}."
    text += f" But it is harmful: it worsens {worse}."
    if best := best_scenarios(view, outcome)[:1]:
        return f"{text} Of the scenarios that do no harm, {_quoted(best)} gives the most: {_effect(view, best[0])}."
    return f"{text} No scenario improves it without harm." if scenarios > 1 else text


def _worsening(view: ModelView, scenario: str, outcome: str) -> str:
    size = abs(view.rows("comparisons", scenario=scenario, outcome=outcome)["percent_median"].iloc[0])
    by = f" by {'a median of ' if view.varying else ''}{number(size, 2)}%" if pd.notna(size) else ""
    return view.outcome_phrase(outcome) + by


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("comparisons"):
        yield f"Each scenario was run on the baseline's draws, so that its changes are paired{study.scope(chosen)}."


def glance(view: ModelView) -> dict[str, Cell]:
    best, choice = best_scenarios(view, view.main_outcome), ""
    if any(helps(view, row) for row in best):
        choice = listed((row.scenario for row in best), 3) + (" (negligible)" if all(map(is_negligible, best)) else "")
    elif leaders := _leaders(view, view.main_outcome):
        choice = "none without harm" if any(helps(view, row) for row in leaders) else "none helps"
    elif any(map(NO_DIFFERENCE.is_in, view.rows("comparisons", outcome=view.main_outcome)["codes"])):
        choice = "no difference"
    return {"Best scenario": Cell(choice), "Judged on": Cell(view.outcome_label(view.main_outcome) if choice else "")}
