"""report.html and each model's own page: the answers, the evidence, the methods and the provenance, in one file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from tbua.report.catalog import topics
from tbua.report.findings import methods_paragraph
from tbua.report.formats.ask_data import ask_data
from tbua.report.formats.chapters import Chapter, chapter_of, numbered
from tbua.report.formats.images import embed
from tbua.report.formats.templating import render_template
from tbua.report.topics.study.conclusions import conclusions
from tbua.report.topics.study.entry_table import entry_table
from tbua.report.topics.study.side_by_side import MOST_IN_FULL, Entries
from tbua.report.view import ModelView
from tbua.results.files import write_text
from tbua.results.model_results import ModelResults

LARGEST_REPORT = 14_500_000  # bytes
PAGES = "reports"  # the folder of the models' pages, beside report.html
_MARKUP_OF_A_PICTURE = 300
_MOST_ASK_DATA = 12_000_000  # bytes; the entries beyond it answer on their own pages alone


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
    ask = {chapter.view.name: ask_data(chapter) for chapter in chapters}
    for chapter, (name, data) in zip(chapters, ask.items(), strict=True):
        _write_page([chapter], {name: data}, folder, provenance, path.parent / PAGES / f"{name}.html", whole=path.name)
    sizes = zip(ask, accumulate(map(len, ask.values())), strict=True)
    ask = {name: ask[name] for name, size in sizes if size <= _MOST_ASK_DATA}
    _write_page(chapters, ask, folder, provenance, path, unfitted=unfitted)


def _write_page(
    chapters: Sequence[Chapter],
    ask: Mapping[str, str],
    figures: Path,
    provenance: Mapping[str, Any],
    path: Path,
    whole: str = "",
    unfitted: Mapping[str, str] | None = None,
) -> None:
    """Write one page with these chapters. On a model's own page, `whole` names the study's report."""
    views = [chapter.view for chapter in chapters]
    pools, singles = ([x for x in chapters if x.view.is_pool == is_pool] for is_pool in (True, False))
    entries = Entries([chapter.view for chapter in singles])
    in_brief = [chapter for kind in (pools, singles) if len(kind) > MOST_IN_FULL for chapter in kind]
    chapters = [chapter for kind in (pools, singles) if len(kind) <= MOST_IN_FULL for chapter in kind]
    glance = entry_table(entries, unfitted or {}) if len(singles) > 1 else None
    glance = glance if glance and (len(glance.columns) > 1 or in_brief) else None
    # The page opens with one entry's answer if it has no other, or if that pools the others.
    leader = chapters[0] if len(views) == 1 or len(pools) == 1 else None
    opening = _opening_figure(leader) if leader else ""
    first_figures = [opening] * bool(opening) + ["summary"] * (len(views) > 1 or not (whole or opening))
    numbers = numbered(chapters, first_figures, ["glance"] if glance else [])
    content = {
        "chapters": [replace(chapter, numbers=numbers) for chapter in chapters],
        "numbers": numbers,
        "ask": ask,
        "leader": leader.view.name if leader else "",
        "opening": opening,
        "in_brief": in_brief,
        "entries": entries,
        "conclusions": conclusions(entries, [chapter.view for chapter in pools]),
        "glance": glance,
        "methods": methods_paragraph(views, provenance),
        "provenance": list(_flattened(provenance)),
        "whole": whole,
        "unfitted": unfitted or {},
        "pages": PAGES,
    }
    files = {key: figures / f"{key}.png" for key in first_figures}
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


def _opening_figure(chapter: Chapter) -> str:
    """Return the key of the figure that shows the chapter's answer; "" if it has none."""
    return f"{chapter.view.name}/{chapter.answer.picture}" if chapter.answer.picture else ""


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
