"""The keys that tie parameters together, in a model file or a study's entry, and the parameters that shares declare."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field, SkipValidation

from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import Entry, read_number
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.tabular.range_table import ParameterSection
from tbua.readers.yaml.document import Document

_DESCRIPTIVE_KEYS = {"value", "lever", "label", "unit", "source", "assumed"}


class DependenceKeys(Entry):
    """The keys for correlations, shares and constraints. Each entry is checked on its own, against the model."""

    correlations: SkipValidation[list[tuple[str, str, float | str]] | None] = Field(
        None, description="Spearman's rank correlations, each as `[beta, sigma, -0.6]`."
    )
    shares: SkipValidation[list[dict[str, float | str]] | None] = Field(
        None, description="Parameters that add up to 1, with their Dirichlet counts: `{cured: 80, died: 5}`."
    )
    constraints: SkipValidation[list[str] | str | None] = Field(
        None, description="Inequalities that each draw must meet, on parameters, constant `where` names and R0."
    )


def entries_of(section: Document) -> list[Document]:
    """Return the items of a list. One that is written without the list counts too."""
    data: Any = section.data
    is_one_pair = isinstance(data, list) and section.path[-1] == "correlations" and data and isinstance(data[0], str)
    if isinstance(data, list) and not is_one_pair:
        return [section.child(index) for index in range(len(data))]
    return [section] if data else []


def read_counts(entry: Document) -> dict[str, float]:
    if not isinstance(entry.data, dict) or len(entry.data) < 2:
        raise refusal("A set of shares has two or more names, each with a count.", "Write `{cured: 80, died: 5}`.")
    counts = {name: read_number(count) for name, count in entry.data.items()}
    for name, count in counts.items():
        if not 0 < count < math.inf:
            fix = "Give the number observed, or a small one such as 0.5 where there were none."
            raise refusal(f"The count of the share {quoted(name)} is {count:g}, and must be above 0.", fix)
    return counts


def share_entry(name: str, counts: Mapping[str, float], earlier: ParameterEntry | None) -> ParameterEntry:
    """Return a share's own beta distribution and its mean, with the label and the like of an earlier entry."""
    kept = {key: getattr(earlier, key) for key in _DESCRIPTIVE_KEYS} if earlier else {}
    others = math.fsum(count for other, count in counts.items() if other != name)
    own = {"distribution": "beta", "shape": (counts[name], others), "valid": (0.0, 1.0)}
    return ParameterEntry.model_construct(**{**kept, **own, "value": counts[name] / (counts[name] + others)})


def declare_shares(parameters: ParameterSection, document: Document, problems: Problems) -> None:
    """Add the shares of a model file to its parameters. An entry of the same name may give a label or a lever."""
    declared: set[str] = set()
    for entry in entries_of(document.child("shares")):
        earlier = set(parameters.places) - declared
        for name in entry.keys():  # noqa: SIM118
            parameters.places.setdefault(name, entry.locate(name))
            declared.add(name)
        with problems.gathered(entry.locate()):
            counts = read_counts(entry)
            for name in counts:
                described = parameters.entries.get(name)
                if name in earlier and described and described.model_fields_set - (_DESCRIPTIVE_KEYS - {"value"}):
                    cause = f"The share {quoted(name)} also has a value or a range under `parameters`."
                    problems.add(cause, "Keep only its label, unit, source and lever there.", parameters.places[name])
                parameters.entries[name] = share_entry(name, counts, described)
