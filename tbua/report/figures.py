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


def figure_names(results: ModelResults) -> list[str]:
    """Return the figures that the workflow writes. `draw_figure` also draws them for other outcomes and quantities."""
    return [name for name, plot in catalog(ModelView(results)).items() if plot.by_default]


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
    from tbua.report.plotting.drawing import write_plots

    view = ModelView(results)
    known = catalog(view)
    chosen = {name: _plot(known, name) for name in (figure_names(results) if names is None else names)}
    Path(folder).mkdir(parents=True, exist_ok=True)
    write_plots(view, chosen, Path(folder))


def write_summary(all_results: Sequence[ModelResults], folder: Path | str) -> None:
    from tbua.report.plotting.drawing import draw_summary, save

    save(draw_summary([ModelView(results) for results in all_results]), Path(folder), "summary")
