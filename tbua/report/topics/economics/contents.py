"""The figures and tables of cost-effectiveness and of the value of information."""

from collections.abc import Iterator

from tbua.report.table import Cell, Table, columns, number_cell, share_cell, spread_cell
from tbua.report.text.numbers import fixed
from tbua.report.topic import Plot
from tbua.report.topics.economics.decision import RULED_OUT, Decision, OptionRow
from tbua.report.view import BASELINE, ModelView
from tbua.report.view.labels import with_unit

_MOST_UNFOLDED = 20


def plots(view: ModelView) -> Iterator[Plot]:
    if not view.has("acceptability"):
        return
    caption = "Each option's mean extra cost and health against the baseline, with the frontier and its ICERs."
    yield Plot("frontier", "economics.plane.frontier", caption)
    if view.varying:
        yield Plot("plane", "economics.plane.plane", "Each scenario's extra cost and health, draw by draw.")
        caption = "How likely each option is to be the best at each willingness to pay, and what the doubt costs."
        yield Plot("acceptability", "economics.curves.acceptability", caption)
    if Decision(view).information:
        caption = "What it is worth to know each parameter, beside its share of the variance of the net benefit."
        yield Plot("information", "economics.curves.information", caption)


def tables(view: ModelView) -> Iterator[Table]:
    if view.has("cost_effectiveness"):
        decision = Decision(view)
        yield _options(decision)
        if decision.information:
            yield _information(decision)


def _options(decision: Decision) -> Table:
    view, money = decision.view, decision.money
    numbers = [
        with_unit("Extra cost", money),
        decision.health_label,
        "ICER",
        with_unit("Net benefit", money),
        "P(best)",
    ]
    table = Table("Cost-effectiveness", columns(["Option"], numbers), key="cost_effectiveness")
    left_out = [row for row in decision.rows if not row.verdict]
    for row in [*sorted(decision.options, key=lambda row: row.extra_cost), *left_out]:
        name = f"{row.scenario} (chosen)" if row.verdict and row.chosen else row.scenario
        table.add(
            Cell(name, footnotes=table.footnotes_for(view.typeset_note(row.note))),
            spread_cell(row.extra_cost, row.extra_cost_q025, row.extra_cost_q975),
            spread_cell(row.health_gained, row.health_gained_q025, row.health_gained_q975),
            _icer(row),
            spread_cell(row.net_benefit, row.net_benefit_q025, row.net_benefit_q975),
            share_cell(row.p_best),
        )
    table.remarks += [
        f"Means against the {BASELINE}, with the 95% ranges of the draws.",
        "An ICER is the ratio of the mean differences from the next cheaper option on the frontier.",
        f"Net benefit and P(best) are at {decision.amount(decision.willingness_to_pay)} {decision.per_health}.",
    ]
    return table


def _icer(row: OptionRow) -> Cell:
    return Cell(RULED_OUT[row.verdict]) if row.verdict in RULED_OUT else number_cell(row.icer)


def _information(decision: Decision) -> Table:
    view, rows, whole = decision.view, decision.information, decision.evpi
    numbers = [with_unit("EVPPI", decision.money), "Share of the EVPI", "Sobol index"]
    title, folded = "The value of information", len(rows) > _MOST_UNFOLDED
    table = Table(title, columns(["Parameter or group"], numbers), key="evppi", folded=folded)
    table.add("All parameters (EVPI)", spread_cell(*whole), "", "")
    for row in rows:
        table.add(
            Cell(decision.subject_label(row), footnotes=table.footnotes_for(view.typeset_note(row.note))),
            spread_cell(row.evppi, row.ci_low, row.ci_high),
            share_cell(row.share_of_evpi),
            Cell(fixed(row.sobol_first, 2) if row.sobol_first >= 0 else "", row.sobol_first),
        )
    table.remarks += [
        "EVPPI is the most that it is worth paying to know the parameter before choosing, with its 95% interval.",
        f"The Sobol index is first-order, of the net benefit of “{rows[0].net_benefit_of}”, by the same regression.",
    ]
    return table
