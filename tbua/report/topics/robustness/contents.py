"""The figure and the tables of robustness."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse

from tbua.report.rows import records
from tbua.report.table import Cell, Table, columns, number_cell, share_cell
from tbua.report.text.symbols import listed
from tbua.report.topic import Plot
from tbua.report.topics.robustness.rows import ChanceRow, PriorRow, assessed, changes, leads
from tbua.report.view import ModelView

_MOST_PRIORS = 5  # for each outcome


def plots(view: ModelView) -> Iterator[Plot]:
    if set(assessed(view)) & set(view.featured):
        yield Plot("robustness", "robustness.figures.lead_shares", "How often each parameter leads, with other ranges.")


def tables(view: ModelView) -> Iterator[Table]:
    # The findings and the figure give what these two say of the featured outcomes.
    yield from (replace(table, is_on_page=False) for table in (_drivers(view), _scenarios(view)))
    yield _priors(view)


def _drivers(view: ModelView) -> Table:
    headings = columns(["Outcome", "Driver"], ["Leads in", "Lead lost at"], ["Others that lead"])
    table = Table("The drivers with other ranges", headings, key="drivers_in_doubt")
    for outcome in filterfalse(view.restates_r0, assessed(view)):
        rows = leads(view, outcome)
        for row in (x for x in rows if x.is_leader):
            others = listed((f"{view.symbol(x.parameter)} ({x.share})" for x in rows if x is not row), 4)
            notes = table.footnotes_for(view.typeset_note(row.note.partition("; ")[2]))
            share = Cell(row.share, row.p_leads, footnotes=notes)
            lost = Cell() if math.isnan(row.lead_lost_at) else number_cell(row.lead_lost_at, 2)
            table.add(view.outcome_label(outcome), view.symbol(row.parameter), share, lost, others)
            table.remarks = [f"Spreads about the medians are {changes(row.range_factor)}."]
    if any(row[3].text for row in table.rows):
        table.remarks.append("The lead is lost at that factor on the driver's own spread, with the others as given.")
    return table


def _scenarios(view: ModelView) -> Table:
    headings = columns(["Outcome", "Scenario", "Chance"], ["Median (90% of the cases)", "Best in"])
    table = Table("Control and the best scenario with other ranges", headings, key="scenarios_in_doubt")
    for row in records(view.tables["robustness_scenarios"].dropna(subset="median"), ChanceRow):
        is_control = row.measure == "p_control"
        if row.outcome == (view.control_number if is_control else view.main_outcome):
            kind, leading = ("Below 1", Cell()) if is_control else ("Best", share_cell(row.p_leads))
            table.add(
                view.outcome_label(row.outcome), row.scenario, kind, share_cell(row.median, row.q05, row.q95), leading
            )
            table.remarks = [f"In each case, every parameter's spread is {changes(row.range_factor)}."]
    return table


def _priors(view: ModelView) -> Table:
    headings = columns(["Outcome", "Prior"], ["Factor", "Median", "Shift", "Effective draws"])
    table = Table("The priors that move each outcome most", headings, key="priors", folded=True)
    for outcome in view.featured:
        rows = records(view.rows("robustness_priors", outcome=outcome).dropna(subset="shift"), PriorRow)
        for row in sorted(rows, key=lambda row: -abs(row.shift))[:_MOST_PRIORS]:
            numbers = (row.factor, 2), (row.median, 3), (row.shift, 2), (row.ess, 2)
            table.add(view.outcome_label(outcome), view.symbol(row.parameter), *(number_cell(*x) for x in numbers))
    table.remarks.append("The factor multiplies the prior's spread. A shift is in posterior standard deviations.")
    return table
