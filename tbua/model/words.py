"""An entry without its titles, labels, units and sources, on which its numbers can be computed and stored."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from tbua.model.model import Model
from tbua.model.study import Experiment

_Part = TypeVar("_Part", bound=Any)


def without_words(experiment: Experiment) -> Experiment:
    """Return the experiment with those words blank that only its description and the table `parameters` show."""
    original = experiment.original_model
    return replace(
        experiment,
        model=_wordless(experiment.model),
        original_model=original and _wordless(original),
        sweeps=tuple(replace(sweep, title="") for sweep in experiment.sweeps),
    )


def _wordless(model: Model) -> Model:
    return replace(
        model,
        title="",
        source="",
        labels={},
        parameters=_blank(model.parameters, "label", "unit", "source"),
        time_tables=_blank(model.time_tables, "label", "unit", "source"),
        outcomes=_blank(model.outcomes, "label", "unit"),
        arrays=_blank(model.arrays, "label"),
        outcome_arrays=_blank(model.outcome_arrays, "label"),
    )


def _blank(parts: Mapping[str, _Part], *fields: str) -> dict[str, _Part]:
    return {name: replace(part, **dict.fromkeys(fields, "")) for name, part in parts.items()}
