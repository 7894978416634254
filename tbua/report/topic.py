"""What a topic declares. Each package under `tbua.report.topics` has a `TOPIC`, and nothing else lists it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tbua.report.formulas import FormulaGroup
from tbua.report.question import Point
from tbua.report.study_view import StudyView
from tbua.report.table import Table
from tbua.report.view import ModelView


@dataclass(frozen=True)
class Plot:
    """A figure that can be drawn. Its file is named by its kind and its subjects: `indices_R0`."""

    kind: str
    # The function that draws it from the view and the subjects, under `tbua.report.topics`:
    # "sensitivity.rankings.main_indices". It is a name, so that listing figures imports no plotting library.
    drawer: str
    caption: str  # marked text
    subjects: tuple[str, ...] = ()  # an outcome, two levers…
    by_default: bool = True  # the rest are drawn on request
    is_on_page: bool = True  # or else another figure there shows the same

    @property
    def key(self) -> str:
        return "_".join((self.kind, *self.subjects))


@dataclass(frozen=True)
class Finding:
    text: str  # marked text: one sentence, or a few that belong together
    evidence: str = ""  # the `key` of one of the topic's plots or tables; by default, the topic's section
    leads: bool = False  # it closes the short answer, whatever the question
    point: Point | None = None  # it is in the short answer if the study asks a question that has this point
    option: str = ""  # the scenario that it puts forward; only the topic of `view.question` names one


def _nothing(_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class Topic:
    """What a topic gives the report. Each function takes any model, and gives nothing where it does not apply."""

    position: int  # topics appear in this order, in the findings, the sections and the methods
    heading: str  # of its section
    label: str  # the word beside its findings
    subject: str  # names its manuscript files, MODEL_SUBJECT.tex; topics may share one
    plots: Callable[[ModelView], Iterable[Plot]] = _nothing
    tables: Callable[[ModelView], Iterable[Table]] = _nothing  # empty tables and columns are dropped
    formulas: Callable[[ModelView], Iterable[FormulaGroup]] = _nothing  # they follow its tables
    findings: Callable[[ModelView], Iterable[Finding]] = _nothing
    alerts: Callable[[ModelView], Iterable[str]] = _nothing  # reasons to doubt the answer itself, put before it
    cautions: Callable[[ModelView], Iterable[str]] = _nothing  # lesser doubts, put after it
    methods: Callable[[StudyView], Iterable[str]] = _nothing  # sentences of the methods paragraph
    is_for_pools: bool = False  # it describes a comparison's pooled results, which no other topic does
