"""What the workflow says when it ends."""

from collections.abc import Sequence

from tbua.pipeline.messages import FAILED
from tbua.pipeline.planning.plan import Plan
from tbua.pipeline.store.layout import FIGURES, FINDINGS, MANUSCRIPT, REPORT, TABLES, ResultsLayout
from tbua.pipeline.store.unfitted import unfitted_entries

_MAX_FINDINGS = 14
_NO_ERROR = "No job logged an error. One may have been killed, as happens when memory runs out."
_PLACES = {"Report": REPORT, "Tables": TABLES, "Figures": FIGURES, "For a manuscript": MANUSCRIPT}


def closing_summary(plan: Plan, layout: ResultsLayout, seconds: float) -> str:
    """Return the first findings, the time taken and where the results are."""
    at_least = "at least " if plan.may_grow else ""
    unfitted = unfitted_entries(plan, layout)
    runs = f"{at_least}{sum(model.runs for model in plan.models if model.name not in unfitted):,}"
    models = f"{len(plan.models)} models" if len(plan.models) > 1 else "1 model"
    lines = ["", *_first_findings(plan, layout), f"Finished in {seconds:.0f} s: {models}, {runs} runs."]
    if unfitted:
        lines.append(
            f"Warning: no results for {', '.join(unfitted)}, which cannot be fitted. fit_summary.csv says why."
        )
    for label, name in _PLACES.items():
        if (layout.outdir / name).exists():
            lines.append(f"  {label + ':':<18}{(layout.outdir / name).absolute()}")
    return "\n".join(lines)


def _first_findings(plan: Plan, layout: ResultsLayout) -> list[str]:
    path = layout.outdir / FINDINGS
    if not path.exists():
        return []
    blocks = [block.splitlines() for block in path.read_text(encoding="utf-8").split("\n\n")]
    names = {model.name for model in plan.models}
    models = [lines for lines in blocks if lines[0] in names]
    of_study = [line for lines in blocks if lines[0] not in names for line in lines][:_MAX_FINDINGS]
    each = _MAX_FINDINGS if len(models) == 1 else _MAX_FINDINGS // (2 * len(models))
    shown = [*of_study, *(line for lines in models if each for line in lines[: 1 + each])]
    return [*shown, ""] if shown else []


def failure_summary(plan: Plan, layout: ResultsLayout, scheduler_errors: Sequence[str]) -> str:
    """Return the scheduler's reasons and the failed jobs' own messages, which are otherwise only in the logs."""
    began = layout.plan.stat().st_mtime
    logs = [log for log in map(layout.log, plan.jobs) if log.exists() and log.stat().st_mtime >= began]
    texts = (log.read_text(encoding="utf-8", errors="replace").strip() for log in logs)
    errors = dict.fromkeys(
        [*(FAILED + error for error in scheduler_errors), *(text for text in texts if text.startswith(FAILED))]
    )
    ending = f"The run did not finish. Logs are in {layout.logs}. The same command carries on from the finished work."
    return "\n".join([*(errors or [_NO_ERROR]), ending])
