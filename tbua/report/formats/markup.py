"""Marked text as HTML, and marked text and tables as Markdown."""

import html
import re

from tbua.report.formulas import FormulaGroup
from tbua.report.table import Cell, Table
from tbua.report.text.symbols import LEVER_SIGN, render
from tbua.results.typeset import plain_name, split_name

_MARKDOWN_SIGNS = re.compile(r"([\\`*_\[\]<>|#$&~^@!{}])")


def _html_symbol(name: str) -> str:
    letter, subscript = split_name(name)
    return f"<var>{letter}</var>" + (f"<sub>{subscript}</sub>" if subscript else "")


def as_html(text: str) -> str:
    return render(text, html.escape, _html_symbol).replace(f"> {LEVER_SIGN}", f">&nbsp;{LEVER_SIGN}")


def _markdown_symbol(name: str) -> str:
    (letter, subscript), written = split_name(name), plain_name(name)
    return f"{letter}<sub>{subscript}</sub>" if "_" in written else written


def as_markdown(text: str) -> str:
    return render(text, lambda words: _MARKDOWN_SIGNS.sub(r"\\\1", words), _markdown_symbol)


def _markdown_cell(cell: Cell) -> str:
    marks = f" <sup>{cell.footnotes}</sup>" if cell.footnotes else ""
    return as_markdown(cell.in_full) + marks


def markdown_table(table: Table, caption: str) -> str:
    rows = [
        [as_markdown(heading) for heading in table.columns],
        ["--:" if align == "number" else ":--" for align in table.columns.values()],
        *([_markdown_cell(cell) for cell in row] for row in table.rows),
    ]
    paragraphs = [f"### {as_markdown(caption)}", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
    if table.remarks:
        paragraphs.append(" ".join(map(as_markdown, table.remarks)))
    paragraphs += [f"<sup>{letter}</sup> {as_markdown(text)}" for text, letter in table.footnotes.items()]
    return "\n\n".join(paragraphs) + "\n"


def markdown_formulas(group: FormulaGroup) -> str:
    return "\n\n".join([as_markdown(group.words), *(f"$${formula.latex}$$" for formula in group.formulas)]) + "\n"
