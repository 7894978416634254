"""The sentences, the table and the figure of each box."""

from collections.abc import Iterator

from tbua.report.study_view import StudyView
from tbua.report.table import Table, columns, share_cell
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding, Plot
from tbua.report.topics.regions.boxes import boxes, featured_boxes
from tbua.report.view import ModelView

_MOST_FINDINGS, _MOST_UNFOLDED = 5, 10


def findings(view: ModelView) -> Iterator[Finding]:
    # The choice is last, and always told.
    for box in list(featured_boxes(view).values())[-_MOST_FINDINGS:]:
        where, row = listed(f"{view.parameter_phrase(side.parameter)} is {side.values}" for side in box), box[0]
        yield Finding(
            f"Where {where}, {row.claim} in {percent(row.density)} of the test draws, against "
            f"{percent(row.share)} of them all. "
            f"That region holds {percent(row.coverage)} of the draws in which it {'does' if row.is_choice else 'is'}.",
            "regions_table",
        )


def tables(view: ModelView) -> Iterator[Table]:
    headings = columns(["Question", "Scenario", "Region"], ["In the region", "In all draws", "Coverage"])
    every = boxes(view)
    table = Table("Regions of the parameters", headings, key="regions_table", folded=len(every) > _MOST_UNFOLDED)
    for box in every:
        row, region = box[0], ", ".join(f"{view.symbol(side.parameter)} {side.values}" for side in box)
        question = "Another option is better" if row.is_choice else f"“{row.question}” is met"
        table.add(question, row.scenario, region, *map(share_cell, (row.density, row.share, row.coverage)))
    table.remarks.append(
        "The shares of the draws in which it is so, among draws that did not shape the region. Coverage is the share "
        "of all such draws that the region holds."
    )
    yield table


def plots(view: ModelView) -> Iterator[Plot]:
    if featured_boxes(view):
        caption = "The values of each parameter in each region, against its values in all the draws."
        yield Plot("regions", "regions.figure.regions", caption)


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(boxes):
        yield (
            "Regions were found by the patient rule induction method (Friedman and Fisher 1999) on half of the draws, "
            f"and measured on the other half{study.scope(chosen)}."
        )
