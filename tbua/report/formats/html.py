"""report.html: the findings, each model's details, the methods and the provenance, in one file that needs no other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tbua.report.catalog import Entry, catalog
from tbua.report.findings import findings
from tbua.report.formats.images import embed
from tbua.report.formats.templating import render_template
from tbua.report.methods import methods_paragraph
from tbua.report.table import Cell, Table, share_cell, spread_cell
from tbua.report.tables import model_tables
from tbua.report.text.symbols import LEVER_SIGN, R0, listed
from tbua.report.topics.comparisons.choices import best_scenarios, helps, is_negligible
from tbua.report.topics.sensitivity.drivers import leading_symbols
from tbua.report.view import BASELINE, ModelView
from tbua.results.files import write_text
from tbua.results.model_results import ModelResults

LARGEST_REPORT = 14_500_000  # bytes
_MARKUP_OF_A_PICTURE = 200

# Section of the catalog -> its heading, and the subjects of its tables.
_SECTIONS = {
    "model": ("Equations and parameters", ("parameters",)),
    "uncertainty": ("Uncertainty", ("outcomes",)),
    "sensitivity": ("Sensitivity", ("sensitivity",)),
    "interventions": ("Interventions and control", ("interventions",)),
    "dynamics": ("Equilibria and stability", ("dynamics",)),
    "paper": ("Forward indices and simulations", ()),
    "audit": ("Audit of the printed claims", ("audit",)),
}


@dataclass(frozen=True)
class Section:
    key: str
    heading: str
    figures: list[Entry]
    tables: list[Table]


@dataclass(frozen=True)
class Chapter:
    view: ModelView
    findings: dict[str, list[str]]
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
    for key in _SECTIONS:  # so that, if some must be left out, every model keeps its first sections
        for chapter in chapters:
            entries = [entry for section in chapter.sections if section.key == key for entry in section.figures]
            names = [f"{chapter.view.name}/{entry.name}" for entry in entries]
            files |= {name: Path(figures_folder, f"{name}.png") for name in names}
    words = len(render_template("report.html", pictures={}, **content).encode())
    pictures = embed(files, LARGEST_REPORT - words - _MARKUP_OF_A_PICTURE * len(files))
    write_text(path, render_template("report.html", pictures=pictures, **content))


def _sections(view: ModelView) -> Iterator[Section]:
    entries, tables = catalog(view).values(), model_tables(view)
    for key, (heading, subjects) in _SECTIONS.items():
        figures = [entry for entry in entries if entry.section == key and entry.by_default]
        section = Section(key, heading, figures, [table for subject in subjects for table in tables.get(subject, [])])
        if section.figures or section.tables or key == "model":
            yield section


def _overview(views: Sequence[ModelView]) -> Table:
    table = Table("The models at a glance", {"Model": "text", f"{R0} (95% range)": "number", f"P({R0} < 1)": "number"})
    table.columns |= {f"Drives {R0}": "text", "Best scenario": "text", "Judged on": "text"}
    for view in views:
        r0 = view.row("outcomes", scenario=BASELINE, outcome="R0") if view.has_r0 else None
        control, method = view.row("control", scenario=BASELINE), view.ranking_method("R0")
        outcome = view.featured[-1] if view.featured else ""
        best = best_scenarios(view, outcome)
        table.add(
            view.name,
            spread_cell(r0.median, r0.q025, r0.q975) if r0 else Cell(),
            share_cell(control.p_control) if r0 and control else Cell(),
            _leaders(view, method) if method else "",
            _choice(view, best) if best else "",
            view.outcome_label(outcome) if best else "",
        )
    if any(LEVER_SIGN in cell.text for row in table.rows for cell in row):
        table.remarks.append(f"{LEVER_SIGN} marks a lever: a parameter that policy can move.")
    if backward := [view.name for view in views if view.bifurcation]:
        table.remarks.append(f"{R0} < 1 is not enough for control in {listed(backward)}.")
    return table.without_empty_columns()


def _choice(view: ModelView, best: Sequence[Any]) -> str:
    if not any(helps(view, row) for row in best):
        return "none helps"
    return listed((row.scenario for row in best), 3) + " (negligible)" * all(map(is_negligible, best))


def _leaders(view: ModelView, method: str) -> str:
    leaders = view.leaders("R0", method)
    meaning = view.parameters[leaders[0].parameter].label if len(leaders) == 1 else ""
    return leading_symbols(view, "R0", method) + f" ({meaning})" * bool(meaning)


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
