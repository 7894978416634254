"""What a claim's `instead` changes, for a reader of the report, who has not seen the claims file."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from tbua.expressions.names import NAME, canonical

# For each key: the words with its value, and those for a value that reads names of the claims file's own.
_PHRASES = {
    "value": ("{} as the quantity", "the quantity corrected"),
    "index": ("the forward index of {}", "another forward index"),
    "disease_free": ("the disease-free {}", "the quantity corrected"),
    "endemic": ("the endemic {}", "the quantity corrected"),
    "series": ("the series of {}", "another series"),
    "peak": ("the peak of {}", "the quantity corrected"),
    "peak_time": ("the time of the peak of {}", "the quantity corrected"),
    "final": ("the final {}", "the quantity corrected"),
    "cumulative": ("the integral of {}", "the quantity corrected"),
    "equilibrium": ("the {} state", "the other state"),
    "printed": ("{} as the number", "the number corrected"),
    "formula": ("the formula {}", "the formula corrected"),
    "above": ("the lower bound {}", "the bound corrected"),
    "below": ("the upper bound {}", "the bound corrected"),
    "trend": ("the claim that it {}", "the trend corrected"),
    "is": ("the claim that it is {}", "the claim corrected"),
    "eigenvalues": ("the eigenvalues {}", "the eigenvalues corrected"),
    "not_checkable": ("the remark that {}", "another remark"),
    "when": ("the condition {}", "the condition corrected"),
    "duration": ("a run of length {}", "another length of run"),
    "order": ("the term of order {}", "another term"),
    "within": ("a relative tolerance of {}", "another tolerance"),
}


def in_words(keys: Mapping[str, Any], own_names: Collection[str]) -> str:
    phrases = []
    for key, value in keys.items():
        if key in _PHRASES:
            text = _text(value).replace("_", "-" if key == "equilibrium" else " " if key in ("trend", "is") else "_")
            is_private = any(canonical(name) in own_names for name in re.findall(NAME, text))
            phrases.append(_PHRASES[key][1] if is_private else _PHRASES[key][0].format(text))
    settings = [f"{name} = {_text(value)}" for key in ("set", "vary") for name, value in keys.get(key, {}).items()]
    return " and ".join([*phrases, *settings])


def _text(value: Any) -> str:
    return ", ".join(value) if isinstance(value, list) else " ".join(str(value).split())
