"""Checks that the public calls share."""

import os
import warnings
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path

from tbua.errors import Problem, TbuaError
from tbua.problems import quoted, refusal


def wrong_type(name: str, value: object, fix: str) -> TbuaError:
    return refusal(f"`{name}` cannot be of the type {quoted(type(value).__name__)}.", fix)


def checked_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type(name, path, "Give the path of a file.")
    return Path(path).expanduser()


def checked_workers(workers: object) -> int | None:
    if workers is None:
        return None
    if isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1:
        raise refusal(f"`workers` is {quoted(workers)}.", "Give a whole number from 1 up, or None for every core.")
    return int(workers)


def warn(problems: Iterable[Problem]) -> None:
    """Issue each problem as a UserWarning at the user's line, for which a public function must call this directly."""
    for problem in problems:
        warnings.warn(str(problem), stacklevel=3)
