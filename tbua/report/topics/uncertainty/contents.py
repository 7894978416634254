"""The figures and the table of the baseline's outcomes."""

from collections.abc import Iterator

from tbua.report.table import Cell, Table, columns, number_cell, share_cell, spread_cell
from tbua.report.text.symbols import R0
from tbua.report.topic import Plot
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


def outcome_table(view: ModelView) -> Table:
    headings = columns(["Outcome"], ["Nominal", "Median (95% range)", "Mean"], ["Note"])
    table = Table("Outcomes of the baseline", headings, key="outcomes")
    for row in map(view.summary, view.outcomes):
        table.add(
            view.outcome_label(row.outcome, unit=True),
            number_cell(row.nominal, 4),
            spread_cell(row.median, row.q025, row.q975),
            number_cell(row.mean),
            view.typeset_note(row.note),
        )
    return table


def glance(view: ModelView) -> dict[str, Cell]:
    r0, control = view.summary("R0") if view.has_r0 else None, view.control()
    return {
        f"{R0} (95% range)": spread_cell(r0.median, r0.q025, r0.q975) if r0 else Cell(),
        f"P({R0} < 1)": share_cell(control.p_control) if control else Cell(),
    }
