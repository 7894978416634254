"""Running one job of the plan, and logging how it went."""

import os
import time
from pathlib import Path

from tbua.errors import Problem, TbuaError
from tbua.pipeline.jobs.logs import failure_text, usage_text, write_log
from tbua.pipeline.messages import say
from tbua.pipeline.planning.plan import load_plan
from tbua.pipeline.store.layout import OUTDIR_VARIABLE, ResultsLayout
from tbua.pipeline.store.locks import hold_as_job


def run_job(outdir: str, job: str, threads: str) -> int:
    """Run a job of the plan, write its log, and return its exit status."""
    layout, began = ResultsLayout(Path(outdir)), time.monotonic()
    try:
        hold_as_job(layout)
        done = _run(layout, job, int(threads))
    except Exception as error:
        message = failure_text(error, layout)
        # The workflow repeats a logged error when it ends. On a full disk there is no log to repeat.
        if not (write_log(layout, job, message) and OUTDIR_VARIABLE in os.environ):
            say(message)
        return 1
    write_log(layout, job, f"{done}\nseconds: {time.monotonic() - began:.2f}\n{usage_text()}")
    return 0


def _run(layout: ResultsLayout, job: str, threads: int) -> str:
    """Run the job, and return what it did in words. Each kind of job imports only what it needs."""
    plan = load_plan(layout.plan)
    if job not in plan.jobs:
        raise TbuaError(
            Problem(f"Job {job} is not in the current plan.", "Give the command again, without --no-hooks.")
        )
    model = plan.jobs[job]
    if job == plan.tables:
        from tbua.pipeline.jobs.tabulating import write_tables

        return write_tables(plan, layout)
    if comparison := plan.comparison(job):
        from tbua.pipeline.jobs.pooling import pool_entries

        return pool_entries(comparison, plan, layout)
    if model and job != model.figures:
        from tbua.pipeline.jobs.simulating import analyze_model, fit_model, simulate_shard

        if job == model.fit:
            return fit_model(model, layout, threads, is_alone=len(plan.models) == 1)
        if job == model.analysis:
            return analyze_model(model, layout, threads)
        return simulate_shard(model, job, layout, threads)
    from tbua.pipeline.jobs.reporting import draw_figures, draw_summary, write_html

    if model:
        return draw_figures(model, plan, layout, threads)
    return draw_summary(plan, layout) if job == plan.summary else write_html(plan, layout, threads)
