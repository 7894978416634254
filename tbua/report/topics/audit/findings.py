"""Sentences on which printed claims reproduce."""

from collections.abc import Iterator

from tbua.report.rows import ClaimRow, records
from tbua.report.study_view import StudyView
from tbua.report.text.symbols import counted, listed
from tbua.report.topic import Finding
from tbua.report.view import ModelView

_MOST_NAMED = 6
_VERBS = {
    "reproduces": ("reproduces", "reproduce"),
    "differs": ("differs", "differ"),
    "not checkable": ("is not checkable", "are not checkable"),
}


def findings(view: ModelView) -> Iterator[Finding]:
    claims = records(view.tables["audit"], ClaimRow)
    if claims:
        counts = {verdict: sum(row.verdict == verdict for row in claims) for verdict in _VERBS}
        tally = listed(f"{count} {_VERBS[verdict][count > 1]}" for verdict, count in counts.items() if count)
        text = f"Of {counted(len(claims), 'printed claim')}, {tally}."
        if differing := [f"“{view.typeset_note(row.claim)}”" for row in claims if row.verdict == "differs"]:
            text += f" {'These differ' if len(differing) > 1 else 'This differs'}: {listed(differing, _MOST_NAMED)}."
        yield Finding(text, "audit")


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("audit"):
        yield f"Published claims were recomputed and judged at their printed precision{study.scope(chosen)}."
