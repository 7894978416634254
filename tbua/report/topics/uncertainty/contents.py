"""The figures and the table of the baseline's outcomes."""

from collections.abc import Iterator
from dataclasses import replace

from tbua.report.table import Table, columns, number_cell, spread_cell
from tbua.report.topic import Plot
from tbua.report.topics.uncertainty import run_checks
from tbua.report.view import BASELINE, ModelView


def plots(view: ModelView) -> Iterator[Plot]:
    for name in view.reproduction_numbers if view.varying else ():
        caption = f"{view.outcome_label(name)} over the draws, with the threshold at 1."
        yield Plot(
            "distribution", "uncertainty.distributions.distribution", caption, (name,), not view.restates_r0(name)
        )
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
    for row in (view.summary(name) for name in view.outcomes if not view.restates_r0(name)):
        cells = [number_cell(row.nominal, 4), spread_cell(row.median, row.q025, row.q975), number_cell(row.mean, 4)]
        printed = [
            replace(c, text=view.as_outcome(row.outcome, c.text), interval=view.as_outcome(row.outcome, c.interval))
            for c in cells
        ]
        label = view.outcome_label(row.outcome, unit=True)
        table.add(label, view.period(row.outcome), *printed, view.typeset_note(row.note))
    return table
