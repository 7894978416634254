"""Gathers what is wrong with a file, so that one message lists it all."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from tbua import limits
from tbua.errors import Location, Problem, TbuaError

_MORE = Problem("There are more problems than these.", "Correct these, then try again.")


class ExhaustedError(TbuaError):
    """A limit on a whole file is passed, so reading stops: every later entry would fail in the same way."""


def refusal(cause: str, fix: str, location: Location | None = None) -> TbuaError:
    return TbuaError(Problem(cause, fix, location))


def quoted(text: object, length: int = 80) -> str:
    """Return a user's text for a message: short, on one line, with invisible characters spelled out."""
    shown = str(text) if len(str(text)) <= length else f"{str(text)[:length]}…"
    return "`" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shown) + "`"


def problems_of(error: TbuaError) -> tuple[Problem, ...]:
    return error.args


@contextmanager
def located(location: Location | None) -> Iterator[None]:
    """Give that place to each error of the block that has none."""
    try:
        yield
    except TbuaError as error:
        raise type(error)(*(replace(p, location=p.location or location) for p in problems_of(error))) from None


class Problems:
    def __init__(self) -> None:
        self._errors: dict[Problem, None] = {}
        self.warnings: list[Problem] = []

    @property
    def error_count(self) -> int:
        return len(self._errors)

    def add(self, cause: str, fix: str, location: Location | None = None) -> None:
        self.extend(Problem(cause, fix, location))

    def extend(self, *problems: Problem) -> None:
        self._errors.update(dict.fromkeys(problems))
        if len(self._errors) > limits.PROBLEMS_SHOWN:
            raise TbuaError(*self._in_order()[: limits.PROBLEMS_SHOWN], _MORE)

    def warn(self, cause: str, fix: str, location: Location | None = None, *, private: str = "") -> None:
        """Record a warning. It goes into the report, so what it quotes of unused rows or columns must be `private`."""
        self.warnings.append(Problem(cause, fix, location, private))

    @contextmanager
    def gathered(self, location: Location | None = None) -> Iterator[None]:
        """Record a TbuaError of the block, and carry on after it. `location` is for problems that have none."""
        try:
            yield
        except TbuaError as error:
            if _MORE in problems_of(error):
                raise
            self.extend(*(replace(p, location=p.location or location) for p in problems_of(error)))
            if isinstance(error, ExhaustedError):
                raise ExhaustedError(*self._in_order()) from None

    def raise_any(self) -> None:
        if self._errors:
            raise TbuaError(*self._in_order())

    def _in_order(self) -> list[Problem]:
        places = {problem: problem.location or Location("") for problem in self._errors}
        files = list(dict.fromkeys(place.file for place in places.values()))
        return sorted(places, key=lambda p: (files.index(places[p].file), places[p].line or 0))
