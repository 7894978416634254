"""Sentences on how likely each goal is, and on what one lever needs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tbua.report.options import option_name
from tbua.report.question import Point, Question
from tbua.report.rows import harmed_outcomes, records
from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import R0, counted, listed, sentence, symbol
from tbua.report.topic import Finding
from tbua.report.topics.control.aims import (
    AimView,
    GoalRow,
    ThresholdRow,
    below_one,
    stated_goals,
    telling_drivers,
)
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons import control as reasons

_MOST_OPTIONS, _MOST_GOALS = 2, 4
_HOPELESS = 0.01  # a goal's chance


def findings(view: ModelView) -> Iterator[Finding]:
    chosen = "".join(view.rows("cost_effectiveness", chosen=True)["scenario"])
    goals, leading = stated_goals(view), leading_goals(view)
    for goal in goals[:_MOST_GOALS]:
        finding = goal_chances(view, goal, chosen)
        yield finding if goal in leading else replace(finding, point=None)
        at_baseline = view.rows("goals", goal=goal)["probability"].iloc[0]
        point = Point.GOAL_LEVER if goal == goals[0] else None
        yield from _levers(AimView(view, goal), at_baseline, f"thresholds_{goal}", point)
        yield from _drivers(view, goal)
    if view.has_r0:
        yield from _control(AimView(view))


def leading_goals(view: ModelView) -> list[str]:
    """Return the goals of the short answer: only the first, unless goals are what the study asks about."""
    return stated_goals(view)[: _MOST_GOALS if view.question == Question.GOAL else 1]


def _control(aim: AimView) -> Iterator[Finding]:
    """Yield how far elimination falls short of R0 < 1, and what one lever needs for it."""
    view, row, point = aim.view, aim.view.control(), Point.CONTROL_LEVER
    if aim.says(reasons.IMPORTED):
        yield Finding(f"Infection keeps arriving from outside, so no value of {R0} ends it.", "thresholds", point=point)
        if aim.thresholds["value"].notna().any():
            yield from _levers(aim, 0, "thresholds", point)
        return
    if row and row.can_persist and view.varying:
        text = (
            f"The chance of {below_one(view)} is {percent(row.p_control)}, but that of elimination is only "
            f"{percent(row.p_elimination)}: the other draws have an endemic state."
        )
        yield Finding(text, "thresholds", point=point)
    at_baseline = (row.p_elimination if aim.is_elimination else row.p_control) if row else 0
    yield from _levers(aim, at_baseline, "thresholds", point)
    if aim.says(reasons.NOT_SOUGHT):
        text = f"Endemic states could not be sought in this model, so {R0} < 1 may not be enough to end the disease."
        yield Finding(text, "thresholds")


def goal_chances(view: ModelView, goal: str, chosen: str = "") -> Finding:
    """Return a goal's chance at baseline, with the `chosen` option, and where it is highest."""
    rows = view.records("goals", GoalRow, goal=goal)
    decides = view.question == Question.GOAL and goal == stated_goals(view)[0]
    return Finding(_chances(view, rows, chosen), "goals", point=Point.GOAL, option=_option(view, rows) * decides)


def _option(view: ModelView, rows: list[GoalRow]) -> str:
    """Return the scenario that clearly has the goal's highest chance, if it does no harm; else ""."""
    best, *others = sorted(rows, key=lambda row: -np.nan_to_num(row.probability, nan=-1))
    least = best.ci_low if view.varying else best.probability
    is_clear = others and least > others[0].probability and best.scenario != BASELINE
    return best.scenario if is_clear and not _harms(view, best.scenario) else ""


def _harms(view: ModelView, scenario: str) -> str:
    cells = view.rows("comparisons", scenario=scenario)["harms"]
    worse = listed(map(view.outcome_phrase, harmed_outcomes(cells.iloc[0])), 2) if len(cells) else ""
    return f"{worse} on average" if worse and view.is_stochastic else worse


