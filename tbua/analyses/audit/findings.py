"""The result of judging one claim, and how its numbers are written."""

import math
from dataclasses import dataclass

DIGITS = 7


@dataclass(frozen=True)
class ClaimCheck:
    holds: bool | None  # None: the model cannot decide
    printed: str
    recomputed: str
    note: str = ""

    @property
    def verdict(self) -> str:
        return {True: "reproduces", False: "differs", None: "not checkable"}[self.holds]


def shown(value: float, digits: int = DIGITS) -> str:
    """Return the number with at least `digits` significant digits, and with all of its whole ones."""
    if not math.isfinite(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e10 else f"{value + 0.0:.{digits}g}"
