"""The tables for a manuscript, read back with each format's own tools."""

import html
import random
import re
import shutil
import subprocess

import openpyxl
import pytest
from markdown_it import MarkdownIt

from tbua.report.catalog import model_tables
from tbua.report.formats.latex import PREAMBLE, latex_document, latex_table
from tbua.report.formats.manuscript import write_manuscript
from tbua.report.formats.markup import markdown_table
from tbua.report.formats.workbook import write_workbook
from tbua.report.table import Cell, Table
from tbua.report.view import ModelView

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="pdflatex and pdftotext are not installed"
)


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("manuscript")
    write_manuscript(list(study.values()), folder)
    return folder


@pytest.fixture(scope="module")
def jumble():
    """A long table of every sign that means something in some format."""
    signs = [*"\\{}$&#^_%~<>|[]()*`\"'!?@=+-./: \t\n\x00\x1baZ9", *"éñøßłĄếαΩάµ°²₁−×·…–€§Ж中😀\u0301\ue000"]
    rng = random.Random(1)
    table = Table("Jumble", {"First": "text", "Second": "text"})
    for _ in range(150):
        table.add(*("".join(rng.choices(signs, k=rng.randint(1, 8))) for _ in range(2)))
    return table


def compiled(source):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", source.name]
    run = subprocess.run(command, cwd=source.parent, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    log = source.with_suffix(".log").read_text(errors="replace")
    assert "Missing character" not in log and "Float too large" not in log
    text = subprocess.run(["pdftotext", "-raw", source.with_suffix(".pdf"), "-"], capture_output=True, check=True)
    return text.stdout.decode(), log


def markdown_cells(text):
    rendered = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in rendered.split("<tr>")[1:]]


@pytest.mark.slow
@needs_latex
def test_the_latex_compiles_and_labels_stay_text(folder):
    text, log = compiled(folder / "tables.tex")
    assert "Overfull" not in log
    squeezed = re.sub(r"[\s_]", "", text)  # the default font draws an underscore as a rule
    for label in ("<b>50%&more</b>", "=1+1", "$x$and$\\frac{", "\\input{x}", "τ1"):
        assert label in squeezed


@needs_latex
def test_a_fragment_fits_a_plain_article_with_the_packages_that_it_names(folder):
    assert (folder / "awkward_sensitivity.tex").read_text().startswith(f"% Needs {PREAMBLE}")
    body = "\\input{awkward_equations}\\input{awkward_sensitivity}\\clearpage\\input{awkward_audit}"
    (folder / "paper.tex").write_text(f"\\documentclass{{article}}{PREAMBLE}\\begin{{document}}{body}\\end{{document}}")
    text, log = compiled(folder / "paper.tex")
    assert "Overfull" not in log and "−0.9452" in text


@needs_latex
def test_any_text_compiles(jumble, tmp_path):
    source = latex_table(jumble, "".join(row[0].text for row in jumble.rows[:20]), "jumble")
    assert "longtable" in source
    (tmp_path / "jumble.tex").write_text(latex_document([source]), encoding="utf-8")
    assert "[U+4E2D]" in compiled(tmp_path / "jumble.tex")[0]


@needs_latex
def test_a_table_of_many_long_intervals_fits_the_page(tmp_path):
    table = Table("Wide", {"Option": "text"} | {f"Cost {i}": "number" for i in range(6)})
    table.add("first", *[Cell("1,090,000,000", interval="965,000,000 to 1,220,000,000")] * 6)
    (tmp_path / "wide.tex").write_text(latex_document([latex_table(table, "Wide", "wide")]), encoding="utf-8")
    assert "Overfull" not in compiled(tmp_path / "wide.tex")[1]


def test_markdown_keeps_labels_as_text(folder, labels):
    parameters = (folder / "awkward_parameters.md").read_text("utf-8").split("###")[1]
    cells = [cell for row in markdown_cells(parameters) for cell in row]
    assert not any("<" in cell for cell in cells)
    assert {*labels, "@people | day", "[a](http://example.invalid) *b* `c` ~d~", "τ₁ ◆"} <= set(
        map(html.unescape, cells)
    )


def test_no_text_breaks_a_markdown_table(jumble):
    rows = markdown_cells(markdown_table(jumble, "Jumble"))[1:]
    for row, cells in zip(jumble.rows, rows, strict=True):
        for cell, rendered in zip(row, cells, strict=True):
            assert "<" not in rendered
            assert re.sub(r"[^!-@\[-`{-~]", "", html.unescape(rendered)) == re.sub(r"[^!-@\[-`{-~]", "", cell.text)


def test_the_printed_index_stands_beside_the_recomputed(folder):
    heading, *rows = markdown_cells((folder / "awkward_sensitivity.md").read_text("utf-8").split("###")[1])
    assert heading == ["Parameter", "Forward index", "Printed", "PRCC", "S₁", "S<sub>T</sub>", "Rank"]
    treatment = next(row for row in rows if row[0].endswith("τ₁ ◆"))
    assert treatment[1].startswith(f"−{2 / 2.116:.4f}") and treatment[2] == "−0.5"


def test_the_workbook_has_whole_numbers_and_no_formula(folder, awkward, labels):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*labels, "#N/A"} <= {cell.value for cell in cells}
    heading, *rows = list(book["awkward sensitivity"].values)[1:7]
    row = dict(zip(heading, next(row for row in rows if row[0].split()[-1] == "k"), strict=True))
    stored = awkward.tables["indices"].query("scenario == 'baseline' & outcome == 'R0' & parameter == 'k'")
    expected = stored.set_index("method").loc["prcc", ["estimate", "ci_low", "ci_high"]]
    assert [row["PRCC"], row["PRCC, low"], row["PRCC, high"]] == pytest.approx(list(expected), rel=1e-14)


def test_sheet_names_are_legal_and_the_workbook_has_no_date(jumble, tmp_path):
    sheets = {(f"a model whose name is far too long for a sheet {i}", "audit"): [jumble] for i in range(3)}
    write_workbook(sheets, tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert len(set(book.sheetnames)) == 3 and max(map(len, book.sheetnames)) == 31
    assert book.properties.modified.year == book.properties.created.year == 1980


def test_a_change_that_is_solver_noise_gets_no_digits(awkward, edited):
    first = awkward.tables["comparisons"].query("outcome == 'R0_final'").head(1)
    noise = first.assign(q025=-3e-9, median=-2e-9, q975=1e-9, p_lower=0, p_higher=0)
    (row,) = model_tables(ModelView(edited(awkward, comparisons=noise)))["interventions"][1].rows
    assert [cell.in_full for cell in row[2:4]] == ["≈0", "≈0"]


def test_the_note_on_a_counter_stands_beside_it_and_not_beside_the_stability(awkward, edited):
    states = awkward.tables["equilibria"].copy()
    states.loc[states.index[0], ["value", "note"]] = [float("nan"), "It only counts."]
    values, stability, *_ = model_tables(ModelView(edited(awkward, equilibria=states)))["dynamics"]
    assert ("only counts" in str(values.rows), "only counts" in str(stability.rows)) == (True, False)


@needs_latex
def test_no_interval_is_broken_across_lines(folder):
    lines = compiled(folder / "tables.tex")[0].splitlines()
    assert any(re.search(r"\d to −?\d", line) for line in lines)
    assert [line for line in lines if re.search(r"\(−?[\d.,]+( to)?$", line)] == []
