"""What a study wants to decide: goals on its outcomes, and what health is worth."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import sympy as sp


def change_of(outcome: str) -> str:
    """Return the name of an outcome's change from the baseline, in the same draw."""
    return f"change({outcome})"


def outcomes_in(expressions: Iterable[sp.Expr]) -> tuple[str, ...]:
    """Return the names that the expressions read, as they are or as changes."""
    names = {str(name) for expression in expressions for name in expression.free_symbols}
    return tuple(sorted({name[len("change(") : -1] if name.startswith("change(") else name for name in names}))


def changed_in(expressions: Iterable[sp.Expr]) -> tuple[str, ...]:
    """Return the outcomes whose changes the expressions read."""
    names = (name for expression in expressions for name in expression.free_symbols)
    return outcomes_in(name for name in names if str(name).startswith("change("))


@dataclass(frozen=True)
class Quantity:
    """An expression of outcomes and of their changes. That of a planned study may read parameters too."""

    text: str
    expression: sp.Expr
    outcomes: tuple[str, ...]

    @property
    def reads_changes(self) -> bool:
        return bool(changed_in([self.expression]))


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
    def _sides(self) -> list[sp.Expr]:
        return [side for part in comparisons_in(self.condition) for side in (part.lower, part.upper)]

    @property
    def outcomes(self) -> tuple[str, ...]:
        return outcomes_in(self._sides)

    @property
    def changed(self) -> tuple[str, ...]:
        """The outcomes whose changes from the baseline it reads."""
        return changed_in(self._sides)


@dataclass(frozen=True)
class PlannedStudy:
    """A survey or trial that would measure one quantity, with sampling error."""

    name: str
    quantity: Quantity
    scenario: str  # in which its outcomes are read
    error: Literal["binomial", "poisson", "normal"]
    sizes: tuple[float, ...]
    sd: float  # of one observation, where the error is normal
    design_effect: float
    cost: float
    unit_cost: float


@dataclass(frozen=True)
class Economics:
    cost: str  # both are outcomes
    health: str
    willingness_to_pay: float  # for one unit of health
    studies: tuple[PlannedStudy, ...] = ()
    horizons: tuple[float, ...] | None = None  # other times to count to; None: some around the outcomes' own
