"""Entries that cannot be fitted. Their fit's file holds the reason, so that the study's other entries can finish."""

import json
import zipfile
from contextlib import suppress
from pathlib import Path

from tbua.errors import Problem, TbuaError
from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.layout import ResultsLayout
from tbua.results.archive import save_entries

_REASON = "unfitted.json"


def save_reason(problem: Problem, path: Path) -> None:
    save_entries(path, {_REASON: json.dumps([problem.cause, problem.fix])})


def stored_reason(fit: str, layout: ResultsLayout) -> Problem | None:
    """Return why the fit of this name found no posterior; None if it found one, or has not run."""
    with suppress(FileNotFoundError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(layout.fit(fit)) as archive:
        return Problem(*json.loads(archive.read(_REASON)))
    return None


def unfitted_entries(plan: Plan, layout: ResultsLayout) -> dict[str, Problem]:
    """Return the reason of each entry that cannot be fitted, by its name."""
    reasons = {model.name: stored_reason(model.fit, layout) for model in plan.models if model.fit}
    return {name: reason for name, reason in reasons.items() if reason}


def entries_with_results(plan: Plan, layout: ResultsLayout) -> list[ModelPlan]:
    """Return the entries that are not unfitted. Raises TbuaError, with the reasons, if there is none."""
    reasons = unfitted_entries(plan, layout)
    if len(reasons) == len(plan.models):
        raise TbuaError(*dict.fromkeys(reasons.values()))
    return [model for model in plan.models if model.name not in reasons]


def unfitted_words(reason: Problem) -> str:
    return f"It cannot be fitted, and has no results. {reason.cause} {reason.fix}"
