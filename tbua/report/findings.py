"""What the topics say of a model, and of the study's methods, gathered in the report's order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tbua.report.catalog import topics, topics_of
from tbua.report.study_view import StudyView
from tbua.report.text.symbols import as_plain
from tbua.report.topic import Finding
from tbua.report.topics.study.conclusions import conclusions
from tbua.report.topics.study.side_by_side import Entries
from tbua.report.view import ModelView
from tbua.results.model_results import ModelResults


@dataclass(frozen=True)
class LabelledFinding:
    topic: str  # the name of its folder
    label: str
    finding: Finding


@dataclass(frozen=True)
class Findings:
    alerts: list[LabelledFinding]
    answer: list[LabelledFinding]
    further: list[LabelledFinding]
    cautions: list[LabelledFinding]


def findings(view: ModelView) -> Findings:
    gathered = Findings([], [], [], [])
    for name, topic in topics_of(view).items():
        gathered.alerts.extend(LabelledFinding(name, "Warning", Finding(text)) for text in topic.alerts(view))
        for finding in topic.findings(view):
            (gathered.answer if finding.leads else gathered.further).append(LabelledFinding(name, topic.label, finding))
        gathered.cautions.extend(LabelledFinding(name, "Caution", Finding(text)) for text in topic.cautions(view))
    # The answer opens with the outcome itself. What comes before it in the report, such as a fit, closes the answer.
    gathered.answer.sort(key=lambda statement: topics()[statement.topic].position < topics()["uncertainty"].position)
    return gathered


def headlines(results: ModelResults) -> list[str]:
    """Return a model's warnings and its short answer, as plain text."""
    found = findings(ModelView(results))
    warnings = [f"Warning: {alert.finding.text}" for alert in found.alerts]
    return [as_plain(text) for text in (*warnings, *(statement.finding.text for statement in found.answer))]


def study_headlines(all_results: Sequence[ModelResults]) -> list[str]:
    """Return a heading and what holds across the entries, as plain text; nothing if they cannot be compared."""
    study = StudyView(list(map(ModelView, all_results)))
    found = [f"{each.label}: {as_plain(each.text)}" for each in conclusions(Entries(study.views), study.pools)]
    return [f"Across the {len(study.views)} models with results", *found] if found else []


def methods_paragraph(views: Sequence[ModelView], provenance: Mapping[str, Any]) -> str:
    study, version = StudyView(views), provenance.get("packages", {}).get("tbua", "")
    opening = f"The analysis was made with tbua {version}." if version else "The analysis was made with tbua."
    return " ".join([opening, *(sentence for topic in topics().values() for sentence in topic.methods(study))])
