"""report.html and each model's own page: the answers, the evidence, the methods and the provenance, in one file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tbua.report.catalog import topics
from tbua.report.findings import methods_paragraph
from tbua.report.formats.chapters import Chapter, chapter_of
from tbua.report.formats.images import embed
from tbua.report.formats.templating import render_template
from tbua.report.table import Cell, Table
from tbua.report.text.symbols import LEVER_SIGN, R0, listed
from tbua.report.view import ModelView
from tbua.results.files import write_text
from tbua.results.model_results import ModelResults

LARGEST_REPORT = 14_500_000  # bytes
PAGES = "reports"  # the folder of the models' pages, beside report.html
_MARKUP_OF_A_PICTURE = 300


def write_report(
    all_results: Sequence[ModelResults],
    figures_folder: Path | str,
    provenance: Mapping[str, Any],
    path: Path | str,
    unfitted: Mapping[str, str] | None = None,
) -> None:
    """Write the report at `path`, and beside it `reports/MODEL.html` for each model.

    `unfitted` says, of each entry that has no results, why.
    """
    views, path, folder = [ModelView(results) for results in all_results], Path(path), Path(figures_folder)
    chapters = [chapter_of(view, views) for view in views]
    for chapter in chapters:
        _write_page([chapter], folder, provenance, path.parent / PAGES / f"{chapter.view.name}.html", whole=path.name)
    _write_page(chapters, folder, provenance, path, unfitted=unfitted)


def _write_page(
    chapters: Sequence[Chapter],
    figures: Path,
    provenance: Mapping[str, Any],
    path: Path,
    whole: str = "",
    unfitted: Mapping[str, str] | None = None,
) -> None:
    """Write one page with these chapters. On a model's own page, `whole` names the study's report."""
    views = [chapter.view for chapter in chapters]
    content = {
        "chapters": chapters,
        "glance": _glance(views),
        "methods": methods_paragraph(views, provenance),
        "provenance": list(_flattened(provenance)),
        "whole": whole,
        "unfitted": unfitted or {},
        "pages": PAGES,
    }
    files = {} if whole else {"summary": figures / "summary.png"}
    for topic in topics():  # so that, if some must be left out, every model keeps its first sections
        for chapter in chapters:
            names = [name for section in chapter.sections if section.topic == topic for name in section.figures]
            files |= {f"{chapter.view.name}/{name}": figures / chapter.view.name / f"{name}.png" for name in names}
    page = render_template("report.html", pictures=embed(files, LARGEST_REPORT), **content)
    if len(page.encode()) > LARGEST_REPORT:
        words = len(render_template("report.html", pictures={}, **content).encode())
        pictures = embed(files, LARGEST_REPORT - words - _MARKUP_OF_A_PICTURE * len(files))
        page = render_template("report.html", pictures=pictures, **content)
    write_text(path, page)


def _glance(views: Sequence[ModelView]) -> Table:
    """Return the table with a row for each model, and the columns that the topics offer."""
    rows = [{k: cell for topic in topics().values() for k, cell in topic.glance(view).items()} for view in views]
    table = Table("The models at a glance", {"Model": "text"})
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    for heading in headings:
        numeric = any(heading in row and not math.isnan(row[heading].value) for row in rows)
        table.columns[heading] = "number" if numeric else "text"
    for view, row in zip(views, rows, strict=True):
        table.add(Cell(view.name, link=f"answer/{view.name}"), *(row.get(heading, Cell()) for heading in headings))
    cells = [cell for row in table.rows for cell in row]
    if any(LEVER_SIGN in cell.text for cell in cells):
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    if any(cell.tone for cell in cells):
        table.remarks.append("A figure in bold comes with a warning in its model's findings.")
    if backward := [view.name for view in views if view.bifurcation]:
        table.remarks.append(f"{R0} < 1 is not enough for control in {listed(backward)}.")
    return table.without_empty_columns()


def _flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, list[tuple[str, str]] | str]]:
    """Yield each entry as text, or as its (name, text) pairs if it is a mapping or a list of pairs."""
    for name, value in values.items():
        pairs = value.items() if isinstance(value, Mapping) else value if isinstance(value, list) else None
        yield name, _words(value) if pairs is None else [(key, _words(item)) for key, item in pairs]


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_words, value))
    return "none" if value is None else str(value)
