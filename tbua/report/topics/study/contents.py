"""The tables and the figure of a comparison."""

import math
from collections.abc import Iterator

from tbua.report.rows import OutcomeRow, records
from tbua.report.table import Cell, Table, columns, number_cell, share_cell, spread_cell
from tbua.report.text.numbers import fixed
from tbua.report.topic import Plot
from tbua.report.topics.control.aims import GoalRow, goal_title
from tbua.report.topics.economics.decision import RULED_OUT, Decision
from tbua.report.topics.study.pool import Pool
from tbua.report.topics.study.side_by_side import scenario_chances
from tbua.report.topics.study.words import percent_span
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit

_SHARE = "Variance due to structure"


def plots(view: ModelView) -> Iterator[Plot]:
    if Pool(view).main_outcomes:
        yield Plot("structures", "study.structures.structures", "Each structure's results, and the pooled ones.")


def tables(view: ModelView) -> Iterator[Table]:
    pool = Pool(view)
    yield _weights(pool)
    yield _outcomes(view)
    yield _changes(view)
    if pool.decision:
        yield _choice(pool.decision)
    yield _goals(pool)


def _share(share: float, low: float = math.nan, high: float = math.nan) -> Cell:
    return Cell() if math.isnan(share) else share_cell(share, low, high)


def _weights(pool: Pool) -> Table:
    loss = with_unit("Loss from the pooled choice", pool.decision.money if pool.decision else "")
    headings = columns(["Entry"], ["Weight", "Log evidence (standard error)", loss], ["Its own choice"])
    table = Table("The structures and their weights", headings, key="weights")
    for row in pool.weights:
        evidence = f"{fixed(row.log_evidence, 2)} ({fixed(row.log_evidence_se, 2)})"
        table.add(
            Cell(row.model, footnotes=table.footnotes_for(row.note)),
            _share(row.weight, row.ci_low, row.ci_high),
            "" if math.isnan(row.log_evidence) else Cell(evidence, row.log_evidence),
            "" if math.isnan(row.loss) else number_cell(row.loss),
            row.choice,
        )
    if any(row.ci_high > row.ci_low for row in pool.weights):
        table.remarks.append("A weight's 95% interval is for the sampler's error.")
    if pool.decision:
        table.remarks.append("The loss is the mean net benefit forgone if that structure is the right one.")
    return table


def _outcomes(view: ModelView) -> Table:
    headings = columns(["Outcome", "Scenario"], ["Median (95% range)", "Mean", _SHARE])
    table, rows = Table("Pooled outcomes", headings, key="pooled_outcomes"), view.tables["outcomes"]
    for row, share in zip(records(rows, OutcomeRow), rows["structure_share"], strict=True):
        if row.n:
            name = Cell(view.outcome_label(row.outcome, unit=True), footnotes=table.footnotes_for(row.note))
            spread = spread_cell(row.median, row.q025, row.q975)
            table.add(name, row.scenario, spread, number_cell(row.mean), _share(share))
    return table


def _changes(view: ModelView) -> Table:
    headings = columns(["Outcome", "Scenario"], ["Median change (95% range)", "P(lower)", _SHARE])
    table = Table("Pooled changes from the baseline", headings, key="pooled_changes")
    for row in view.tables["comparisons"].dropna(subset="median").to_dict("records"):
        spread = spread_cell(row["median"], row["q025"], row["q975"])
        shares = _share(row["p_lower"]), _share(row["structure_share"])
        table.add(view.outcome_label(row["outcome"], unit=True), row["scenario"], spread, *shares)
    return table


def _choice(decision: Decision) -> Table:
    money = [with_unit(name, decision.money) for name in ("Extra cost", "Net benefit")]
    headings = columns(["Option"], [money[0], decision.health_label, "ICER", money[1], "P(best)"], ["Verdict"])
    table = Table("Pooled cost-effectiveness", headings, key="pooled_choice")
    for row in decision.options:
        icer = "" if math.isnan(row.icer) else number_cell(row.icer)
        means = number_cell(row.extra_cost), number_cell(row.health_gained), icer, number_cell(row.net_benefit)
        table.add(
            row.scenario, *means, share_cell(row.p_best), "chosen" if row.chosen else RULED_OUT.get(row.verdict, "")
        )
    table.remarks.append(f"Means, at {decision.amount(decision.willingness_to_pay)} {decision.per_health}.")
    return table


def _goals(pool: Pool) -> Table:
    headings = columns(["Goal", "Scenario"], ["Chance (95% interval)", "By structure"])
    table = Table("Pooled goals", headings, key="pooled_goals")
    for row in records(pool.view.tables["goals"].dropna(subset="probability"), GoalRow):
        span = percent_span(scenario_chances(pool.entries[x.model], row.goal)[row.scenario] for x in pool.weighed)
        chance = share_cell(row.probability, row.ci_low, row.ci_high)
        table.add(goal_title(pool.view, row.goal), row.scenario, chance, span)
    return table
