"""From an entry of the catalog to a figure, and from a figure to its files."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure

from tbua.report.catalog import Entry
from tbua.report.plotting.raster import raster
from tbua.report.plotting.style import styled
from tbua.report.topics.comparisons import averted as comparisons
from tbua.report.topics.control import curves as control
from tbua.report.topics.dynamics import bifurcation
from tbua.report.topics.overview import flow, summary
from tbua.report.topics.sensitivity import heatmaps, index_curves, rankings
from tbua.report.topics.uncertainty import distributions, trajectories
from tbua.report.view import ModelView
from tbua.results.files import atomic_path

_DRAWERS: dict[str, Callable[..., Figure]] = {
    "flow": flow.flow_diagram,
    "distribution": distributions.distribution,
    "distributions": distributions.distributions,
    "bands": trajectories.baseline_bands,
    "indices": rankings.main_indices,
    "methods": rankings.further_indices,
    "interactions": rankings.joint_indices,
    "forward_indices": rankings.forward_indices,
    "heatmap": heatmaps.outcomes_heatmap,
    "change": heatmaps.change_heatmap,
    "over_time": index_curves.over_time,
    "convergence": index_curves.convergence,
    "averted": comparisons.averted,
    "scenarios": trajectories.scenario_bands,
    "control": control.control_curves,
    "grid": control.lever_grid,
    "bifurcation": bifurcation.bifurcation_diagram,
    "sweep": trajectories.sweep,
}


def draw(view: ModelView, entry: Entry) -> Figure:
    with styled():
        return _DRAWERS[entry.kind](view, *entry.subjects)


def draw_summary(views: Sequence[ModelView]) -> Figure:
    with styled():
        return summary.across_models(views)


def save(figure: Figure, folder: Path, name: str) -> None:
    """NAME.png and NAME.pdf. Neither holds a date, so the same results give the same bytes."""
    with styled():
        with atomic_path(folder / f"{name}.png") as partial:
            raster(figure).save(partial, dpi=(figure.dpi, figure.dpi))
        with atomic_path(folder / f"{name}.pdf") as partial:
            FigureCanvasPdf(figure).print_figure(partial, metadata={"Creator": "tbua", "CreationDate": None})
