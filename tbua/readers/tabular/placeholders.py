"""Cells that stand in for a number: those that `missing` and `zero` name, and those that need one of the two."""

import math
from contextlib import suppress

import numpy as np

from tbua.errors import TbuaError
from tbua.problems import quoted, refusal
from tbua.readers.tabular.notation import TableNotation

DASHES = frozenset(["-", "--", "–", "—", "−"])
_NINES = [10**digits - 1 for digits in range(3, 9)]
_CODES = (-9, -77, -88, -98, -99, -99.9, -99.99, -888, -999.9, 999.9, 9999.9, *_NINES, *(-x for x in _NINES))
_FAR_BELOW, _FAR_ABOVE = 3, 20  # a code lies this many times as far from 0 as any other number on its side


def stated_meanings(notation: TableNotation) -> dict[str | float, float]:
    """Return the number that each stated cell stands for, by its `spelling`. NaN is no number."""
    meanings = {spelling(cell): math.nan for cell in notation.missing or ()}
    for cell in notation.zero:
        if math.isnan(meanings.setdefault(spelling(cell), 0.0)):
            raise refusal(f"{quoted(cell)} is under both `missing` and `zero`.", "Keep it under one of them.")
    return meanings


def spelling(cell: str) -> str | float:
    """Return one form for the ways to write a placeholder: -99 and -99.0, any dash, `<5` and `< 5`."""
    if cell in DASHES:
        return "-"
    with suppress(ValueError):
        if math.isfinite(number := float(cell.replace("−", "-"))):
            return number
    return cell.casefold().replace(" ", "")


def unexplained_dash(cell: str) -> TbuaError:
    fix = f'Say which: `zero: ["{cell}"]`, or `missing: ["{cell}"]`.'
    return refusal(f"{quoted(cell)} means 0 in some tables, and no value in others.", fix)


def find_code(values: np.ndarray) -> int | None:
    """Return the position of a number such as -99 or 9999 that lies far from all the others, if there is one."""
    is_like = np.isin(values, _CODES)
    if not is_like.any():
        return None
    others = values[~is_like & np.isfinite(values)]
    lowest, highest = others.min(initial=0), np.abs(others).max() if len(others) else np.inf
    is_far = np.where(values < 0, values < _FAR_BELOW * lowest, values > _FAR_ABOVE * highest)
    return next(map(int, np.flatnonzero(is_like & is_far)), None)


def unexplained_code(value: float) -> TbuaError:
    fix = f"Say so with `missing: [{value:.10g}]`; or, if it is a real value, with `missing: []`."
    return refusal(f"`{value:.10g}` looks like a code for a missing value.", fix)
