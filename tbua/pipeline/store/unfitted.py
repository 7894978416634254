"""Entries that cannot be fitted. Their fit's file holds the reason, so that the study's other entries can finish."""

import json
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tbua.errors import Problem, TbuaError
from tbua.pipeline.planning.plan import ModelPlan, Plan
from tbua.pipeline.store.layout import ResultsLayout
from tbua.results.archive import save_entries

if TYPE_CHECKING:
    from tbua.model.study import Experiment

_REASON = "unfitted.json"


def names_cited(experiment: "Experiment") -> list[str]:
    """Return the names that a reason may cite. They are no part of the fit's key."""
    assert experiment.calibration
    return [experiment.name, *(target.name for target in experiment.calibration.targets)]


def save_reason(problem: Problem, experiment: "Experiment", path: Path) -> None:
    record = {"cause": problem.cause, "fix": problem.fix, "names": names_cited(experiment)}
    save_entries(path, {_REASON: json.dumps(record)})


def _record(fit: str, layout: ResultsLayout) -> dict[str, Any]:
    with suppress(FileNotFoundError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(layout.fit(fit)) as archive:
        return dict(json.loads(archive.read(_REASON)))
    return {}


def stored_reason(fit: str, layout: ResultsLayout) -> Problem | None:
    """Return why the fit of this name found no posterior; None if it found one, or has not run."""
    record = _record(fit, layout)
    return Problem(record["cause"], record["fix"]) if record else None


def stored_names(fit: str, layout: ResultsLayout) -> list[str]:
    """Return the names that the fit's reason was written with; none if it has no reason."""
    return list(_record(fit, layout).get("names", []))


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
