"""The signs of expressions: at given values, allowing for rounding, and over whole ranges."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import (
    Absolute,
    Acos,
    Asin,
    Atan,
    Floor,
    Log2,
    Log10,
    Maximum,
    Minimum,
    Select,
    Sinh,
    Step,
    TableValue,
    Tanh,
)
from tbua.expressions.numeric import OPERATIONS, Values, as_float, evaluate

ValueRange = tuple[float, float]

ROUNDING = 1e-12
_ANY = (-math.inf, math.inf)


@lru_cache(maxsize=16_384)
def magnitude(expression: sp.Expr) -> sp.Expr:
    """Return the expression with nothing cancelling: the scale of its rounding error."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(magnitude, expression.args))
    return Absolute(expression)


def any_negative(expressions: Sequence[sp.Expr], numbers: Sequence[np.ndarray], values: Values) -> np.ndarray:
    """Return where any of the expressions, which came to `numbers`, is below zero. 1 - 0.9 - 0.1 is not."""
    found = np.asarray(False)
    for expression, number in zip(expressions, numbers, strict=True):
        if (number < 0).any():
            found = found | np.isneginf(number) | (number < -ROUNDING * evaluate(magnitude(expression), values))
    return found


def bounds(expression: sp.Expr, ranges: Mapping[str, ValueRange]) -> ValueRange:
    """Return an interval that holds every value of the expression, by interval arithmetic. Names not given are free.

    The range of a time table is that of its values.
    """
    with np.errstate(all="ignore"):
        return _bounds(expression, ranges)


def _bounds(expression: sp.Expr, ranges: Mapping[str, ValueRange]) -> ValueRange:
    if expression.is_Symbol:
        return ranges.get(expression.name, _ANY)
    if expression.is_Atom:
        return (as_float(expression),) * 2
    low, high = _RULES[type(expression)](*[_bounds(part, ranges) for part in expression.args])
    return (float(low), float(high)) if low <= high else _ANY


def _rising(function: type, domain: ValueRange = _ANY) -> Callable[[ValueRange], ValueRange]:
    return lambda a: tuple(OPERATIONS[function](np.clip(a, *domain)))


def _selected(test: ValueRange, then: ValueRange, otherwise: ValueRange) -> ValueRange:
    if test[0] > 0 or test[1] < 0 or test == (0, 0):
        return otherwise if test == (0, 0) else then
    return min(then[0], otherwise[0]), max(then[1], otherwise[1])


def _times(a: ValueRange, b: ValueRange) -> ValueRange:
    (p, q), (r, s) = a, b
    corners = (
        p * r if p and r else 0.0,
        p * s if p and s else 0.0,
        q * r if q and r else 0.0,
        q * s if q and s else 0.0,
    )
    return min(corners), max(corners)


def _absolute(a: ValueRange) -> ValueRange:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _power(base: ValueRange, exponent: ValueRange) -> ValueRange:
    if exponent[0] == exponent[1] and exponent[0] % 2 == 0:
        base = _absolute(base)
    if base[0] < 0:
        return _ANY
    corners = [np.power(abs(x), n) for x in base for n in exponent]
    return min(corners), max(corners)


_RULES: dict[type, Any] = {
    sp.Add: lambda *parts: (sum(low for low, _ in parts), sum(high for _, high in parts)),
    sp.Mul: lambda *parts: reduce(_times, parts),
    sp.Pow: _power,
    sp.exp: lambda a: (np.exp(a[0]), np.exp(a[1])),
    sp.log: lambda a: (np.log(a[0]), np.log(a[1])),
    sp.sin: lambda a: (-1.0, 1.0),
    sp.cos: lambda a: (-1.0, 1.0),
    Step: lambda a: (float(a[0] >= 0), float(a[1] >= 0)),
    Absolute: _absolute,
    sp.Abs: _absolute,
    Maximum: lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    Minimum: lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    **{function: _rising(function) for function in (Floor, Log10, Log2, Atan, Sinh, Tanh)},
    Asin: _rising(Asin, (-1, 1)),
    Acos: lambda a: _rising(Acos, (-1, 1))(a)[::-1],
    Select: _selected,
    TableValue: lambda values, argument: values,
}
