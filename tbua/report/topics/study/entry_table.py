"""The table with a row for each entry: its fit, outcomes, drivers, choice and goals."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tbua.report.catalog import topics
from tbua.report.table import Cell, Table, share_cell, spread_cell
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import LEVER_SIGN, R0, listed
from tbua.report.topics.control.aims import goal_title, stated_goals
from tbua.report.topics.study.side_by_side import Entries, chosen_option, drivers, fit_verdict, scenario_chances
from tbua.report.view import BASELINE, ModelView

_MOST_GOALS = 2


def entry_table(entries: Entries, unfitted: Mapping[str, str]) -> Table:
    """Return the table of all entries. The `unfitted` ones have a row that says so."""
    views = entries.views
    rows = [_cells(view, entries) for view in views]
    table = Table("The models at a glance", {"Model": "text"}, key="entries")
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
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
        table.remarks.append("What is in bold comes with a warning in its model's findings.")
    if any(heading.startswith("Goal") for heading in headings):
        table.remarks.append("A goal's chance is that in the baseline, and then in the scenario where it is highest.")
    if entries.lead_with_r0 and (backward := [view.name for view in views if view.bifurcation]):
        table.remarks.append(f"{R0} < 1 is not enough for control in {listed(backward)}.")
    return table.without_empty_columns()


def _cells(view: ModelView, entries: Entries) -> dict[str, Cell]:
    """Return an entry's cells by heading. Where any entry leads with R0, the topics offer the columns on it."""
    cells, chosen = {"Fit": fit_verdict(view)}, chosen_option(view)
    if not entries.lead_with_r0 or entries.are_alike:
        cells |= _outcome_cells(view, entries)
    for name, topic in topics().items():
        if (name == "comparisons" and not chosen) or (name != "comparisons" and entries.lead_with_r0):
            cells |= topic.glance(view)
    if chosen:
        cells |= {"Choice": Cell(chosen.scenario), "P(best)": share_cell(chosen.p_best) if view.varying else Cell()}
    if entries.goals:
        return cells | {f"Goal: {goal_title(entries.views[0], x)}": _goal_cell(view, x) for x in entries.goals}
    own = [
        f"{goal_title(view, x)}: {_goal_cell(view, x).text}" for x in stated_goals(view) if scenario_chances(view, x)
    ]
    return cells | ({"Goals": Cell("; ".join(own[:_MOST_GOALS]))} if own else {})


def _outcome_cells(view: ModelView, entries: Entries) -> dict[str, Cell]:
    shared = [name for name in entries.outcomes if not view.is_reproduction_number(name)]
    if shared:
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
    names = list(map(view.signed_symbol, drivers(view, outcome)))
    return Cell(f"{listed(names)} (tied)" if len(names) > 1 else "".join(names) or "unclear")


def _goal_cell(view: ModelView, goal: str) -> Cell:
    chances = scenario_chances(view, goal)
    best = max(chances, key=lambda name: chances[name])
    before = [percent(chances[BASELINE])] if BASELINE in chances else []
    after = [] if best == BASELINE else [f"{percent(chances[best])} with {best}"]
    return Cell("; ".join([*before, *after]), chances[best], is_share=not after)
