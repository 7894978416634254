"""Running one job of the plan, and logging how it went."""

import os
import resource
import sys
import time
import traceback
from pathlib import Path

from tbua.errors import Problem, TbuaError
from tbua.pipeline.messages import FAILED, explain, say
from tbua.pipeline.planning.plan import load_plan
from tbua.pipeline.store.layout import OUTDIR_VARIABLE, Layout
from tbua.pipeline.store.locks import hold_as_job


def run_job(outdir: str, job: str, threads: str) -> int:
    layout, began = Layout(Path(outdir)), time.monotonic()
    try:
        hold_as_job(layout)
        done = _run(layout, job, int(threads))
    except (TbuaError, OSError) as error:
        return _fail(layout, job, explain(error))
    except MemoryError:
        return _fail(layout, job, f"{FAILED}Out of memory.\n  Fix: Give the job more memory, or lower `lhs`.")
    except Exception:
        return _fail(layout, job, f"{FAILED}This is a fault in tbua, not in your files.\n{traceback.format_exc()}")
    _log(layout, job, f"{done}\nseconds: {time.monotonic() - began:.2f}\n{_usage()}")
    return 0


def _run(layout: Layout, job: str, threads: int) -> str:
    """Each kind of job imports only what it needs."""
    plan = load_plan(layout.plan)
    if job not in plan.jobs:
        raise TbuaError(
            Problem(f"Job {job} is not in the current plan.", "Give the command again, without --no-hooks.")
        )
    model = plan.jobs[job]
    if job == plan.tables:
        from tbua.pipeline.jobs.tabulating import write_tables

        return write_tables(plan, layout)
    if model and job != model.figures:
        from tbua.pipeline.jobs.simulating import analyze_model, fit_model, simulate_shard

        if job == model.fit:
            return fit_model(plan, model, layout, threads)
        if job == model.analysis:
            return analyze_model(plan, model, layout, threads)
        return simulate_shard(plan, model, job, layout, threads)
    from tbua.pipeline.jobs.reporting import draw_figures, draw_summary, write_html

    if model:
        return draw_figures(model, layout, threads)
    return draw_summary(plan, layout) if job == plan.summary else write_html(plan, layout)


def _fail(layout: Layout, job: str, message: str) -> int:
    # The workflow repeats a logged error when it ends. On a full disk there is no log to repeat.
    if not (_log(layout, job, message) and OUTDIR_VARIABLE in os.environ):
        say(message)
    return 1


def _log(layout: Layout, job: str, text: str) -> bool:
    try:
        layout.log(job).write_text(f"{text}\n", encoding="utf-8", errors="backslashreplace")
    except OSError:
        return False
    return True


def _usage() -> str:
    """The peak is an upper bound: Linux counts Snakemake's memory from before the job started."""
    usages = [resource.getrusage(whose) for whose in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    peak = max(usage.ru_maxrss for usage in usages) / (2**20 if sys.platform == "darwin" else 2**10)
    return f"cpu_seconds: {sum(usage.ru_utime + usage.ru_stime for usage in usages):.2f}\npeak_mb: {peak:.0f}"
