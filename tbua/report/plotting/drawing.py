"""From a topic's plot to a figure, and from a figure to its files."""

import gc
import pkgutil
from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from tbua.collection import collection_paused
from tbua.report import topics
from tbua.report.plotting.raster import raster
from tbua.report.plotting.renderers import pdf_of
from tbua.report.plotting.style import StyledFigure, styled
from tbua.report.plotting.ticks import quicken_axes
from tbua.report.study_view import StudyView
from tbua.report.topic import Plot
from tbua.report.topics.overview import summary
from tbua.report.topics.study.entry_figure import across_entries
from tbua.report.topics.study.side_by_side import Entries
from tbua.report.view import ModelView
from tbua.results.files import atomic_path


def draw(view: ModelView, plot: Plot) -> Figure:
    module, _, function = plot.drawer.rpartition(".")
    drawer = pkgutil.resolve_name(f"{topics.__name__}.{module}:{function}")
    with styled():
        return drawer(view, *plot.subjects)


def draw_summary(views: Sequence[ModelView]) -> Figure:
    with styled():
        entries = Entries(StudyView(views).views)
        if entries.are_many or (len(entries.views) > 1 and entries.are_alike and not entries.lead_with_r0):
            return across_entries(entries)
        return summary.across_models(entries.views)


def write(make: Callable[[], Figure], folder: Path, name: str) -> None:
    """Make a figure, and write NAME.png and NAME.pdf. Neither holds a date, so the same results give the same bytes."""
    # A figure is thousands of objects that all live until it is saved: looking for garbage meanwhile finds none.
    with collection_paused(), styled():
        _save(make(), folder, name)
        gc.collect(0)


def _save(figure: Figure, folder: Path, name: str) -> None:
    quicken_axes(figure)
    with atomic_path(folder / f"{name}.png") as partial:
        raster(figure).save(partial, dpi=(figure.dpi, figure.dpi))
    if isinstance(figure, StyledFigure):
        figure.drop_title()  # the PDF is for a manuscript, whose caption says the same
    with atomic_path(folder / f"{name}.pdf") as partial:
        partial.write_bytes(pdf_of(figure, {"Creator": "tbua", "CreationDate": None}))
