"""The topics, and the figures and tables that they list for a model. Nothing here imports a plotting library."""

import importlib
import pkgutil
import re
from functools import cache

from tbua.report import topics as topics_package
from tbua.report.formulas import FormulaGroup
from tbua.report.symbol_key import with_symbol_key
from tbua.report.table import Table
from tbua.report.topic import Plot, Topic
from tbua.report.view import ModelView

_LONGEST_NAME = 60


@cache
def topics() -> dict[str, Topic]:
    """Return the topics by the name of their folder, in the report's order."""
    names = [module.name for module in pkgutil.iter_modules(topics_package.__path__) if module.ispkg]
    found = {name: importlib.import_module(f"{topics_package.__name__}.{name}").TOPIC for name in names}
    return dict(sorted(found.items(), key=lambda item: item[1].position))


def topics_of(view: ModelView) -> dict[str, Topic]:
    """Return the topics that describe these results: an entry's, or a comparison's."""
    return {name: topic for name, topic in topics().items() if topic.is_for_pools == view.is_pool}


def plots_by_topic(view: ModelView) -> dict[str, dict[str, Plot]]:
    """Return each topic's plots by their file names, which stay distinct where letter case is ignored."""
    taken: set[str] = set()

    def file_name(plot: Plot) -> str:
        stem = re.sub(r"\W", "_", plot.key)[:_LONGEST_NAME]
        name, copy = stem, 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(name.casefold())
        return name

    return {name: {file_name(plot): plot for plot in topic.plots(view)} for name, topic in topics_of(view).items()}


def catalog(view: ModelView) -> dict[str, Plot]:
    """Return every plot by its file name."""
    return {name: plot for plots in plots_by_topic(view).values() for name, plot in plots.items()}


def tables_of(topic: Topic, view: ModelView) -> list[Table]:
    return [with_symbol_key(table.without_empty_columns(), view) for table in topic.tables(view) if table.rows]


def model_tables(view: ModelView) -> dict[str, list[Table]]:
    """Return a model's manuscript tables by subject, without the subjects that have none."""
    subjects: dict[str, list[Table]] = {}
    for topic in topics_of(view).values():
        subjects.setdefault(topic.subject, []).extend(tables_of(topic, view))
    return {subject: tables for subject, tables in subjects.items() if tables}


def model_formulas(view: ModelView, subject: str) -> list[FormulaGroup]:
    """Return the formulas that follow the manuscript tables of a subject."""
    return [group for topic in topics_of(view).values() if topic.subject == subject for group in topic.formulas(view)]
