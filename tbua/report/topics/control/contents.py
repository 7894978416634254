"""The figures and tables of goals, and of what each lever needs."""

import math
from collections.abc import Iterator

import pandas as pd

from tbua.report.rows import distinct, records
from tbua.report.table import Cell, Table, columns, number_cell, share_cell, spread_cell
from tbua.report.text.symbols import R0, symbol
from tbua.report.topic import Plot
from tbua.report.topics.control.aims import (
    AimView,
    GoalRow,
    ThresholdRow,
    below_one,
    goal_title,
    stated_goals,
    telling_drivers,
)
from tbua.report.view import ModelView
from tbua.results.reasons import control as reasons
from tbua.results.reasons.chance import NO_LEVER_SEARCH

_VERDICTS = {
    reasons.OPTION: "an option",
    reasons.ALREADY_MET: "already met",
    reasons.NOT_ENOUGH: "not enough",
    reasons.WRONG_WAY_VERDICT: "wrong way",
    reasons.HARMFUL_VERDICT: "harmful",
}
_VISIBLE = 0.05  # a curve of probabilities under this lies along its axis
_OTHERS = "while the other parameters keep their uncertainty"


def plots(view: ModelView) -> Iterator[Plot]:
    if stated_goals(view):
        yield Plot("goals", "control.chances.goal_chances", "The probability of meeting each goal, in each scenario.")
    for goal in stated_goals(view):
        aim = AimView(view, goal)
        if aim.curves["probability"].nunique() > 1:
            caption = f"The probability of {aim.phrase} along each lever, {_OTHERS}."
            is_visible = bool(aim.curves["probability"].max() >= _VISIBLE)
            yield Plot("goal", "control.curves.control_curves", caption, (goal,), by_default=is_visible)
        for x, y in _pairs(aim):
            caption = f"{symbol(x)} and {symbol(y)} together, with the line where “{goal}” is just met."
            yield Plot("goal_grid", "control.grids.lever_grid", caption, (x, y, goal))
    if view.has("control_curves"):
        caption = f"The probability of {AimView(view).phrase} along each lever, {_OTHERS}."
        yield Plot("control", "control.curves.control_curves", caption)
    for x, y in _pairs(AimView(view)):
        caption = f"{symbol(x)} and {symbol(y)} together, with the line {R0} = 1."
        yield Plot("grid", "control.grids.lever_grid", caption, (x, y))


def _pairs(aim: AimView) -> list[tuple[str, str]]:
    return list(dict.fromkeys(zip(aim.grids["x_lever"].tolist(), aim.grids["y_lever"].tolist(), strict=True)))


def tables(view: ModelView) -> Iterator[Table]:
    if goals := stated_goals(view):
        yield _goals(view)
    for goal in (goal for goal in goals if not AimView(view, goal).says(NO_LEVER_SEARCH)):
        yield _thresholds(AimView(view, goal), f"What each lever needs to meet “{goal}”", f"thresholds_{goal}")
    if view.has_r0:
        yield _thresholds(AimView(view), f"What each lever needs for {AimView(view).phrase}", "thresholds")
    yield _drivers(view)


def _goals(view: ModelView) -> Table:
    table = Table(
        "Goals", columns(["Goal", "Scenario"], ["Probability (95% interval)", "Median", "Bound"]), key="goal_chances"
    )
    for goal in stated_goals(view):
        rows = records(view.rows("goals", goal=goal), GoalRow)
        for row in rows:
            scenario = Cell(row.scenario, footnotes=table.footnotes_for(view.typeset_note(row.note)))
            sides = [Cell() if math.isnan(side) else number_cell(side) for side in (row.value, row.bound)]
            table.add(goal, scenario, share_cell(row.probability, row.ci_low, row.ci_high), *sides)
        meaning = f"{rows[0].label}; " if rows[0].label else ""
        table.remarks.append(f"{goal}: {meaning}{view.typeset_note(rows[0].condition)}.")
    if any(AimView(view, goal).says(NO_LEVER_SEARCH) for goal in stated_goals(view)):
        table.remarks.append("Levers are not searched for a goal that chance decides: compare scenarios instead.")
    return table


def _thresholds(aim: AimView, title: str, key: str) -> Table:
    table = threshold_table(aim.view, aim.thresholds, title, key)
    table.folded = bool(aim.goal)
    if aim.is_elimination:
        table.remarks.append(f"Elimination is {below_one(aim.view)} with no endemic state.")
    return table


def threshold_table(view: ModelView, rows: pd.DataFrame, title: str, key: str) -> Table:
    headings = columns(["Lever"], ["Nominal", "Chance"], ["Must be"]) | columns(
        [], ["Value (95% interval)"], ["Verdict"]
    )
    table = Table(title, headings, key=key)
    for row in records(rows, ThresholdRow):
        advised_against = row.verdict in (reasons.WRONG_WAY_VERDICT, reasons.HARMFUL_VERDICT)
        table.add(
            view.parameter_label(row.lever, unit=True),
            number_cell(row.nominal),
            share_cell(row.probability),
            row.direction,
            spread_cell(row.value, row.ci_low, row.ci_high),
            Cell(
                _VERDICTS.get(row.verdict, "–"),
                footnotes=table.footnotes_for(view.typeset_note(row.note)),
                tone="attention" if advised_against else "",
            ),
        )
    table.remarks.append("The other parameters keep their uncertainty.")
    return table


def _drivers(view: ModelView) -> Table:
    headings = columns(["Goal", "Scenario", "Parameter"], ["Separation", "Median where met", "Median where missed"])
    table = Table("What separates the draws that meet a goal from the rest", headings, key="goal_drivers", folded=True)
    table.is_on_page = bool(stated_goals(view))  # of R0 < 1 it says no more than R0's own indices
    for goal in distinct(view.tables["goal_drivers"]["goal"]):
        for row in telling_drivers(view, goal):
            table.add(
                goal_title(view, row.goal) if row.goal == reasons.DEFAULT_GOAL else row.goal,
                row.scenario,
                view.parameter_label(row.parameter, unit=True),
                number_cell(row.separation, 2),
                number_cell(row.median_met),
                number_cell(row.median_missed),
            )
    table.remarks.append("Separation is the Kolmogorov–Smirnov distance between the two sets of draws, from 0 to 1.")
    table.remarks.append("Each goal has the scenario that splits them most evenly.")
    return table
