"""The figure, the tables and the formulas of the strains."""

import math
from collections.abc import Iterator

from tbua.report.formulas import FormulaGroup, closed_forms
from tbua.report.rows import distinct, records
from tbua.report.table import Cell, Table, columns, number_cell, share_cell, spread_cell
from tbua.report.text.symbols import R0, listed, symbol
from tbua.report.topic import Plot
from tbua.report.topics.control.contents import threshold_table
from tbua.report.topics.strains.rows import StrainRow
from tbua.report.view import BASELINE, ModelView
from tbua.results.description import INVASION_NUMBER
from tbua.results.typeset import split_element

_INVASION_MEANING = (
    "A strain's invasion number counts the secondary cases of one of its cases where the other strains are at their "
    "endemic state. Above 1, its own transmission sustains it beside them."
)


def plots(view: ModelView) -> Iterator[Plot]:
    if view.strain_numbers:
        yield Plot("strains", "strains.figure.strain_numbers", "Each strain's numbers, with the threshold at 1.")


def tables(view: ModelView) -> Iterator[Table]:
    if not view.strain_numbers:
        return
    yield from (_members(view), _numbers(view))
    for outcome in distinct(view.tables["strain_thresholds"]["outcome"]):
        title = f"What each lever needs for {view.outcome_phrase(outcome)} < 1"
        table = threshold_table(view, view.rows("strain_thresholds", outcome=outcome), title, f"thresholds_{outcome}")
        table.folded = True
        table.remarks.append("Under 1 a strain cannot spread from a few cases. It may still last where it is common.")
        yield table


def _members(view: ModelView) -> Table:
    outbreak = "Chance that one case starts an outbreak"
    table = Table("Strains", columns(["Strain", "Compartments"], [outbreak]), key="strain_members")
    outbreaks = view.rows("outbreaks", scenario=BASELINE).set_index("compartment")["mean"]
    for name, strain in view.description.strains.items():
        bare = dict.fromkeys(split_element(x)[0] for x in strain.compartments)
        shown = bare if len(strain.compartments) > len(bare) else strain.compartments
        share = outbreaks.get(strain.compartments[0], math.nan)
        table.add(name, listed(map(symbol, shown), 12), Cell() if math.isnan(share) else share_cell(share))
    if any(row[-1].text for row in table.rows):
        table.remarks.append("The case starts in the first compartment. The outbreak may be of another strain.")
    if any(strain.is_found for strain in view.description.strains.values()):
        table.remarks.append("The model file names no strains, so these were found in its equations.")
    return table


def _numbers(view: ModelView) -> Table:
    numeric = ["Nominal", "Median (95% range)", "Chance under 1", f"Chance of the largest {R0}"]
    table = Table("Each strain's reproduction numbers", columns(["Number", "Scenario"], numeric), key="strain_numbers")
    has_scenarios = len(distinct(view.tables["strains"]["scenario"])) > 1
    for outcome in view.strain_numbers:
        rows = records(view.rows("strains", outcome=outcome), StrainRow)
        summaries = [view.summary(outcome, row.scenario) for row in rows]
        is_moved = len({(x.nominal, x.median) for x in summaries}) > 1
        for row, summary in list(zip(rows, summaries, strict=True))[: None if is_moved else 1]:
            table.add(
                Cell(view.outcome_label(outcome), footnotes=table.footnotes_for(view.typeset_note(row.note))),
                (row.scenario if is_moved else "all") if has_scenarios else "",
                number_cell(summary.nominal),
                spread_cell(summary.median, summary.q025, summary.q975),
                share_cell(row.p_below_one, row.ci_low, row.ci_high),
                Cell() if math.isnan(row.p_largest) else share_cell(row.p_largest),
            )
    if any(view.kind(outcome) == INVASION_NUMBER for outcome in view.strain_numbers):
        table.remarks.append(f"{_INVASION_MEANING} Where they die out, it is taken at the disease-free state.")
    return table


def formulas(view: ModelView) -> Iterator[FormulaGroup]:
    invasions = [name for name in view.strain_numbers if view.kind(name) == INVASION_NUMBER]
    if own := tuple(x for name in view.strain_numbers if name not in invasions for x in closed_forms(view, name)):
        yield FormulaGroup(f"Each strain's {view.r0_label} is", own)
    for name in invasions:
        if found := closed_forms(view, name):
            words = "With a star for the other strains' endemic state, where they have one,"
            yield FormulaGroup(f"{words} the {view.outcome_phrase(name)} is", found)
