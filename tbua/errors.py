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
    # Follows the cause on the console, and is never stored with the results: it quotes what the study does not use.
    private: str = field(default="", metadata=ORIGIN)

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        cause = f"{self.cause} {self.private}" if self.private else self.cause
        return f"{place}{cause}\n  Fix: {self.fix}"


class TbuaError(Exception):
    """Bad input. The message lists every problem found, each with its place, cause and fix."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self._problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self._problems))
