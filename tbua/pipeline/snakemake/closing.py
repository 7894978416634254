"""What the workflow says when it ends."""

import re
from collections.abc import Sequence

from tbua.pipeline.messages import FAILED
from tbua.pipeline.planning.plan import Plan
from tbua.pipeline.store.layout import FIGURES, FINDINGS, MANUSCRIPT, REPORT, TABLES, ResultsLayout
from tbua.pipeline.store.unfitted import unfitted_entries

_MOST_ANSWERS = 12
_COUNTED_RUNS = re.compile(r"^(?:simulated|fitted in) (\d+) runs", re.MULTILINE)
_NO_ERROR = "No job logged an error. One may have been killed, as happens when memory runs out."
_PLACES = {"Report": REPORT, "Tables": TABLES, "Figures": FIGURES, "For a manuscript": MANUSCRIPT}


def closing_summary(plan: Plan, layout: ResultsLayout, seconds: float) -> str:
    """Return the first findings, the time taken and where the results are."""
    unfitted = unfitted_entries(plan, layout)
    models = f"{len(plan.models)} models" if len(plan.models) > 1 else "1 model"
    lines = ["", *_first_findings(plan, layout), f"Finished in {seconds:.0f} s: {models}, {_runs(plan, layout)}."]
    if unfitted:
        lines.append(
            f"Warning: no results for {', '.join(unfitted)}, which cannot be fitted. fit_summary.csv says why."
        )
    for label, name in _PLACES.items():
        if (layout.outdir / name).exists():
            lines.append(f"  {label + ':':<18}{(layout.outdir / name).absolute()}")
    return "\n".join(lines)


def _runs(plan: Plan, layout: ResultsLayout) -> str:
    """Return the runs that this command's jobs counted: those of the samples and the fits, but not of the searches."""
    runs = sum(int(count) for text in _new_logs(plan, layout) for count in _COUNTED_RUNS.findall(text))
    return f"at least {runs:,} runs" if runs else "from stored samples"


def _new_logs(plan: Plan, layout: ResultsLayout) -> list[str]:
    """Return the text of each log that a job of this command wrote."""
    began = layout.plan.stat().st_mtime
    logs = [log for log in map(layout.log, plan.jobs) if log.exists() and log.stat().st_mtime >= began]
    return [log.read_text(encoding="utf-8", errors="replace").strip() for log in logs]


def _first_findings(plan: Plan, layout: ResultsLayout) -> list[str]:
    """Return a single entry's whole short answer; or what holds across several, and each one's first statement."""
    path = layout.outdir / FINDINGS
    if not path.exists():
        return []
    blocks = [block.splitlines() for block in path.read_text(encoding="utf-8").split("\n\n")]
    if len(blocks) == 1:
        return [*blocks[0], ""]
    shown = [line for lines in blocks if lines[0] not in plan.names for line in lines]
    if len(answers := [lines for lines in blocks if lines[0] in plan.names]) <= _MOST_ANSWERS:
        for lines in answers:
            warnings = sum(line.lstrip().startswith("Warning:") for line in lines)
            shown += lines[: 2 + warnings]
    return [*shown, ""] if shown else []


def failure_summary(plan: Plan, layout: ResultsLayout, scheduler_errors: Sequence[str]) -> str:
    """Return the scheduler's reasons and the failed jobs' own messages, which are otherwise only in the logs."""
    texts = _new_logs(plan, layout)
    errors = dict.fromkeys(
        [*(FAILED + error for error in scheduler_errors), *(text for text in texts if text.startswith(FAILED))]
    )
    ending = f"The run did not finish. Logs are in {layout.logs}. The same command carries on from the finished work."
    return "\n".join([*(errors or [_NO_ERROR]), ending])
