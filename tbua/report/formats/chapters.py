"""A model's part of a page: its findings, its sections, and the anchors that link the two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tbua.report.answer import Answer, Statement, answer_of
from tbua.report.catalog import plots_by_topic, tables_of, topics_of
from tbua.report.formulas import FormulaGroup
from tbua.report.table import Table
from tbua.report.topic import Plot
from tbua.report.topics.overview.variants import relation_to_others
from tbua.report.view import ModelView

_MOST_OPEN_ROWS = 30
_OF_ONE_OUTCOME = ("indices", "methods", "interactions", "shapley", "change")  # kinds of plot


@dataclass(frozen=True)
class Section:
    topic: str
    heading: str
    anchor: str
    manuscript: str  # the stem of its tables' files there
    figures: dict[str, Plot]  # by file name
    tables: dict[str, Table]  # by anchor
    formulas: tuple[FormulaGroup, ...] = ()

    def is_folded(self, table: Table) -> bool:
        return table.folded or len(table.rows) > _MOST_OPEN_ROWS


@dataclass(frozen=True)
class Chapter:
    view: ModelView
    anchor: str
    relation: str  # how it differs from a model of the same source
    answer: Answer
    sections: list[Section]
    numbers: Mapping[str, str] = field(default_factory=dict)  # anchor -> "Figure 3", on the page that shows it

    @property
    def figures(self) -> dict[str, Plot]:
        """Its figures by their keys, MODEL/NAME."""
        return {f"{self.view.name}/{name}": plot for section in self.sections for name, plot in section.figures.items()}

    def evidence(self, statement: Statement) -> tuple[str, str]:
        """Return the anchor of the figure or table that supports the statement, and the word for it."""
        own = [section for section in self.sections if section.topic == statement.topic]
        if key := statement.finding.evidence:
            for section in (*own, *self.sections):
                for name, plot in section.figures.items():
                    if plot.key == key:
                        anchor = f"figure/{self.view.name}/{name}"
                        return anchor, self.numbers.get(anchor, "Figure")
                for anchor, table in section.tables.items():
                    if table.key == key:
                        return anchor, self.numbers.get(anchor, "Table")
        return own[0].anchor if own else self.anchor, "Details"


def numbered(chapters: Sequence[Chapter], figures: Sequence[str], tables: Sequence[str]) -> dict[str, str]:
    """Return "Figure 1", "Table 1" and so on by anchor. The given figures' keys and tables' anchors come first."""
    keys = dict.fromkeys([*figures, *(key for chapter in chapters for key in chapter.figures)])
    anchors = [*tables, *(anchor for chapter in chapters for section in chapter.sections for anchor in section.tables)]
    numbers = {f"figure/{key}": f"Figure {number}" for number, key in enumerate(keys, 1)}
    return numbers | {anchor: f"Table {number}" for number, anchor in enumerate(anchors, 1)}


def _is_on_page(view: ModelView, plot: Plot) -> bool:
    """Return whether the plot is drawn by default, and not for an outcome that the findings pass over."""
    is_featured = plot.kind not in _OF_ONE_OUTCOME or plot.subjects[0] in view.featured
    return plot.by_default and plot.is_on_page and is_featured


def chapter_of(view: ModelView, study: Sequence[ModelView]) -> Chapter:
    anchor, plots, sections = f"model/{view.name}", plots_by_topic(view), []
    for name, topic in topics_of(view).items():
        figures = {file: plot for file, plot in plots[name].items() if _is_on_page(view, plot)}
        tables: dict[str, Table] = {}
        for place, table in enumerate((table for table in tables_of(topic, view) if table.is_on_page), 1):
            keyed = f"{anchor}/{name}/{table.key}"
            tables[keyed if table.key and keyed not in tables else f"{anchor}/{name}/{place}"] = table
        formulas, stem = tuple(topic.formulas(view)), f"{view.name}_{topic.subject}"
        if figures or tables or formulas or name == "overview":
            sections.append(Section(name, topic.heading, f"{anchor}/{name}", stem, figures, tables, formulas))
    return Chapter(view, anchor, relation_to_others(view, study), answer_of(view), sections)
