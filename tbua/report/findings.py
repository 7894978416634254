"""The answers as plain text, and the study's methods paragraph."""

from collections.abc import Mapping, Sequence
from typing import Any

from tbua.report.answer import answer_of
from tbua.report.catalog import topics
from tbua.report.study_view import StudyView
from tbua.report.text.symbols import as_plain
from tbua.report.topics.study.conclusions import conclusions
from tbua.report.topics.study.side_by_side import Entries
from tbua.report.view import ModelView
from tbua.results.model_results import ModelResults


def headlines(results: ModelResults) -> list[str]:
    """Return a model's warnings and its short answer, as plain text."""
    return answer_of(ModelView(results)).lines


def study_headlines(all_results: Sequence[ModelResults]) -> list[str]:
    """Return a heading and what holds across the entries, as plain text; nothing if they cannot be compared."""
    study = StudyView(list(map(ModelView, all_results)))
    found = [f"{each.label}: {as_plain(each.text)}" for each in conclusions(Entries(study.views), study.pools)]
    return [f"Across the {len(study.views)} models with results", *found] if found else []


def methods_paragraph(views: Sequence[ModelView], provenance: Mapping[str, Any]) -> str:
    study, version = StudyView(views), provenance.get("packages", {}).get("tbua", "")
    opening = f"The analysis was made with tbua {version}." if version else "The analysis was made with tbua."
    return " ".join([opening, *(sentence for topic in topics().values() for sentence in topic.methods(study))])
