"""The figures and the table of the baseline's outcomes."""

from collections.abc import Iterator
from dataclasses import replace

from tbua.report.table import Cell, Table, columns, number_cell, share_cell, spread_cell
from tbua.report.text.symbols import R0
from tbua.report.topic import Plot
from tbua.report.topics.uncertainty import run_checks
from tbua.report.topics.uncertainty.findings import is_implausible
from tbua.report.view import BASELINE, ModelView


def plots(view: ModelView) -> Iterator[Plot]:
    if view.varying and view.has_r0:
        caption = f"{R0} over the draws, with the threshold at 1."
        yield Plot("distribution", "uncertainty.distributions.distribution", caption, ("R0",))
    if view.varying and view.main_outcomes:
        caption = "Each outcome over the draws."
        yield Plot("distributions", "uncertainty.distributions.distributions", caption, by_default=not view.has_r0)
    if len(view.rows("bands", scenario=BASELINE)):
        caption = "The baseline over time: the median of the draws at each time, with their 50% and 95% ranges."
        yield Plot("bands", "uncertainty.bands.baseline_bands", caption)


def tables(view: ModelView) -> Iterator[Table]:
    yield outcome_table(view)
    yield run_checks.table(view)


def outcome_table(view: ModelView) -> Table:
    headings = columns(["Outcome", "When"], ["Nominal", "Median (95% range)", "Mean"], ["Note"])
    table = Table("Outcomes of the baseline", headings, key="outcomes")
    for row in map(view.summary, view.outcomes):
        cells = [number_cell(row.nominal, 4), spread_cell(row.median, row.q025, row.q975), number_cell(row.mean, 4)]
        printed = [
            replace(c, text=view.as_outcome(row.outcome, c.text), interval=view.as_outcome(row.outcome, c.interval))
            for c in cells
        ]
        label = view.outcome_label(row.outcome, unit=True)
        table.add(label, view.period(row.outcome), *printed, view.typeset_note(row.note))
    return table


def glance(view: ModelView) -> dict[str, Cell]:
    cell, control = Cell(), view.control()
    if view.has_r0:
        r0 = view.summary("R0")
        cell = spread_cell(r0.median, r0.q025, r0.q975)
        if is_implausible(r0.median) or view.failure_clause("R0"):
            cell = replace(cell, tone="attention")
    return {f"{R0} (95% range)": cell, f"P({R0} < 1)": share_cell(control.p_control) if control else Cell()}
