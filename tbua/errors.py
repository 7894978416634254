"""The one error that bad input raises, and how it reads."""

from dataclasses import dataclass, field

from tbua.identity import ORIGIN


@dataclass(frozen=True)
class Location:
    file: str
    line: int | None = None
    cell: str | None = None

    def __str__(self) -> str:
        line = f", line {self.line}" if self.line else ""
        cell = f", cell {self.cell}" if self.cell else ""
        return f"{self.file}{line}{cell}"


@dataclass(frozen=True)
class Problem:
    """An error or a warning: what is wrong, what to do about it, and where."""

    cause: str
    fix: str
    location: Location | None = field(default=None, metadata=ORIGIN)

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        return f"{place}{self.cause}\n  Fix: {self.fix}"


class TbuaError(Exception):
    """Bad input. The message lists every problem found, each with its place, cause and fix."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self._problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self._problems))
