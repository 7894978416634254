"""A validated claim: what it is about, what the paper says of that, and in which setting."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

import sympy as sp

Trend = Literal["rises", "falls", "dies_out", "persists"]
ClaimCondition = Literal["stable", "unstable", "globally_stable", "present", "absent"]
SIMULATED = ("peak", "peak_time", "final", "cumulative")


@dataclass(frozen=True)
class Subject:
    """What a claim is about.

    `kind` is the file's key. A whole equilibrium has its own kind, and no expression.
    """

    kind: str
    expression: sp.Expr = sp.S.Zero  # for an index or a series, the parameter's or the compartment's symbol
    text: str = ""
    order: int = 0
    duration: float = 0.0
    start: float = 0.0  # of the model's clock

    @property
    def described(self) -> str:
        text, time = self.text, f"t = {self.start + self.duration:g}"
        return {
            "value": text,
            "index": f"the forward index of {text}",
            "disease_free": f"the disease-free {text}",
            "endemic": f"the endemic {text}",
            "series": f"the t^{self.order} term of {text}",
            "peak": f"the peak of {text} up to {time}",
            "peak_time": f"the time of the peak of {text} up to {time}",
            "final": f"{text} at {time}",
            "cumulative": f"the integral of {text} up to {time}",
        }[self.kind]


@dataclass(frozen=True)
class Printed:
    text: str
    number: Decimal  # its exponent is the place of the last printed digit
    within: float | None = None


@dataclass(frozen=True)
class ClaimFormula:
    text: str
    expression: sp.Expr
    within: float | None = None


@dataclass(frozen=True)
class Bound:
    text: str
    expression: sp.Expr
    above: bool


@dataclass(frozen=True)
class TrendStatement:
    trend: Trend
    vary: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # empty: over time


@dataclass(frozen=True)
class State:
    condition: ClaimCondition


@dataclass(frozen=True)
class Eigenvalues:
    texts: tuple[str, ...]
    expressions: tuple[sp.Expr, ...]  # empty: the claim is that all are real


@dataclass(frozen=True)
class NotCheckable:
    reason: str


Statement = Printed | ClaimFormula | Bound | TrendStatement | State | Eigenvalues | NotCheckable


@dataclass(frozen=True)
class Check:
    subject: Subject | None  # None only where it is not checkable
    statement: Statement
    values: Mapping[str, float] = field(default_factory=dict)
    when: str = ""  # as written; empty if the claim is about one setting
    conditions: tuple[sp.Expr, ...] = ()  # each is positive where the claim applies


@dataclass(frozen=True)
class Claim:
    name: str
    check: Check
    source: str = ""
    note: str = ""
    cause: str = ""
    instead: Check | None = None
    instead_text: str = ""  # the keys that it replaces
