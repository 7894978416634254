"""What each planned study is worth: its sentence, its table and its figure's caption."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tbua.report.question import Point
from tbua.report.rows import distinct, records
from tbua.report.study_view import StudyView
from tbua.report.table import Cell, Table, columns, exact_cell, number_cell, share_cell, spread_cell
from tbua.report.text.numbers import exact
from tbua.report.text.symbols import sentence
from tbua.report.topic import Finding, Plot
from tbua.report.topics.economics.decision import Decision
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit

_KEY = "evsi"


class SizeRow(NamedTuple):
    study: str
    size: float
    evsi: float
    ci_low: float
    ci_high: float
    cost: float
    net_value: float
    p_switch: float
    note: str


def sizes_by_study(view: ModelView) -> dict[str, list[SizeRow]]:
    names = distinct(view.tables["sample_information"]["study"])
    return {name: records(view.rows("sample_information", study=name), SizeRow) for name in names}


def findings(view: ModelView) -> Iterator[Finding]:
    studies = sizes_by_study(view)
    valued = [row for rows in studies.values() for row in rows if not math.isnan(row.evsi)]
    first = max(valued, key=lambda row: row.net_value, default=None)
    for name, rows in studies.items():
        if math.isnan(rows[0].evsi):
            yield Finding(sentence(f"The study “{name}” cannot be valued: {view.typeset_note(rows[0].note)}"), _KEY)
            continue
        amount, best = Decision(view).amount, max(rows, key=lambda row: row.net_value)
        which = f"the best of its {len(rows)} sizes" if any(row.cost for row in rows) else "the most valuable"
        size = f"At a size of {exact(best.size)}{f', {which}' if len(rows) > 1 and best.evsi else ''}"
        text = f"{size}, the study “{name}” is worth {amount(best.evsi)}"
        if best.ci_high > best.ci_low:
            text += f" (95% interval {amount(best.ci_low)} to {amount(best.ci_high)})"
        if best.cost:
            verdict = "more" if best.ci_low > best.cost else "less" if best.ci_high < best.cost else ""
            text += f", {f'{verdict} than' if verdict else 'which these draws cannot tell from'} its cost of "
            text += amount(best.cost)
        yield Finding(f"{text}.", _KEY, point=Point.MEASURE if best is first else None)


def tables(view: ModelView) -> Iterator[Table]:
    if not view.has("sample_information"):
        return
    money = [with_unit(heading, Decision(view).money) for heading in ("EVSI", "Cost", "Net value")]
    table = Table("What a study is worth", columns(["Study"], ["Size", *money, "Changes the choice"]), key=_KEY)
    for row in records(view.tables["sample_information"], SizeRow):
        table.add(
            Cell(row.study, footnotes=table.footnotes_for(view.typeset_note(row.note))),
            exact_cell(row.size),
            spread_cell(row.evsi, row.ci_low, row.ci_high),
            *(number_cell(value) if row.cost else "" for value in (row.cost, row.net_value)),
            share_cell(row.p_switch),
        )
    table.remarks.append(
        "EVSI is the net benefit to be expected from choosing after the study, over choosing now, with its 95% "
        "interval. The last column is the chance that the study's result changes the choice."
    )
    yield table


def plots(view: ModelView) -> Iterator[Plot]:
    if any(len(rows) > 1 and rows[0].evsi >= 0 for rows in sizes_by_study(view).values()):
        yield Plot("studies", "economics.study_figures.by_size", "What each planned study is worth at each size.")


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("sample_information"):
        yield (
            "The value of sample information was estimated by regressing the net benefits on the measured quantity, "
            f"and integrating over the study's possible results{study.scope(chosen)}."
        )