def _chances(view: ModelView, rows: list[GoalRow], chosen: str) -> str:
    baseline, *scenarios = rows
    goal = f"“{baseline.goal}” ({baseline.label or view.typeset_note(baseline.condition)})"
    known = [row for row in rows if not math.isnan(row.probability)]
    if not known:
        return sentence(f"There is no result for the goal {goal}: {view.typeset_note(baseline.note)}")
    unknown = [f"“{row.scenario}”" for row in rows if row not in known]
    ending = f" There is no result for {listed(unknown)}." if unknown else ""
    if not any(row.probability for row in known):
        where = "at baseline or in any scenario" if scenarios and not unknown else f"in {_places(known, 'or')}"
        draws = f", in {int(known[0].n):,} draws" if view.varying else ""
        return f"The goal {goal} is not met {where}{draws}.{_nearest(view, known)}{ending}"
    best = max(known, key=lambda row: row.probability)
    highest = [row for row in known if row.probability == best.probability]
    for row in highest if best is not baseline else ():
        ending += f" But “{row.scenario}” worsens {harms}." if (harms := _harms(view, row.scenario)) else ""
    if not view.varying:
        return f"The goal {goal} is met in {_places(highest, 'and')}.{ending}"
    if best.probability < _HOPELESS and scenarios and not unknown:
        return f"The chance of meeting the goal {goal} is under {percent(_HOPELESS)} in every scenario.{ending}"
    shown = [row for row in known if row in (baseline, best) or row.scenario == chosen]
    tied = [row for row in highest if row not in shown]
    parts = [_chance(row, row.scenario == chosen, row is best and len(known) > 2, tied) for row in shown]
    gain = "; no scenario raises it" if scenarios and best is baseline and not unknown else ""
    return f"The chance of meeting the goal {goal} is {listed(parts)}{gain}.{ending}"


def _nearest(view: ModelView, rows: list[GoalRow]) -> str:
    row = max(rows, key=lambda row: row.margin)
    if math.isnan(row.value):
        return "" if row.scenario == BASELINE else f" “{row.scenario}” comes nearest."
    size = f"{'a median of ' if view.varying else ''}{number(row.value)} where the goal needs {number(row.bound)}"
    return (
        f" The baseline has {size}." if row.scenario == BASELINE else f" “{row.scenario}” comes nearest, with {size}."
    )


def _places(rows: list[GoalRow], conjunction: str, most: int = 8) -> str:
    return listed((option_name(row.scenario) for row in rows), most, conjunction)


def _chance(row: GoalRow, is_chosen: bool, is_best: bool, tied: list[GoalRow]) -> str:
    if row.scenario == BASELINE:
        return f"{percent(row.probability)} at baseline"
    highest = f"the highest, as with {_places(tied, 'and', 2)}" if tied else "the highest"
    remark = f" ({highest})" if is_best else " (the option to choose)" if is_chosen else ""
    return f"{percent(row.probability)} with “{row.scenario}”{remark}"


def _drivers(view: ModelView, goal: str) -> Iterator[Finding]:
    if not (leading := telling_drivers(view, goal)):
        return
    scenario = leading[0].scenario
    parts = [
        f"{'higher' if row.median_met > row.median_missed else 'lower'} {view.parameter_phrase(row.parameter)}"
        for row in leading
        if row.separation > leading[0].separation / 2
    ]
    where = "At baseline" if scenario == BASELINE else f"With “{scenario}”"
    yield Finding(f"{where}, what most sets apart the draws that meet “{goal}” is {listed(parts)}.", "goal_drivers")


def _levers(aim: AimView, at_baseline: float, evidence: str, point: Point | None) -> Iterator[Finding]:
    """Yield what one lever needs for the highest probability within reach, or that none reaches the lowest."""
    every, beyond = records(aim.thresholds, ThresholdRow), ""
    if not every or at_baseline >= (level := max(row.probability for row in every)):
        return
    enough = (row for row in every if row.verdict == reasons.OPTION or row.p_nominal >= row.probability)
    reached = [row.probability for row in enough if row.probability > at_baseline]
    if max(reached, default=level) < level:
        # A lever whose search gave no result may yet reach the highest.
        is_settled = not any(math.isnan(row.p_nominal) for row in every if row.probability == level)
        beyond, level = f"No usable lever gives {percent(level)}." * is_settled, max(reached)
    elif at_baseline < (least := min(row.probability for row in every)) and _none_is_enough(every):
        level = least
    rows = [row for row in every if row.probability == level]
    if text := " ".join([*_levers_for(aim, rows), beyond]).strip():
        yield Finding(text, evidence, point=point)
    if ruled_out := " ".join(_ruled_out(aim, rows)):
        yield Finding(ruled_out, evidence)


