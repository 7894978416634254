"""Rival structures: entries of a study that describe one place, and are pooled."""

from dataclasses import dataclass
from typing import Literal

# Stated weights are one for each entry, and add up to 1.
Weighting = Literal["evidence", "equal"] | tuple[float, ...]


@dataclass(frozen=True)
class Rivals:
    """One entry under a study's `compare`."""

    name: str
    models: tuple[str, ...]
    weights: Weighting
