"""The tables for a manuscript, as LaTeX, Markdown and one workbook."""

import re
from collections.abc import Sequence
from pathlib import Path

from tbua.report.catalog import model_formulas, model_tables
from tbua.report.formats.latex import PREAMBLE, latex_document, latex_formulas, latex_table
from tbua.report.formats.markup import markdown_formulas, markdown_table
from tbua.report.formats.workbook import write_workbook
from tbua.report.view import ModelView
from tbua.results.files import write_text
from tbua.results.model_results import ModelResults


def write_manuscript(all_results: Sequence[ModelResults], folder: Path | str) -> None:
    """Write MODEL_SUBJECT.tex and .md for each subject, and everything in tables.tex and tables.xlsx."""
    folder = Path(folder)
    views = [ModelView(results) for results in all_results]
    sheets = {(view.name, subject): tables for view in views for subject, tables in model_tables(view).items()}
    fragments = []
    for (model, subject), tables in sheets.items():
        stem = f"{model}_{subject}"
        key = re.sub(r"[^A-Za-z0-9]", lambda match: "-" if match[0] == "_" else f":{ord(match[0]):x}", stem)
        captions = [f"{table.title} ({model})" for table in tables]
        labels = [f"tab:{key}-{place}" for place in range(1, len(tables) + 1)]
        formulas = model_formulas(next(view for view in views if view.name == model), subject)
        fragments.append("\n".join([*map(latex_table, tables, captions, labels), *map(latex_formulas, formulas)]))
        write_text(folder / f"{stem}.tex", f"% Needs {PREAMBLE}\n{fragments[-1]}")
        write_text(
            folder / f"{stem}.md",
            "\n".join([*map(markdown_table, tables, captions), *map(markdown_formulas, formulas)]),
        )
    write_text(folder / "tables.tex", latex_document(fragments))
    write_workbook(sheets, folder / "tables.xlsx")
