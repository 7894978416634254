"""An entry's answer. The console, findings.txt, the report and the notebook all show this one."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from weakref import WeakKeyDictionary

from tbua.report.catalog import catalog, topics, topics_of
from tbua.report.question import BELOW_PICTURE, LABELS, PICTURES, POINTS, Point, Question
from tbua.report.text.symbols import as_plain
from tbua.report.topic import Finding
from tbua.report.view import ModelView


@dataclass(frozen=True)
class Statement:
    topic: str  # the name of its folder
    label: str  # the word beside it
    finding: Finding


def stated(topic: str, findings: Iterable[Finding | None]) -> list[Statement]:
    """Return a topic's findings, each with the word that stands beside it."""
    return [Statement(topic, LABELS.get(x.point, topics()[topic].label), x) for x in findings if x]


@dataclass(frozen=True, repr=False)
class Answer:
    """What an entry's results say to the question that its study asks. `str` gives the short answer as text."""

    question: Question
    option: str  # the one scenario that it puts forward, which may be the baseline; "" if none
    picture: str  # the name of the figure that shows it; "" if there is none
    alerts: tuple[Statement, ...]  # reasons to doubt the answer itself
    short: tuple[Statement, ...]  # the first screen; its first statement answers `question`
    further: tuple[Statement, ...]
    cautions: tuple[Statement, ...]
    above_picture: int  # how many statements of `short` come before the picture

    @property
    def direct(self) -> tuple[Statement, ...]:
        """The statements that open the short answer, and lead up to the picture."""
        return self.short[: self.above_picture]

    @property
    def lines(self) -> list[str]:
        """The warnings and the short answer, as plain text."""
        warnings = (f"Warning: {alert.finding.text}" for alert in self.alerts)
        return [as_plain(text) for text in (*warnings, *(statement.finding.text for statement in self.short))]

    def __str__(self) -> str:
        return "\n".join(self.lines)

    def __repr__(self) -> str:
        return str(self)


_ANSWERS: WeakKeyDictionary[ModelView, Answer] = WeakKeyDictionary()


def answer_of(view: ModelView) -> Answer:
    """Return the entry's answer, which is made once for a view."""
    if view not in _ANSWERS:
        _ANSWERS[view] = _gathered(view)
    return _ANSWERS[view]


def _gathered(view: ModelView) -> Answer:
    alerts, found, cautions = list[Statement](), list[Statement](), list[Statement]()
    for name, topic in topics_of(view).items():
        alerts += (Statement(name, "Warning", Finding(text)) for text in topic.alerts(view))
        found += stated(name, topic.findings(view))
        cautions += (Statement(name, "Caution", Finding(text)) for text in topic.cautions(view))
    asked = {point for question in view.questions for point in POINTS[question]}
    points = dict.fromkeys([*POINTS[view.question], *(point for point in Point if point in asked)])
    short = [statement for point in points for statement in found if statement.finding.point == point]
    short += [statement for statement in found if statement.finding.leads and statement not in short]
    further = tuple(statement for statement in found if statement not in short)
    pictured, picture = _picture(view)
    opening = {*POINTS[view.question], *POINTS[pictured]} - BELOW_PICTURE
    above = len(list(takewhile(lambda statement: statement.finding.point in opening, short)))
    option = option_in(short)
    return Answer(view.question, option, picture, tuple(alerts), tuple(short), further, tuple(cautions), above)


def option_in(statements: Iterable[Statement]) -> str:
    return next((statement.finding.option for statement in statements if statement.finding.option), "")


def _picture(view: ModelView) -> tuple[Question, str]:
    """Return the first question that has a figure, and that figure's name; "" if none has."""
    plots = {name: plot for name, plot in catalog(view).items() if plot.by_default}
    # Of a paper's claims, only its forward indices are drawn.
    for question in (x for x in view.questions if x != Question.CLAIMS or view.printed_indices):
        for kind in PICTURES[question]:
            if names := [name for name, plot in plots.items() if plot.kind == kind]:
                shown = view.question if view.is_pool else question  # a comparison has one figure for them all
                return shown, max(names, key=lambda name: view.main_outcome in plots[name].subjects)
    return view.question, ""
