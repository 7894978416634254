"""A job's log. It travels with the results, so it names none of the user's folders."""

import re
import resource
import sys
import traceback
from dataclasses import replace
from pathlib import Path

from tbua.errors import Problem, TbuaError
from tbua.pipeline.messages import FAILED, explain
from tbua.pipeline.store.layout import ResultsLayout
from tbua.problems import problems_of

# In a traceback, all of a source file's path but its own folder.
_UPPER_FOLDERS = re.compile(r'(?<=File ").*/(?=[^/"]+/[^/"]+", line)')


def write_log(layout: ResultsLayout, job: str, text: str) -> bool:
    """Write the job's log, and return whether that was possible."""
    try:
        layout.log(job).write_text(f"{text}\n", encoding="utf-8", errors="backslashreplace")
    except OSError:
        return False
    return True


def failure_text(error: Exception, layout: ResultsLayout) -> str:
    """Return the message for the error that ended a job."""
    if isinstance(error, TbuaError):
        return explain(TbuaError(*map(_shareable, problems_of(error))))
    if isinstance(error, OSError):
        file = error.filename2 or error.filename
        return explain(OSError(error.errno, error.strerror or str(error), file and _short(Path(str(file)), layout)))
    if isinstance(error, MemoryError):
        return f"{FAILED}Out of memory.\n  Fix: Give the job more memory, or lower `lhs`."
    calls = _UPPER_FOLDERS.sub("", "".join(traceback.format_exception(error)))
    return f"{FAILED}This is a fault in tbua, not in your files.\n{calls}"


def _shareable(problem: Problem) -> Problem:
    place = problem.location and replace(problem.location, file=Path(problem.location.file).name)
    return Problem(problem.cause, problem.fix, place)


def _short(path: Path, layout: ResultsLayout) -> str:
    """Return the path from `outdir`, or the name alone of a file elsewhere."""
    path, outdir = path.absolute(), layout.outdir.absolute()
    return str(path.relative_to(outdir)) if path.is_relative_to(outdir) else path.name


def usage_text() -> str:
    """Return the job's processor time and peak memory. On Linux the peak may be Snakemake's, from before the job."""
    usages = [resource.getrusage(whose) for whose in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    peak = max(usage.ru_maxrss for usage in usages) / (2**20 if sys.platform == "darwin" else 2**10)
    return f"cpu_seconds: {sum(usage.ru_utime + usage.ru_stime for usage in usages):.2f}\npeak_mb: {peak:.0f}"
