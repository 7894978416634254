"""The table with a row for each entry: its fit, its answer, its goals, its main outcome and driver."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tbua.report.answer import answer_of
from tbua.report.question import Question
from tbua.report.table import Cell, Table, share_cell, spread_cell
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import LEVER_SIGN, R0, listed
from tbua.report.topics.audit.findings import differing
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.topics.comparisons.leaders import Ranking, helps, is_negligible
from tbua.report.topics.comparisons.rows import has_direction
from tbua.report.topics.control.aims import goal_title, stated_goals
from tbua.report.topics.economics.decision import Decision
from tbua.report.topics.study.side_by_side import Entries, drivers, fit_verdict, price_of, scenario_chances
from tbua.report.topics.uncertainty.findings import is_implausible
from tbua.report.view import BASELINE, ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons.comparisons import NO_DIFFERENCE

_MOST_GOALS = 2
_UNCLEAR = "unclear"


def entry_table(entries: Entries, unfitted: Mapping[str, str]) -> Table:
    """Return the table of all entries. The `unfitted` ones have a row that says so."""
    views = entries.views
    rows = [_cells(view, entries) for view in views]
    table = Table("The models at a glance", {"Model": "text"}, key="entries")
    telling = {heading for row in rows for heading, cell in row.items() if cell.text != _UNCLEAR}
    headings = list(dict.fromkeys(heading for row in rows for heading in row if heading in telling))
    for heading in headings:
        numeric = any(heading in row and not math.isnan(row[heading].value) for row in rows)
        table.columns[heading] = "number" if numeric else "text"
    for view, row in zip(views, rows, strict=True):
        table.add(Cell(view.name, link=f"answer/{view.name}"), *(row.get(heading, Cell()) for heading in headings))
    for name in unfitted:
        table.add(name, *(Cell("cannot be fitted", tone="attention") if x == "Fit" else "" for x in headings))
    cells = [cell for row in table.rows for cell in row]
    if any(LEVER_SIGN in cell.text for cell in cells):
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    if any(cell.tone for cell in cells):
        table.remarks.append("What is in bold is in doubt: its model's findings say why.")
    if "Choice" in headings:
        table.remarks.append(
            f"The choice has the highest mean net benefit at {price_of(views)}. Its figures are means."
        )
    if any(heading.startswith("Goal") for heading in headings):
        table.remarks.append("A goal's chance is that in the baseline, and then in the scenario where it is highest.")
    if entries.lead_with_r0 and (backward := [view.name for view in views if view.bifurcation]):
        table.remarks.append(f"{R0} < 1 is not enough for control in {listed(backward)}.")
    return table.without_empty_columns()


def _cells(view: ModelView, entries: Entries) -> dict[str, Cell]:
    """Return an entry's cells by heading, those of its answer first."""
    cells = {"Fit": fit_verdict(view), **_option_cells(view)}
    if entries.goals:
        cells |= {f"Goal: {goal_title(entries.views[0], x)}": _goal_cell(view, x) for x in entries.goals}
    elif own := [x for x in stated_goals(view) if scenario_chances(view, x)][:_MOST_GOALS]:
        cells["Goals"] = Cell("; ".join(f"{goal_title(view, x)}: {_goal_cell(view, x).text}" for x in own))
    cells |= _outcome_cells(view, entries)
    if view.control_number in view.headlined:
        is_doubtful = is_implausible(view.summary(view.control_number).median)
        cell = _spread(view, view.control_number)
        cells[f"{R0} (95% range)"] = replace(cell, tone="attention") if is_doubtful else cell
    if view.has("audit"):
        wrong = len(differing(view))
        cells["Claims that differ"] = Cell(f"{wrong} of {len(view.tables['audit'])}", wrong)
    return cells


def _option_cells(view: ModelView) -> dict[str, Cell]:
    """Return the option that the entry's answer puts forward, with its cost where it has one."""
    option = answer_of(view).option
    if view.question == Question.CHOICE:
        return _choice_cells(Decision(view)) if option else {"Choice": Cell("none can be made")}
    if view.question == Question.OPTIMUM:
        return {"Optimum": Cell(option or "none found")}
    if Question.COMPARISON not in view.questions or not has_direction(view, view.main_outcome):
        return {}
    return {"Best scenario": Cell(option or _why_none(view))}


def _choice_cells(decision: Decision) -> dict[str, Cell]:
    row = decision.chosen
    return {
        "Choice": Cell(row.scenario),
        with_unit("Extra cost", decision.money): Cell(amount(row.extra_cost), row.extra_cost),
        decision.health_label: Cell(amount(row.health_gained), row.health_gained),
        "P(best)": share_cell(row.p_best) if decision.is_uncertain else Cell(),
    }


def _why_none(view: ModelView) -> str:
    ranking = Ranking(view, view.main_outcome)
    if helpful := [row for row in ranking.best if helps(view, row)]:
        return "none matters" if all(map(is_negligible, helpful)) else f"{listed(x.scenario for x in helpful)} (tied)"
    if ranking.leaders:
        return "none without harm" if any(helps(view, row) for row in ranking.leaders) else "none helps"
    codes = view.rows("comparisons", outcome=view.main_outcome)["codes"]
    return "no difference" if any(map(NO_DIFFERENCE.is_in, codes)) else ""


def _outcome_cells(view: ModelView, entries: Entries) -> dict[str, Cell]:
    shared = [name for name in entries.outcomes if not view.is_reproduction_number(name)]
    # The best scenario is judged on the entry's main outcome, so the row must show that one.
    if shared and all(x.main_outcome == shared[0] or Question.COMPARISON not in x.questions for x in entries.views):
        cells = {f"{view.outcome_label(name, unit=True)} (95% range)": _spread(view, name) for name in shared}
        return cells | {f"Drives {view.outcome_phrase(shared[0])}": _driver_cell(view, shared[0])}
    if not (main := view.main_outcome) or view.is_reproduction_number(main):
        return {}
    named = {"Main outcome": Cell(view.outcome_label(main, unit=True)), "Median (95% range)": _spread(view, main)}
    return named | {"Its driver": _driver_cell(view, main)}


def _spread(view: ModelView, outcome: str) -> Cell:
    row = view.summary(outcome)
    cell = spread_cell(row.median, row.q025, row.q975)
    cell = replace(cell, text=view.as_outcome(outcome, cell.text), interval=view.as_outcome(outcome, cell.interval))
    return replace(cell, tone="attention") if view.failure_clause(outcome) else cell


def _driver_cell(view: ModelView, outcome: str) -> Cell:
    if not view.ranking_method(outcome):
        return Cell()
    names = [view.parameter_phrase(x) + f" {LEVER_SIGN}" * view.is_lever(x) for x in drivers(view, outcome)]
    return Cell(f"{listed(names)} (tied)" if len(names) > 1 else "".join(names) or _UNCLEAR)


def _goal_cell(view: ModelView, goal: str) -> Cell:
    chances = scenario_chances(view, goal)
    best = max(chances, key=lambda name: chances[name])
    before = [percent(chances[BASELINE])] if BASELINE in chances else []
    after = [] if best == BASELINE else [f"{percent(chances[best])} with {best}"]
    return Cell("; ".join([*before, *after]), chances[best], is_share=not after)
