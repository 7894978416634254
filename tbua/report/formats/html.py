"""report.html: the findings, each model's details, the methods and the provenance, in one file that needs no other."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tbua.report.catalog import plots_by_topic, tables_of, topics
from tbua.report.findings import Findings, findings, methods_paragraph
from tbua.report.formats.images import embed
from tbua.report.formats.templating import render_template
from tbua.report.table import Cell, Table
from tbua.report.text.symbols import LEVER_SIGN, R0, listed
from tbua.report.topic import Plot
from tbua.report.view import ModelView
from tbua.results.files import write_text
from tbua.results.model_results import ModelResults

LARGEST_REPORT = 14_500_000  # bytes
_MARKUP_OF_A_PICTURE = 200


@dataclass(frozen=True)
class Section:
    key: str
    heading: str
    figures: dict[str, Plot]
    tables: list[Table]


@dataclass(frozen=True)
class Chapter:
    view: ModelView
    findings: Findings
    sections: list[Section]


def write_report(
    all_results: Sequence[ModelResults], figures_folder: Path | str, provenance: Mapping[str, Any], path: Path | str
) -> None:
    views = [ModelView(results) for results in all_results]
    chapters = [Chapter(view, findings(view), list(_sections(view))) for view in views]
    content = {
        "chapters": chapters,
        "overview": _overview(views),
        "methods": methods_paragraph(views, provenance),
        "provenance": list(_flattened(provenance)),
    }
    files = {"summary": Path(figures_folder, "summary.png")}
    for key in topics():  # so that, if some must be left out, every model keeps its first sections
        for chapter in chapters:
            entries = [name for section in chapter.sections if section.key == key for name in section.figures]
            names = [f"{chapter.view.name}/{name}" for name in entries]
            files |= {name: Path(figures_folder, f"{name}.png") for name in names}
    words = len(render_template("report.html", pictures={}, **content).encode())
    pictures = embed(files, LARGEST_REPORT - words - _MARKUP_OF_A_PICTURE * len(files))
    write_text(path, render_template("report.html", pictures=pictures, **content))


def _sections(view: ModelView) -> Iterator[Section]:
    plots = plots_by_topic(view)
    for key, topic in topics().items():
        figures = {name: plot for name, plot in plots[key].items() if plot.by_default}
        section = Section(key, topic.heading, figures, tables_of(topic, view))
        if section.figures or section.tables or key == "overview":
            yield section


def _overview(views: Sequence[ModelView]) -> Table:
    rows = [{k: cell for topic in topics().values() for k, cell in topic.glance(view).items()} for view in views]
    table = Table("The models at a glance", {"Model": "text"})
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    for heading in headings:
        numeric = any(heading in row and not math.isnan(row[heading].value) for row in rows)
        table.columns[heading] = "number" if numeric else "text"
    for view, row in zip(views, rows, strict=True):
        table.add(view.name, *(row.get(heading, Cell()) for heading in headings))
    if any(LEVER_SIGN in cell.text for row in table.rows for cell in row):
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    if backward := [view.name for view in views if view.bifurcation]:
        table.remarks.append(f"{R0} < 1 is not enough for control in {listed(backward)}.")
    return table.without_empty_columns()


def _flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, list[tuple[str, str]] | str]]:
    """Each entry as text, or as the (name, text) pairs that it holds."""
    for name, value in values.items():
        yield (
            name,
            [(key, _words(item)) for key, item in value.items()] if isinstance(value, Mapping) else _words(value),
        )


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_words, value))
    return "none" if value is None else str(value)
