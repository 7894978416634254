"""Calling a user's function on a part of the draws. Worker processes import this module, so it stays light."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbua.problems import quoted, refusal

Columns = Mapping[str, np.ndarray]
Returned = tuple[np.ndarray, dict[int, str]]  # [outcome, run], and the exception of each run that raised one

_LONGEST_MESSAGE = 300


def call_each(
    function: Callable[..., Any], outcomes: Sequence[str], integers: frozenset[str], draws: Columns
) -> Returned:
    rows = list(zip(*(column.tolist() for column in draws.values()), strict=True))
    values, errors = np.full((len(outcomes), len(rows)), np.nan), {}
    for run, row in enumerate(rows):
        arguments = {n: int(x) if n in integers and x.is_integer() else x for n, x in zip(draws, row, strict=True)}
        returned = _attempt(function, arguments)
        if isinstance(returned, _Raised):
            errors[run] = returned.message
        else:
            values[:, run] = _numbers(returned, outcomes, 1)[:, 0]
    return values, errors


def call_vectorized(function: Callable[..., Any], outcomes: Sequence[str], draws: Columns) -> Returned:
    """Call the function on all the draws. A call that raises is split in two, until those runs stand alone."""
    count = len(next(iter(draws.values())))
    # Copies, since the function may change its arguments in place.
    returned = _attempt(function, {name: np.array(column) for name, column in draws.items()})
    if not isinstance(returned, _Raised):
        return _numbers(returned, outcomes, count), {}
    if count == 1:
        return np.full((len(outcomes), 1), np.nan), {0: returned.message}
    half = count // 2
    parts = ({name: column[rows] for name, column in draws.items()} for rows in (slice(half), slice(half, None)))
    return joined([call_vectorized(function, outcomes, part) for part in parts])


def joined(parts: Sequence[Returned]) -> Returned:
    errors: dict[int, str] = {}
    first = 0
    for values, raised in parts:
        errors |= {first + run: message for run, message in raised.items()}
        first += values.shape[1]
    return np.concatenate([values for values, _ in parts], axis=1), errors


@dataclass(frozen=True)
class _Raised:
    message: str


def _attempt(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(**arguments)
    except (Exception, SystemExit) as error:
        text = " ".join(str(error).split())[:_LONGEST_MESSAGE]
        return _Raised(f"{type(error).__name__}: {text}" if text else type(error).__name__)


def _numbers(returned: Any, outcomes: Sequence[str], count: int) -> np.ndarray:
    """Return the function's result as numbers. One of the wrong form is no single run's fault, and is refused."""
    if not hasattr(returned, "keys"):
        if len(outcomes) > 1 and not (returned is None or (isinstance(returned, float) and np.isnan(returned))):
            example = ", ".join(f'"{name}": ...' for name in outcomes[:2])
            cause = f"The function returned a {quoted(type(returned).__name__)} for {len(outcomes)} outcomes."
            raise refusal(cause, f"Return a dict, as in `{{{example}}}`.")
        returned = dict.fromkeys(outcomes, returned)
    if missing := [name for name in outcomes if name not in returned]:
        keys = ", ".join(map(quoted, list(returned.keys())[:10]))
        raise refusal(f"The function returned no {quoted(missing[0])}; it gave {keys}.", "Correct it, or `outcomes`.")
    return np.array([_column(name, returned[name], count) for name in outcomes])


def _column(name: str, value: Any, count: int) -> np.ndarray:
    if value is None:
        return np.full(count, np.nan)
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "fiubc":
        raise refusal(f"The function returned {quoted(repr(value))} for {quoted(name)}.", "Return a number, or NaN.")
    if numbers.size != count:
        cause = f"The function returned {numbers.size:,} values of {quoted(name)} for {count:,} runs."
        raise refusal(cause, "Return one number for each run, such as a peak or a final value.")
    # Python gives a complex number for the root of a negative one.
    return np.where(numbers.imag == 0, numbers.real, np.nan).astype(float).ravel()
