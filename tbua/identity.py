"""Marks by which a dataclass says which of its fields identify stored work. An unmarked field always counts.

label: str = field(default="", metadata=NOT_IN_RUNS)
location: Location | None = field(default=None, metadata=ORIGIN)
"""

import dataclasses
from types import MappingProxyType
from typing import Any

# The field cannot change a run's numbers, though it can change a table or a figure: a label, a unit, a lever.
NOT_IN_RUNS = MappingProxyType({"identity": "not in runs"})
# The field only says where the object came from, or repeats what other fields hold: a path, a line, the raw entries.
ORIGIN = MappingProxyType({"identity": "origin"})


def identifying_fields(instance: Any, *, runs_only: bool) -> list[str]:
    """Return the names of the fields that can change the results; with `runs_only`, the numbers of a run."""
    ignored = [ORIGIN["identity"], *([NOT_IN_RUNS["identity"]] if runs_only else [])]
    return [field.name for field in dataclasses.fields(instance) if field.metadata.get("identity") not in ignored]
