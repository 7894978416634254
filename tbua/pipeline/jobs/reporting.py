"""The jobs that turn stored results into figures, manuscript tables and the report."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from tbua.pipeline.jobs.forking import fork
from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.layout import FIGURES, FINDINGS, MANUSCRIPT, REPORT, ResultsLayout
from tbua.pipeline.store.publishing import publishing
from tbua.pipeline.store.unfitted import entries_with_results, stored_reason, unfitted_entries, unfitted_words
from tbua.results.model_results import ModelResults, load_results


def draw_figures(model: ModelPlan, layout: ResultsLayout, threads: int) -> str:
    import tbua.report.plotting.drawing  # noqa: F401 (once, before the forks)
    from tbua.report.figures import figure_names, write_figures

    if model.fit and stored_reason(model.fit, layout):
        with publishing(layout, model.figures):
            return "drew 0 figures"
    results = load_results(layout.results(model.analysis), layout.draws)
    names = figure_names(results)
    with publishing(layout, model.figures) as stage:
        folder = stage / FIGURES / model.name
        _side_by_side([partial(write_figures, results, folder, names[i::threads]) for i in range(threads)])
    return f"drew {len(names)} figures"


def _side_by_side(tasks: Sequence[Callable[[], None]]) -> None:
    """Run each task in a process of its own, since Matplotlib holds the interpreter's lock."""
    helpers = {fork(task): task for task in tasks[1:]}
    try:
        tasks[0]()
    finally:
        failed = [task for process, task in helpers.items() if os.waitpid(process, 0)[1]]
    for task in failed:
        task()  # again, here, where its error can be explained


def draw_summary(plan: Plan, layout: ResultsLayout) -> str:
    from tbua.report.figures import write_figures, write_summary
    from tbua.report.formats.manuscript import write_manuscript

    results = _all_results(plan, layout)
    with publishing(layout, plan.summary) as stage:
        for folder in (FIGURES, MANUSCRIPT):
            (stage / folder).mkdir()
        write_summary(results, stage / FIGURES)
        for pooled in (each for each in results if each.rivals):
            write_figures(pooled, stage / FIGURES / pooled.description.name)
        write_manuscript(results, stage / MANUSCRIPT)
    return "wrote the summary figure and the manuscript tables"


def write_html(plan: Plan, layout: ResultsLayout) -> str:
    from tbua.report.findings import headlines, study_headlines
    from tbua.report.formats.html import write_report

    results = _all_results(plan, layout)
    # The report is sent on alone, so it names the files without their folders.
    inputs = [(PurePosixPath(name).name, digest) for name, digest in plan.provenance["inputs"].items()]
    provenance = plan.provenance | {"inputs": inputs}
    findings = ["\n  ".join([model.description.name, *headlines(model)]) for model in results]
    unfitted = {name: unfitted_words(reason) for name, reason in unfitted_entries(plan, layout).items()}
    findings += [f"{name}\n  Warning: {words}" for name, words in unfitted.items()]
    if across := study_headlines(results):
        findings.insert(0, "\n  ".join(across))
    with publishing(layout, plan.report) as stage:
        write_report(results, layout.outdir / FIGURES, provenance, stage / REPORT, unfitted=unfitted)
        (stage / FINDINGS).write_bytes("\n\n".join(findings).encode() + b"\n")
    return "wrote the report"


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
