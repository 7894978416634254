"""Figures by name, and as files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tbua.errors import Problem, TbuaError
from tbua.report.catalog import catalog
from tbua.report.topic import Plot
from tbua.report.view import ModelView
from tbua.results.model_results import ModelResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = "summary"


def default_plots(view: ModelView) -> dict[str, Plot]:
    """Return the plots that the workflow writes, by their file names."""
    return {name: plot for name, plot in catalog(view).items() if plot.by_default}


def figure_names(results: ModelResults) -> list[str]:
    """Return the figures that the workflow writes. `draw_figure` also draws them for other outcomes and quantities."""
    return list(default_plots(ModelView(results)))


def _plot(plots: Mapping[str, Plot], name: str) -> Plot:
    if name not in plots:
        raise TbuaError(Problem(f"these results have no figure called {name!r}", f"use one of: {', '.join(plots)}"))
    return plots[name]


def draw_figure(results: ModelResults, name: str) -> "Figure":
    view = ModelView(results)
    plot = _plot(catalog(view), name)
    from tbua.report.plotting.drawing import draw  # seaborn takes a second to import

    return draw(view, plot)


def write_figures(results: ModelResults, folder: Path | str, names: Sequence[str] | None = None) -> None:
    """Write NAME.png and NAME.pdf for each of `names`, which default to `figure_names`."""
    view = ModelView(results)
    known = default_plots(view) if names is None else catalog(view)
    chosen = {name: _plot(known, name) for name in (known if names is None else names)}
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, plot in chosen.items():
        write_figure(name, plot, Path(folder), view)


def write_figure(name: str, plot: Plot, folder: Path, view: ModelView) -> None:
    from tbua.report.plotting.drawing import draw, write

    write(lambda: draw(view, plot), folder, name)


def write_summary(folder: Path, *views: ModelView) -> None:
    from tbua.report.plotting.drawing import draw_summary, write

    write(lambda: draw_summary(views), folder, SUMMARY)
