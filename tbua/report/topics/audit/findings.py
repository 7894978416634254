"""Sentences on which printed claims reproduce."""

from collections.abc import Iterator, Sequence

from tbua.report.question import Point
from tbua.report.rows import ClaimRow, records
from tbua.report.study_view import StudyView
from tbua.report.text.symbols import counted, listed
from tbua.report.topic import Finding
from tbua.report.view import ModelView

_MOST_NAMED, _MOST_CONCLUSIONS = 6, 3
_VERBS = {
    "reproduces": ("reproduces", "reproduce"),
    "differs": ("differs", "differ"),
    "not checkable": ("is not checkable", "are not checkable"),
}


def differing(view: ModelView) -> list[ClaimRow]:
    return records(view.rows("audit", verdict="differs"), ClaimRow)


def failed_conclusions(view: ModelView) -> list[ClaimRow]:
    """Return the differing claims that the source makes in words, such as "dies out", and not as numbers."""
    return [row for row in differing(view) if row.printed[:1].isalpha()]


def findings(view: ModelView) -> Iterator[Finding]:
    if not (claims := records(view.tables["audit"], ClaimRow)):
        return
    counts = {verdict: sum(row.verdict == verdict for row in claims) for verdict in _VERBS}
    tally = listed(f"{count} {_VERBS[verdict][count > 1]}" for verdict, count in counts.items() if count)
    text, wrong = f"Of {counted(len(claims), 'printed claim')}, {tally}.", differing(view)
    if failed := failed_conclusions(view):
        opening = "These conclusions fail" if failed[1:] else "This conclusion fails"
        text += f" {opening}: {_quoted(view, failed, _MOST_CONCLUSIONS)}."
    elif wrong:
        text += f" {'These differ' if wrong[1:] else 'This differs'}: {_quoted(view, wrong, 1)}."
    yield Finding(text, "audit", point=Point.CLAIMS)
    if (others := [row for row in wrong if row not in failed]) and (failed or others[2:]):
        opening = "These printed numbers or formulas differ" if others[1:] else "This printed number or formula differs"
        yield Finding(f"{opening}: {_quoted(view, others, _MOST_NAMED)}.", "audit")


def _quoted(view: ModelView, claims: Sequence[ClaimRow], most: int) -> str:
    return listed((f"“{view.typeset_note(row.claim)}”" for row in claims), most)


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("audit"):
        yield f"Published claims were recomputed and judged at their printed precision{study.scope(chosen)}."
