"""Sentences on the optimal schedule: its shape, what it gains, and how well it meets the minimum principle."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent, spread
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Finding
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.topics.optimal_control.schedules import MOST_DISTANCE, MOST_RESIDUAL, Schedules, problem_names
from tbua.report.topics.optimisation.mixes import OptimumRow
from tbua.report.view import ModelView
from tbua.results.reasons import optimal_control as reasons
from tbua.results.reasons.optimisation import NOMINAL

_AT_A_BOUND, _BRIEF = 1e-3, 0.02  # shares of a control's range, and of the time
_MOST_CONTROLS, _MOST_STRETCHES = 3, 3


def findings(view: ModelView) -> Iterator[Finding]:
    for name in problem_names(view):
        schedules, table = Schedules(view, name), f"strategies_{name}"
        if missing := [row for row in schedules.with_all_levers if not row.scenario]:
            budget = f" for {listed(map(schedules.budget, missing), conjunction='or')}" if schedules.has_budget else ""
            text = sentence(f"“{name}” has no optimal schedule{budget}: {view.typeset_note(missing[-1].note)}")
            yield Finding(text) if schedules.found else schedules.finding(text)
        if schedules.found:
            row = schedules.found[-1]
            yield schedules.finding(_optimum(schedules, row), f"controls_{name}", row)
            texts = (_nominal_loss(schedules, row), _cheapest(schedules))
            yield from (Finding(text, table) for text in texts if text)
            if text := _checked(schedules, row):
                yield Finding(text)


def _optimum(schedules: Schedules, row: OptimumRow) -> str:
    view, paths = schedules.view, schedules.paths(row)
    budget = f" for an extra {schedules.budget(row)} at most" if schedules.has_budget else ""
    shapes = [f"{view.symbol(name)} {_shape(view, path)}" for name, path in paths.items()]
    if len(shapes) > _MOST_CONTROLS:
        shapes[_MOST_CONTROLS:] = [
            "the figure has the other controls" if len(shapes) > _MOST_CONTROLS + 1 else shapes[-1]
        ]
    text = f"The schedule that {schedules.aim}{budget} is “{row.scenario}”: {'; '.join(shapes)}."
    if math.isnan(row.gain):
        return text
    setting = "On average it" if row.n > 1 else "At the nominal values it" if NOMINAL.is_in(row.codes) else "It"
    return f"{text} {setting} {schedules.effect(row)}."


def _shape(view: ModelView, path: pd.DataFrame) -> str:
    """Return a control's course as a clause, such as "is at its upper bound until year 4, then falls to 0.05"."""
    times, values, low, high = (
        path["time"].to_numpy(),
        path["value"].to_numpy(),
        path["low"].iloc[0],
        path["high"].iloc[0],
    )
    near, span = _AT_A_BOUND * (high - low), times[-1] - times[0]
    side = np.where(values >= high - near, 1, np.where(values <= low + near, -1, 0))
    kinds = np.where(side[1:] == side[:-1], side[1:], 0)
    cuts = [0, *(np.flatnonzero(np.diff(kinds)) + 1), len(kinds)]
    stretches = [(a, b) for a, b in pairwise(cuts) if times[b] - times[a] > _BRIEF * span]
    # A brief excursion must not be described away.
    is_simple = all(kinds[b - 1] != kinds[c] for (_, b), (c, _) in pairwise(stretches))
    is_simple &= not any(kinds[a] and (a, b) not in stretches and 0 < a < b < len(kinds) for a, b in pairwise(cuts))
    if not (is_simple and 0 < len(stretches) <= _MOST_STRETCHES):
        return f"moves between {_value(values.min())} and {_value(values.max())}"
    clauses = []
    for place, (a, b) in enumerate(stretches):
        own = values[a : b + 1]
        if kinds[a]:
            clause = f"is at its {'upper' if kinds[a] > 0 else 'lower'} bound"
        elif np.ptp(own) <= 10 * near:
            clause = f"stays near {_value(own.mean())}"
        elif np.abs(np.diff(own)).sum() <= 1.02 * abs(own[-1] - own[0]):
            origin = "" if place and side[a] == kinds[stretches[place - 1][0]] else f" from {_value(own[0])}"
            clause = f"{'rises' if own[-1] > own[0] else 'falls'}{origin} to {_value(own[-1])}"
        else:
            clause = f"moves between {_value(own.min())} and {_value(own.max())}"
        if place < len(stretches) - 1:
            moment = round((times[b] + times[stretches[place + 1][0]]) / 2, 2 - math.floor(math.log10(2.5 * span)))
            clause += f" {'by' if clause.startswith(('rises', 'falls')) else 'until'} {view.moment(moment)}"
        elif b < len(kinds) or a > 0 == place:
            clause += " nearly throughout" if not place else " almost to the end"
        elif kinds[a] and not place:
            clause += " throughout"
        clauses.append(clause)
    return ", then ".join(clauses)


