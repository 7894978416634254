"""The jobs that turn stored results into figures, manuscript tables and the report."""

import multiprocessing
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.layout import FIGURES, FINDINGS, MANUSCRIPT, REPORT, Layout
from tbua.pipeline.store.publishing import publishing
from tbua.results.model_results import ModelResults, load_results


def draw_figures(model: ModelPlan, layout: Layout, threads: int) -> str:
    from tbua.report.figures import figure_names, write_figures

    _import_plotting()
    results = load_results(layout.results(model.analysis), layout.draws)
    names = figure_names(results)
    with publishing(layout, model.figures) as stage:
        folder = stage / FIGURES / model.name
        _side_by_side([partial(write_figures, results, folder, names[i::threads]) for i in range(threads)])
    return f"drew {len(names)} figures"


def _import_plotting() -> None:
    """Once, before any process forks, and without the parts of SciPy that seaborn would spend a second on.

    Seaborn treats them as optional, the figures do not use them, and this process does nothing but draw.
    """
    absent: dict[str, Any] = dict.fromkeys(["scipy.stats", "scipy.cluster"])
    sys.modules.update(absent)
    import tbua.report.plotting.drawing  # noqa: F401


def _side_by_side(tasks: Sequence[Callable[[], None]]) -> None:
    """Matplotlib holds the interpreter's lock, so this takes processes. Not a pool, whose workers outlive a kill."""
    helpers = [multiprocessing.get_context("fork").Process(target=_quietly, args=[task]) for task in tasks[1:]]
    for helper in helpers:
        helper.start()
    try:
        tasks[0]()
    finally:
        for helper in helpers:
            helper.join()
    for helper, task in zip(helpers, tasks[1:], strict=True):
        if helper.exitcode:
            # Here its error can be raised and explained.
            task()


def _quietly(task: Callable[[], None]) -> None:
    try:
        task()
    except Exception:
        sys.exit(1)


def draw_summary(plan: Plan, layout: Layout) -> str:
    from tbua.report.figures import write_summary
    from tbua.report.formats.manuscript import write_manuscript

    _import_plotting()
    results = _all_results(plan, layout)
    with publishing(layout, plan.summary) as stage:
        for folder in (FIGURES, MANUSCRIPT):
            (stage / folder).mkdir()
        write_summary(results, stage / FIGURES)
        write_manuscript(results, stage / MANUSCRIPT)
    return "wrote the summary figure and the manuscript tables"


def write_html(plan: Plan, layout: Layout) -> str:
    from tbua.report.findings import headlines
    from tbua.report.formats.html import write_report

    results = _all_results(plan, layout)
    # The report is sent on alone, so it names the files without their folders.
    inputs = [(PurePosixPath(name).name, digest) for name, digest in plan.provenance["inputs"].items()]
    provenance = plan.provenance | {"inputs": inputs}
    findings = ["\n  ".join([model.description.name, *headlines(model)]) for model in results]
    with publishing(layout, plan.report) as stage:
        write_report(results, layout.outdir / FIGURES, provenance, stage / REPORT)
        (stage / FINDINGS).write_bytes("\n\n".join(findings).encode() + b"\n")
    return "wrote the report"


def _all_results(plan: Plan, layout: Layout) -> list[ModelResults]:
    return [load_results(layout.results(model.analysis), layout.draws) for model in plan.models]
