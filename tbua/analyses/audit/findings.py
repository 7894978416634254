"""The result of judging one claim, and how its numbers are written."""

import math
from dataclasses import dataclass

DIGITS = 7


@dataclass(frozen=True)
class Finding:
    holds: bool | None  # None: the model cannot decide
    printed: str
    recomputed: str
    note: str = ""

    @property
    def verdict(self) -> str:
        return {True: "reproduces", False: "differs", None: "not checkable"}[self.holds]


def shown(value: float, digits: int = DIGITS) -> str:
    """At least `digits` significant digits. A count of people keeps all of its whole digits."""
    if not math.isfinite(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e10 else f"{value + 0.0:.{digits}g}"
