"""The tables, formulas and figures for a manuscript, as LaTeX, Markdown and one workbook."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from tbua.report.catalog import catalog, model_formulas, model_tables, topics_of
from tbua.report.formats.latex import (
    GRAPHICS,
    PREAMBLE,
    latex_document,
    latex_figure,
    latex_formulas,
    latex_heading,
    latex_table,
)
from tbua.report.formats.markup import markdown_formulas, markdown_table
from tbua.report.formats.workbook import write_workbook
from tbua.report.formulas import FormulaGroup, model_equations
from tbua.report.table import Table
from tbua.report.view import ModelView
from tbua.results.files import write_text
from tbua.results.model_results import ModelResults

_EQUATIONS = "equations"  # the subject that opens with the model's own


def write_manuscript(all_results: Sequence[ModelResults], folder: Path | str) -> None:
    """Write MODEL_SUBJECT.tex and .md for each subject, MODEL_figures.tex, and tables.tex and tables.xlsx of all."""
    folder, sheets, fragments = Path(folder), dict[tuple[str, str], list[Table]](), []
    for view in map(ModelView, all_results):
        for subject, tables, formulas in _subjects(view):
            stem = f"{view.name}_{subject}"
            captions = [f"{table.title} ({view.name})" for table in tables]
            labels = [f"tab:{_key(stem)}-{place}" for place in range(1, len(tables) + 1)]
            fragment = "\n".join([*map(latex_table, tables, captions, labels), *map(latex_formulas, formulas)])
            write_text(folder / f"{stem}.tex", f"% Needs {PREAMBLE}\n{fragment}")
            write_text(
                folder / f"{stem}.md",
                "\n".join([*map(markdown_table, tables, captions), *map(markdown_formulas, formulas)]),
            )
            fragments.append(fragment if tables else latex_heading(f"{subject.capitalize()} ({view.name})") + fragment)
            sheets |= {(view.name, subject): tables} if tables else {}
        write_text(folder / f"{view.name}_figures.tex", "\n".join([f"% Needs {GRAPHICS}", *_figures(view)]))
    write_text(folder / "tables.tex", latex_document(fragments))
    write_workbook(sheets, folder / "tables.xlsx")


def _subjects(view: ModelView) -> Iterator[tuple[str, list[Table], list[FormulaGroup]]]:
    tables = model_tables(view)
    for subject in dict.fromkeys([_EQUATIONS, *(topic.subject for topic in topics_of(view).values())]):
        own = model_equations(view.description) if subject == _EQUATIONS and not view.is_pool else []
        if (formulas := [*own, *model_formulas(view, subject)]) or subject in tables:
            yield subject, tables.get(subject, []), formulas


def _figures(view: ModelView) -> Iterator[str]:
    for name, plot in catalog(view).items():
        if plot.by_default:
            yield latex_figure(f"../figures/{view.name}/{name}.pdf", plot.caption, f"fig:{_key(f'{view.name}_{name}')}")


def _key(stem: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", lambda match: "-" if match[0] == "_" else f":{ord(match[0]):x}", stem)