def _value(value: float) -> str:
    return number(value, 2, trim=True)


def _nominal_loss(schedules: Schedules, row: OptimumRow) -> str:
    own = schedules.strategies[row.scenario]
    if math.isnan(own.nominal_loss):
        return ""
    loss, interval = spread(own.nominal_loss, own.ci_low, own.ci_high)
    opening = "The schedule that is best at the nominal values"
    if own.ci_low > 0:
        share = f", which is {percent(own.nominal_loss / row.gain)} of the gain" if row.gain > own.nominal_loss else ""
        text = (
            f"{opening} is worse on average by {f'{loss} {schedules.unit}'.strip()} (95% interval {interval}){share}."
        )
    elif own.ci_high < 0:
        text = f"{opening} does better on the draws that the search did not see: its loss is {loss} ({interval})."
    else:
        text = f"{opening} is not clearly worse on average: it loses {loss} (95% interval {interval})."
    if not math.isnan(own.nominal_cost):
        text += f" Its mean extra cost is {amount(own.nominal_cost, schedules.money)}."
    return text


def _cheapest(schedules: Schedules) -> str:
    rated = [x for x in schedules.strategies.values() if not math.isnan(x.acer)]
    if len(rated) < 2:
        return ""
    best = min(rated, key=lambda x: x.acer)
    text = f"“{best.scenario}” has the lowest average cost-effectiveness ratio, {number(best.acer)}."
    if beaten := [f"“{x.scenario}”" for x in schedules.strategies.values() if x.levers and x.verdict != "efficient"]:
        text += f" {listed(beaten, 4)} {'is' if len(beaten) == 1 else 'are'} dominated."
    return text


def _checked(schedules: Schedules, row: OptimumRow) -> str:
    residual, distance = schedules.misses(row)
    if residual > MOST_RESIDUAL or not distance <= MOST_DISTANCE:
        return ""
    text = (
        f"“{row.scenario}” meets the minimum principle: on average over time, each control is within "
        f"{_share(distance)} of its range from the value that its rule gives"
    )
    return f"{text}." if math.isnan(residual) else f"{text}, and the adjoints satisfy their equations as printed."


def _share(share: float) -> str:
    return f"{number(math.ceil(1e4 * max(share, 1e-9)) / 100, trim=True)}%"


def cautions(view: ModelView) -> Iterator[str]:
    for name in problem_names(view):
        schedules = Schedules(view, name)
        for reason in (reasons.UNSETTLED, reasons.RIVALS):
            if doubted := [f"“{row.scenario}”" for row in schedules.solved if reason.is_in(row.codes)]:
                yield f"For {listed(doubted, 4)}, {reason}."
        for row in schedules.found:
            residual, distance = schedules.misses(row)
            if residual > MOST_RESIDUAL:
                yield f"The adjoints of “{row.scenario}” miss their equations by a share of {number(residual, 2)}."
            if distance > MOST_DISTANCE:
                yield (
                    f"“{row.scenario}” meets the minimum principle only roughly: a control is on average "
                    f"{percent(distance)} of its range from the value that its rule gives."
                )
        noted = schedules.conditions(schedules.found[-1]).query("note != ''") if schedules.found else pd.DataFrame()
        for _, each in noted.iterrows():
            control = f"{view.symbol(each['name'])} in " if each["name"] else ""
            yield f"For {control}“{each['scenario']}”, {each['note']}."


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(problem_names):
        yield (
            "Optimal controls were sought as piecewise linear functions by L-BFGS-B from several starts, with "
            "gradients from the adjoint equations, and with knots added where Pontryagin’s minimum principle was "
            f"least well met{study.scope(chosen)}."
        )
