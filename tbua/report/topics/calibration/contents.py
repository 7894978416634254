"""The figures and tables of the fit."""

import math
from collections.abc import Iterator

from tbua.report.table import Cell, Table, columns, exact_cell, number_cell, spread_cell
from tbua.report.text.numbers import MISSING, exact, fixed, number, on_clock
from tbua.report.text.symbols import counted
from tbua.report.topic import Plot
from tbua.report.topics.calibration import rows
from tbua.report.view import ModelView

_MOST_POINTS = 300


def plots(view: ModelView) -> Iterator[Plot]:
    if not view.has("posterior"):
        return
    caption = "The fitted model beside its data. The predictive band adds the error of an observation."
    yield Plot("fit", "calibration.fit.fit", caption)
    caption = "Each fitted parameter before and after the data, from the one that they narrowed most."
    yield Plot("posterior", "calibration.learning.prior_and_posterior", caption)
    for outcome in view.outcomes:
        if rows.ranks(view, outcome, "posterior") and rows.ranks(view, outcome, "prior"):
            caption = (
                f"Each parameter's share of the variance of {view.outcome_phrase(outcome)}, before and after the data."
            )
            drawer = "calibration.learning.ranking_change"
            yield Plot("ranking_change", drawer, caption, (outcome,), by_default=outcome == view.main_outcome)


def tables(view: ModelView) -> Iterator[Table]:
    if summary := rows.summary(view):
        yield _posterior_table(view, summary)
        yield _targets_table(view)
        yield _fit_table(view)


def _posterior_table(view: ModelView, summary: rows.SummaryRow) -> Table:
    has_maximum = not math.isnan(summary.aic)
    best = "Maximum likelihood" if has_maximum else "Best draw"
    numeric = ["Prior (95% range)", "Posterior (95% range)", best, "Effective size", "R-hat"]
    table = Table("Parameters before and after the data", columns(["Parameter"], numeric), key="posterior_table")
    for row in rows.parameters(view):
        table.add(
            Cell(
                view.parameter_label(row.parameter, unit=True),
                footnotes=table.footnotes_for(view.typeset_note(row.note)),
            ),
            spread_cell(row.prior_median, row.prior_q025, row.prior_q975),
            spread_cell(row.median, row.q025, row.q975),
            number_cell(row.best),
            Cell(fixed(row.ess, 0), row.ess),
            Cell(fixed(row.r_hat, 3), row.r_hat),
        )
    table.remarks.append(
        f"Medians of {counted(summary.n, 'draw')}. The log evidence is {fixed(summary.log_evidence, 2)} "
        f"(standard error {number(summary.log_evidence_se, 1)}), from {counted(summary.runs, 'run')}, "
        f"of which {summary.failed:,} failed."
    )
    if has_maximum:
        table.remarks.append(
            f"The AIC is {fixed(summary.aic, 2)}. The likelihood was maximised within the priors' bounds; where the "
            "data leave a parameter open, its value there means little."
        )
    return table


def _targets_table(view: ModelView) -> Table:
    headings = columns(["Target"], ["Observations", "Offset", "RMSE", "R²"], ["Note"])
    table = Table("The fit to each target", headings, key="fit_targets_table")
    for row in rows.targets(view):
        offset = MISSING if math.isnan(row.offset) else f"{fixed(100 * row.offset, 1)}%"
        r_squared = MISSING if math.isnan(row.r_squared) else fixed(row.r_squared, 3)
        cells = (
            Cell(f"{row.n:,}", row.n),
            Cell(offset, row.offset),
            number_cell(row.rmse),
            Cell(r_squared, row.r_squared),
        )
        table.add(row.title, *cells, Cell(row.note))
    table.remarks.append(
        "The offset is the median of model over observed, less 1. RMSE and R² are at the maximum of the likelihood."
    )
    return table


def _fit_table(view: ModelView) -> Table:
    numeric = [view.time_label, "Observed", "Model (95% range)", "95% predictive band"]
    table = Table("The fit to each observation", columns(["Target"], numeric, ["Note"]), key="fit_table", folded=True)
    titles, points = {target.target: target.title for target in rows.targets(view)}, rows.points(view)
    for row in points[:_MOST_POINTS]:
        table.add(
            titles[row.target],
            Cell("" if math.isnan(row.time) else on_clock(row.time), row.time),
            _observed(row),
            spread_cell(row.median, row.q025, row.q975),
            Cell(f"{number(row.predicted_q025)} to {number(row.predicted_q975)}", row.predicted_q025),
            Cell(row.note, tone="attention" if row.is_outside or row.is_not_followed else ""),
        )
    if len(points) > _MOST_POINTS:
        table.remarks.append(f"fit.csv has {len(points) - _MOST_POINTS:,} more.")
    return table


def _observed(row: rows.PointRow) -> Cell:
    if math.isnan(row.observed):
        return Cell(f"{exact(row.low)} to {exact(row.high)}", row.low)
    if math.isnan(row.trials):
        return exact_cell(row.observed)
    return Cell(f"{exact(row.observed)} of {exact(row.trials)}", row.observed)
