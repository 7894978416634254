"""The checks that a study makes of its own runs: a second solver, negative compartments, deep troughs, the run-in."""

from collections.abc import Iterator
from typing import NamedTuple

from tbua.report.rows import records
from tbua.report.study_view import StudyView
from tbua.report.table import Cell, Table, columns
from tbua.report.text.numbers import number
from tbua.report.text.symbols import listed, sentence
from tbua.report.view import BASELINE, ModelView
from tbua.results.codes import Reason
from tbua.results.reasons import uncertainty as reasons
from tbua.results.typeset import capitalized

_ALERTS = (reasons.SOLVERS_DISAGREE, reasons.WENT_NEGATIVE, reasons.RESTARTED)
_CAUTIONS = (reasons.UNSETTLED, reasons.NOT_CROSS_CHECKED, reasons.ABSOLUTE_ERRORS)


class CheckRow(NamedTuple):
    scenario: str
    check: str
    value: float
    n: float
    note: str
    codes: str


def _rows(view: ModelView, reason: Reason | None = None) -> list[CheckRow]:
    rows = records(view.tables["run_checks"], CheckRow)
    return [row for row in rows if reason is None or reason.is_in(row.codes)]


def _sentence(view: ModelView, rows: list[CheckRow]) -> str:
    """The first row's note, and where else the same happens."""
    first, *others = rows
    text = capitalized(first.note) if first.scenario in (BASELINE, "") else f"In “{first.scenario}”, {first.note}"
    places = listed(dict.fromkeys(f"“{row.scenario}”" for row in others if row.scenario != first.scenario), 3)
    return view.typeset_note(sentence(text)) + (f" It happens in {places} too." if places else "")


def alerts(view: ModelView) -> Iterator[str]:
    return (_sentence(view, rows) for reason in _ALERTS if (rows := _rows(view, reason)))


def cautions(view: ModelView) -> Iterator[str]:
    return (_sentence(view, rows) for reason in _CAUTIONS if (rows := _rows(view, reason)))


def table(view: ModelView) -> Table:
    checks = Table("Checks of the runs", columns(["Check", "Scenario", "Result"]), key="run_checks")
    for row in _rows(view):
        doubtful = any(reason.is_in(row.codes) for reason in (*_ALERTS, *_CAUTIONS))
        result = Cell(view.typeset_note(row.note), tone="attention" if doubtful else "")
        checks.add(capitalized(row.check.replace("_", " ")), row.scenario, result)
    # Where the solvers simply agree, the methods paragraph says so.
    checks.is_on_page = len(_rows(view, reasons.SOLVERS_AGREE)) < len(checks.rows)
    return checks


def methods(study: StudyView) -> Iterator[str]:
    chosen = study.having(lambda view: _rows(view, reasons.SOLVERS_AGREE) and not _rows(view, reasons.SOLVERS_DISAGREE))
    if chosen:
        rows = [row for view in chosen for row in _rows(view, reasons.SOLVERS_AGREE)]
        yield (
            f"An independent solver repeated {int(sum(row.n for row in rows)):,} of the runs, with a largest "
            f"relative difference of {number(max(row.value for row in rows), 2)}{study.scope(chosen)}."
        )