def _ruled_out(aim: AimView, rows: list[ThresholdRow]) -> Iterator[str]:
    view, goal = aim.view, _goal_phrase(aim, rows)
    if wrong := [row for row in rows if row.verdict == reasons.WRONG_WAY_VERDICT]:
        moves = [
            f"{'raising' if row.value > row.nominal else 'lowering'} {view.parameter_phrase(row.lever)}"
            for row in wrong
        ]
        yield f"Not an option: {listed(moves, 3, 'or')} would give {goal}, but only against the lever's direction."
    if harmful := [row for row in rows if row.verdict == reasons.HARMFUL_VERDICT]:
        levers = listed((view.parameter_phrase(row.lever) for row in harmful), 3, "or")
        worse = dict.fromkeys(view.outcome_phrase(name) for row in harmful for name in harmed_outcomes(row.harms))
        outcomes = listed(worse, 3, "or" if harmful[1:] else "and")
        yield f"Not recommended: {levers} would give {goal}, but would worsen {outcomes}."


def _none_is_enough(rows: list[ThresholdRow]) -> bool:
    return all(row.verdict == reasons.NOT_ENOUGH for row in rows)


def _goal_phrase(aim: AimView, rows: list[ThresholdRow]) -> str:
    share = percent(rows[0].probability)
    return (
        f"{'an' if share.startswith('8') else 'a'} {share} chance of {aim.phrase}" if aim.view.varying else aim.phrase
    )


def _levers_for(aim: AimView, rows: list[ThresholdRow]) -> Iterator[str]:
    view, goal = aim.view, _goal_phrase(aim, rows)
    if fixed := [row for row in rows if row.p_nominal >= row.probability]:
        yield f"Holding {listed((symbol(row.lever) for row in fixed), 3, 'or')} at its nominal value gives {goal}."
    needed = [row for row in rows if not math.isnan(row.value) and row not in fixed]
    needed = [row for row in needed if row.verdict in (reasons.OPTION, "")]
    needed.sort(key=lambda row: (_is_outside_range(view, row), _log_distance(row)))
    moving = f" that moves{aim.timing}" if aim.timing else ""
    if needed:
        yield f"With one lever{moving}, {goal} needs {_options(view, needed)}."
    elif not fixed and not any(math.isnan(row.p_nominal) for row in rows):
        usable = "" if all(math.isnan(row.value) for row in rows) else " that policy can use"
        yield f"No single lever{usable} gives {goal}{f', if it moves{aim.timing}' if aim.timing else ''}."


def _options(view: ModelView, needed: list[ThresholdRow]) -> str:
    shown = needed[:_MOST_OPTIONS]
    options = [
        f"{view.parameter_phrase(row.lever)} {'≥' if row.direction == 'at least' else '≤'} {number(row.value)}"
        for row in shown
    ]
    text = listed(options, conjunction="or")
    outside = [symbol(row.lever) for row in shown if _is_outside_range(view, row)]
    if len(outside) == len(shown):
        text += f", {'each ' if len(shown) > 1 else ''}outside its stated range"
    elif outside:
        text += f"; {listed(outside)} {'are' if len(outside) > 1 else 'is'} then outside the stated range"
    if len(needed) > len(shown):
        text += f"; {counted(len(needed) - len(shown), 'other lever')} could do it too"
    return text


def _is_outside_range(view: ModelView, row: ThresholdRow) -> bool:
    parameter = view.parameters[row.lever]
    return row.value < parameter.low or row.value > parameter.high  # a side without a bound is NaN


def _log_distance(row: ThresholdRow) -> float:
    """Return how many times larger or smaller than its nominal value a lever must be, on the log scale."""
    return abs(math.log(row.value / row.nominal)) if row.value * row.nominal > 0 else math.inf


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(lambda view: view.has_r0 and view.has("thresholds")):
        yield (
            f"A lever's thresholds were found by root finding on the share of draws with {R0} < 1 and no endemic "
            f"state, which was sought by continuation{study.scope(chosen)}."
        )
    if chosen := study.having(stated_goals):
        yield (
            "A goal's probability is the share of draws that meet it; parameters were ranked by the Kolmogorov–Smirnov "
            f"distance between the draws that meet it and those that miss it{study.scope(chosen)}."
        )
