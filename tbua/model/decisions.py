"""What a study wants to decide: goals on its outcomes, and what health is worth."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp


@dataclass(frozen=True)
class Comparison:
    """An inequality between two expressions of outcomes: `lower < upper`, or `<=` where it is not strict."""

    lower: sp.Expr
    upper: sp.Expr
    strict: bool
    is_minimum: bool = False  # `lower` is the bound: the side that is written last, or that is a number


@dataclass(frozen=True)
class Combination:
    needs: Literal["all", "any"]
    parts: tuple["Comparison | Combination", ...]


Condition = Comparison | Combination


def comparisons_in(condition: Condition) -> list[Comparison]:
    if isinstance(condition, Comparison):
        return [condition]
    return [comparison for part in condition.parts for comparison in comparisons_in(part)]


@dataclass(frozen=True)
class Goal:
    name: str
    text: str  # the condition as written
    condition: Condition
    label: str = ""
    # In the search for thresholds, a lever moves from `start` to `start + ramp`.
    start: float | None = None  # None: when the first scenario starts
    ramp: float = 0.0

    @property
    def outcomes(self) -> tuple[str, ...]:
        sides = (side for part in comparisons_in(self.condition) for side in (part.lower, part.upper))
        return tuple(sorted({str(name) for side in sides for name in side.free_symbols}))


@dataclass(frozen=True)
class Economics:
    cost: str  # both are outcomes
    health: str
    willingness_to_pay: float  # for one unit of health
