"""A scenario that sweeps a list of values, written out as one scenario for each."""

import re
from dataclasses import replace
from typing import Any

from tbua import limits
from tbua.problems import refusal
from tbua.readers.yaml.document import Document

_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]+)?")


def swept(scenario: Document) -> dict[str, Document]:
    """Return the scenario at each value, by what that adds to its name. Several lists move together."""
    changes = scenario.data or {}
    lists = {key: values for key, change in changes.items() if (values := _values(change)) is not None}
    if not lists:
        return {"": scenario}
    first = next(iter(lists.values()))
    if any(len(values) != len(first) for values in lists.values()):
        fix = "Give each as many values. For every pair of values, sweep each in a scenario, and combine those."
        raise refusal("The lists of values in one scenario move together, and these differ in length.", fix)
    if not 0 < len(first) <= limits.CURVES:
        raise refusal(f"The list of values is empty, or over the limit of {limits.CURVES}.", "List the values to try.")
    is_plain = all(_PLAIN_NUMBER.fullmatch(str(x)) for x in first) and len(set(first)) == len(first)
    return {
        f"_{label}": replace(scenario, data=changes | {key: _with(changes[key], own[i]) for key, own in lists.items()})
        for i, label in enumerate(first if is_plain else range(1, len(first) + 1))
    }


def _values(change: Any) -> list[Any] | None:
    """Return the values of `{to: [1, 2]}` or of `[1, 2]`. A list with any timing in it is one of phases."""
    if isinstance(change, dict):
        return change["to"] if isinstance(change.get("to"), list) else None
    is_sweep = isinstance(change, list) and len(change) > 1 and all(isinstance(x, str) for x in change)
    return change if is_sweep else None


def _with(change: Any, value: Any) -> Any:
    return {**change, "to": value} if isinstance(change, dict) else value
