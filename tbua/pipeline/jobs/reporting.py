"""The jobs that turn stored results into figures, manuscript tables and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from tbua.pipeline.jobs.helpers import side_by_side
from tbua.pipeline.planning.keys import key
from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.figure_store import Drawing, FigureStore
from tbua.pipeline.store.layout import FIGURES, FINDINGS, MANUSCRIPT, REPORT, ResultsLayout
from tbua.pipeline.store.publishing import publishing
from tbua.pipeline.store.unfitted import entries_with_results, stored_reason, unfitted_entries, unfitted_words
from tbua.report.figures import SUMMARY, default_plots, write_figure, write_summary
from tbua.report.view import ModelView
from tbua.results.model_results import ModelResults, load_results


def draw_figures(model: ModelPlan, plan: Plan, layout: ResultsLayout, threads: int) -> str:
    with publishing(layout, model.figures) as stage:
        if model.fit and stored_reason(model.fit, layout):
            return "drew 0 figures"
        view = ModelView(load_results(layout.results(model.analysis), layout.draws))
        drawn = _draw_changed(FigureStore(layout, stage, model.name, [view]), _drawings(view, plan), threads)
    return f"drew {drawn} figures"


def _drawings(view: ModelView, plan: Plan) -> list[Drawing]:
    plots = default_plots(view).items()
    return [Drawing(name, key(plan.drawing, plot), partial(write_figure, name, plot)) for name, plot in plots]


def _draw_changed(store: FigureStore, drawings: Sequence[Drawing], threads: int = 1) -> int:
    """Stage every figure, and return how many had to be drawn for that."""
    changed = [drawing for drawing in drawings if not store.reuse(drawing)]
    store.keep_traces_of(drawings)
    if changed:
        import tbua.report.plotting.drawing  # noqa: F401 (once, before the forks)

        side_by_side(threads, [partial(store.draw, changed[i::threads]) for i in range(min(threads, len(changed)))])
    return len(changed)


def draw_summary(plan: Plan, layout: ResultsLayout) -> str:
    from tbua.report.formats.manuscript import write_manuscript

    results = _all_results(plan, layout)
    views = list(map(ModelView, results))
    with publishing(layout, plan.summary) as stage:
        drawn = _draw_changed(FigureStore(layout, stage, "", views), [Drawing(SUMMARY, plan.drawing, write_summary)])
        for pooled in (view for view in views if view.rivals):
            drawn += _draw_changed(FigureStore(layout, stage, pooled.name, [pooled]), _drawings(pooled, plan))
        (stage / MANUSCRIPT).mkdir()
        write_manuscript(results, stage / MANUSCRIPT)
    return f"drew {drawn} figures, and wrote the manuscript tables"


def write_html(plan: Plan, layout: ResultsLayout, threads: int) -> str:
    from tbua.report.formats.html import write_report

    results = _all_results(plan, layout)
    # The report is sent on alone, so it names the files without their folders.
    inputs = [(PurePosixPath(name).name, digest) for name, digest in plan.provenance["inputs"].items()]
    provenance = plan.provenance | {"inputs": inputs}
    unfitted = {name: unfitted_words(reason) for name, reason in unfitted_entries(plan, layout).items()}
    with publishing(layout, plan.report) as stage:
        pages = partial(write_report, results, layout.outdir / FIGURES, provenance, stage / REPORT, unfitted=unfitted)
        side_by_side(threads, [pages, partial(_write_findings, results, unfitted, stage / FINDINGS)])
    return "wrote the report"


def _write_findings(results: Sequence[ModelResults], unfitted: Mapping[str, str], path: Path) -> None:
    from tbua.report.findings import headlines, study_headlines

    findings = ["\n  ".join([model.description.name, *headlines(model)]) for model in results]
    findings += [f"{name}\n  Warning: {words}" for name, words in unfitted.items()]
    if across := study_headlines(results):
        findings.insert(0, "\n  ".join(across))
    path.write_bytes("\n\n".join(findings).encode() + b"\n")


def _all_results(plan: Plan, layout: ResultsLayout) -> list[ModelResults]:
    """Return the comparisons' results, and then those of the entries that have any."""
    entries = {
        x.name: load_results(layout.results(x.analysis), layout.draws) for x in entries_with_results(plan, layout)
    }
    pools = []
    for comparison in plan.comparisons:
        rivals = tuple(entries[name] for name in comparison.models if name in entries)
        pools.append(replace(load_results(layout.results(comparison.job), layout.draws), rivals=rivals))
    return [*pools, *entries.values()]
