"""A parameter's uncertainty, in its own units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Distribution:
    kind: str
    low: float
    high: float
    shape: tuple[float, ...] = ()
