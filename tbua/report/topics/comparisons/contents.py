"""The figures and tables of the scenarios."""

from collections.abc import Iterator

from tbua.report.rows import distinct, records
from tbua.report.table import Cell, Table, columns, share_cell, spread_cell
from tbua.report.text.numbers import ABOUT_ZERO, MISSING
from tbua.report.text.symbols import listed, sentence
from tbua.report.topic import Plot
from tbua.report.topics.comparisons.rows import ComparisonRow, adds_nothing, benefit_and_harm, has_direction
from tbua.report.topics.control.aims import below_one
from tbua.report.topics.sensitivity.contents import has_sampled_indices
from tbua.report.view import BASELINE, ModelView, change_in
from tbua.results.reasons import comparisons as reasons
from tbua.results.typeset import capitalized

_WITH_CHANCE = (
    "The scenario minus the baseline, draw by draw. The changes after the mean are medians. Where chance acts, only "
    "the mean does not depend on how the runs share their random numbers."
)


def plots(view: ModelView) -> Iterator[Plot]:
    scenarios = distinct(view.tables["comparisons"]["scenario"])
    if scenarios:
        caption = "What each scenario averts, from runs paired with the baseline's."
        yield Plot("averted", "comparisons.averted.averted", caption)
    bands = view.tables["bands"]
    quantities = distinct(bands.loc[bands["scenario"] != BASELINE, "quantity"])
    followed = _followed(view, quantities)
    for quantity in quantities:
        caption = f"{view.quantity_title(quantity)} over time in each scenario, against the baseline."
        yield Plot("scenarios", "comparisons.bands.scenario_bands", caption, (quantity,), quantity == followed)
    for outcome in view.outcomes:
        if has_sampled_indices(view) and any(view.ranking_method(change_in(outcome), name) for name in scenarios):
            caption = f"Which parameters decide how much each scenario changes {view.outcome_phrase(outcome)}."
            shown = outcome == view.main_outcome or (outcome in view.own_outcomes and outcome in view.illustrated)
            yield Plot("change", "sensitivity.heatmaps.change_heatmap", caption, (outcome,), shown)


def _followed(view: ModelView, quantities: list[str]) -> str:
    """Return the quantity that the study follows over time, or else the last infected compartment."""
    infected = [*view.description.infected, *(box.name for box in view.description.boxes if box.infected)]
    preferred = [*distinct(view.tables["indices_over_time"]["quantity"]), *reversed(infected), *quantities]
    return next((name for name in preferred if name in quantities), "")


def tables(view: ModelView) -> Iterator[Table]:
    yield _scenarios(view)
    yield _comparisons(view)


def _scenarios(view: ModelView) -> Table:
    rows = {name: view.control(name) for name in (BASELINE, *view.description.scenarios)}
    differs = any(row and row.can_persist for row in rows.values())
    chances = [f"P({below_one(view)})", *(["P(elimination)"] if differs else [])]
    table = Table("Scenarios", columns(["Scenario", "Changes"], chances, ["Note"]), key="scenarios")
    if view.description.scenarios:
        for name, changes in {BASELINE: "none", **view.description.scenarios}.items():
            cells, note = [Cell(), Cell()], ""
            if row := rows[name]:
                cells[0], note = share_cell(row.p_control, row.ci_low, row.ci_high), view.typeset_note(row.note)
                cells[1] = share_cell(row.p_elimination, row.elimination_low, row.elimination_high)
            table.add(name, view.typeset_formula(changes), *cells[: len(chances)], note)
    table.remarks.append("The size and timing of each change are assumptions of the study.")
    return table


def _comparisons(view: ModelView) -> Table:
    numbers = ["Change (95% range)", "Change in %", "P(better)", "P(best)"]
    numbers[:0] = ["Mean change (95% interval)"] if view.is_stochastic else []
    headings = columns(["Outcome", "Scenario"], numbers, ["Decided by"])
    table = Table("Each scenario against the baseline", headings, key="comparisons")
    for outcome in (name for name in view.outcomes if not adds_nothing(view, name)):
        for row in records(view.rows("comparisons", outcome=outcome), ComparisonRow):
            method = view.ranking_method(change_in(outcome), row.scenario)
            deciding = (
                view.leaders(change_in(outcome), method, row.scenario) if method and method != "elasticity" else []
            )
            note = view.typeset_note(sentence(capitalized(row.note))) if row.note else ""
            table.add(
                view.outcome_label(outcome, unit=True),
                Cell(row.scenario, footnotes=table.footnote(note)),
                *([_mean_cell(row)] if view.is_stochastic else []),
                *_change_cells(row),
                *_chance_cells(view, row),
                listed((view.signed_symbol(leader.parameter) for leader in deciding), 3),
            )
    higher = [view.outcome_label(outcome) for outcome in view.outcomes if view.higher_is_better(outcome)]
    neutral = [view.outcome_label(outcome) for outcome in view.outcomes if not has_direction(view, outcome)]
    table.remarks += [
        _WITH_CHANCE if view.is_stochastic else "Medians of the scenario minus the baseline, draw by draw.",
        f"Lower counts as better{f', except for {listed(higher)}' if higher else ''}.",
        *([f"{listed(neutral)}: neither earlier nor later counts as better."] if neutral else []),
        *_periods(view),
        "P(best) is among the scenarios. “Decided by” is the change's main driver.",
    ]
    return table


def _periods(view: ModelView) -> list[str]:
    outcomes: dict[str, list[str]] = {}
    for name in filter(view.period, view.outcomes):
        outcomes.setdefault(view.period(name), []).append(view.outcome_phrase(name))
    return [f"Measured {period}: {listed(names)}." for period, names in outcomes.items()]


def _chance_cells(view: ModelView, row: ComparisonRow) -> list[Cell]:
    if reasons.NO_DIRECTION.is_in(row.codes):
        return [Cell(MISSING), Cell(MISSING)]
    if reasons.NO_DIFFERENCE.is_in(row.codes):
        return [Cell(MISSING), Cell("no difference")]
    return [share_cell(benefit_and_harm(view, row)[0]), share_cell(row.p_best)]


def _mean_cell(row: ComparisonRow) -> Cell:
    return spread_cell(row.mean_change, *row.mean_interval) if row.mean_interval else Cell(MISSING)


def _change_cells(row: ComparisonRow) -> list[Cell]:
    """Return the change and its percentage. Where every draw is a tie, their digits would be the solver's noise."""
    if row.p_lower == row.p_higher == 0 and (row.q025 or row.q975):
        return [Cell(ABOUT_ZERO, row.median), Cell(ABOUT_ZERO, row.percent_median)]
    return [
        spread_cell(row.median, row.q025, row.q975),
        spread_cell(row.percent_median, row.percent_q025, row.percent_q975),
    ]
