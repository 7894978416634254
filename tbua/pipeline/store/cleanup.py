"""Removing what a plan no longer needs. Only names that tbua makes itself are ever looked at."""

import re
import shutil
from collections.abc import Collection
from pathlib import Path

from tbua.pipeline.planning.plan import Plan
from tbua.pipeline.store.layout import JOB, KEY, ResultsLayout
from tbua.pipeline.store.publishing import remove_if_empty, retract
from tbua.pipeline.store.run_store import PIECE_NAME
from tbua.results.files import PARTIAL_PREFIX


def forget_broken_work(plan: Plan, layout: ResultsLayout, unpublished: Collection[str]) -> None:
    """Have Snakemake redo the jobs whose output is damaged or partly deleted."""
    for job in unpublished:
        layout.done(job).unlink(missing_ok=True)
    for comparison in plan.comparisons:
        if not comparison.pooled:
            layout.results(comparison.job).unlink(missing_ok=True)
    for model in plan.models:
        if not model.analysed:
            layout.results(model.analysis).unlink(missing_ok=True)
        if model.fit and not model.fitted:
            layout.fit(model.fit).unlink(missing_ok=True)
        for shard in model.shards:
            layout.done(shard).unlink(missing_ok=True)


def remove_stale(plan: Plan, layout: ResultsLayout) -> None:
    """Remove the results, stored work and logs that the plan has no use for."""
    current = {*plan.jobs, *(model.numbers for model in plan.models)}
    for path in _others(layout.jobs, rf"({JOB})\.(?:json|done)", current):
        retract(layout, path.stem)
    for folder in layout.figures.glob("*/"):
        if folder.name not in plan.names:
            shutil.rmtree(folder)
    for folder, suffix in ((layout.models, "zip"), (layout.fits, "zip|checkpoint"), (layout.logs, "log")):
        for path in _others(folder, rf"({JOB})\.(?:{suffix})", current):
            path.unlink()
    for path in list(layout.store.rglob(f"{PARTIAL_PREFIX}*")):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    for folder in _others(layout.runs, f"({KEY})", {key for model in plan.models for key in model.ensembles}):
        for path in folder.glob("*.npz"):
            if PIECE_NAME.fullmatch(path.name):
                path.unlink()
        remove_if_empty(folder)


def _others(folder: Path, pattern: str, current: Collection[str]) -> list[Path]:
    """Return the folder's entries that match the pattern, and whose first group is not current."""
    matches = ((path, re.fullmatch(pattern, path.name)) for path in sorted(folder.glob("*")))
    return [path for path, match in matches if match and match[1] not in current]
