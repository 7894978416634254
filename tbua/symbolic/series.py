"""The power series of a model's solution in the time since its start, as homotopy and Adomian methods give it."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import SMOOTH, TIME, Absolute, Floor, Maximum, Minimum, Select, Step, TableValue, symbol
from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import Values, evaluate
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.structure import is_small

Series = np.ndarray  # coefficients, from the constant one up

_LONGEST_FORMULA = 80


def series_coefficients(model: Model, order: int, values: Mapping[str, float] | None = None) -> dict[str, Series]:
    """Return each compartment's coefficients of t⁰ to t^order. NaN from the order at which it has no series.

    `values` replace nominal values of parameters, and initial values of compartments.
    """
    values = {**model.nominal, **(values or {})}
    values |= model.table_values(values)
    start = {name: float(values.get(name, evaluate(model.initial[name], values))) for name in model.rates}
    time = _constant(model.start, order + 1) + np.eye(1, order + 1, 1)[0]
    found = {name: _constant(value, order + 1) for name, value in start.items()}
    # A small model is written out, so that its terms are grouped as in its formulas.
    slopes = dict(model.equations) if is_small(model) else model.rates
    needed = model.definitions.needed_by(slopes.values())
    with np.errstate(all="ignore"):
        # Each round of Picard's iteration fixes one more coefficient. A spare one finds the side of a kink there.
        for _ in range(order + 1):
            expand = _Expansion({**found, TIME.name: time}, values, order + 1)
            for name in needed:
                expand.define(name, model.definitions[name])
            rates = {name: expand(rate)[:-1] for name, rate in slopes.items()}
            found = {name: np.append(start[name], rate / np.arange(1, order + 1)) for name, rate in rates.items()}
    return found


def series_formulas(model: Model, order: int) -> dict[str, list[sp.Expr]]:
    """Return the first coefficients, for as long as they are short.

    A compartment in them stands for its initial value.
    """
    if not is_small(model) or model.time_tables:
        raise NoClosedForm
    formulas = {}
    for name in model.compartments:
        terms = [symbol(name)]
        while len(terms) <= order and size(derivative := _next_term(model, terms[-1])) <= _LONGEST_FORMULA:
            terms.append(derivative)
        at_start = (term.xreplace({TIME: sp.Rational(repr(model.start))}) for term in terms)
        formulas[name] = [
            x if k < 2 else sp.Mul(1 / sp.factorial(k), x, evaluate=False) for k, x in enumerate(at_start)
        ]
    return formulas


def _next_term(model: Model, term: sp.Expr) -> sp.Expr:
    """Return the derivative along the solution."""
    moving = [name for name in model.compartments if name in names_in(term)]
    return sp.Add(term.diff(TIME), *(term.diff(symbol(name)) * model.equations[name] for name in moving))


class _Expansion:
    """Arithmetic on series that are cut off after `length` coefficients."""

    def __init__(self, series: Mapping[str, Series], values: Values, length: int) -> None:
        self._known = {symbol(name): coefficients for name, coefficients in series.items()}
        self._moving, self._values, self._length = set(series), values, length

    def define(self, name: str, expression: sp.Expr) -> None:
        self._known[symbol(name)] = self(expression)
        self._moving.add(name)

    def __call__(self, node: sp.Expr) -> Series:
        if node not in self._known:
            if names_in(node).isdisjoint(self._moving):
                self._known[node] = _constant(float(evaluate(node, self._values)), self._length)
            elif type(node) is TableValue:
                self._known[node] = _table(self._values[node.args[0].name], self(node.args[1]))
            else:
                self._known[node] = _RULES[type(node)](*map(self, node.args))
        return self._known[node]


def _constant(value: float, length: int) -> Series:
    return np.append(value, np.zeros(length - 1))


def _times(a: Series, b: Series) -> Series:
    return np.convolve(a, b)[: len(a)]


def _recur(first: float, a: Series, following: Callable[[int, np.ndarray, Series], float]) -> Series:
    """Return a series from the rule for its k-th coefficient, given j = 1…k and the products a[j]·result[k - j]."""
    result = _constant(first, len(a)).astype(a.dtype)
    for k in range(1, len(a)):
        result[k] = following(k, np.arange(1, k + 1), a[1 : k + 1] * result[k - 1 :: -1])
    return result


def _exp(a: Series) -> Series:
    return _recur(np.exp(a[0]), a, lambda k, j, products: j @ products / k)


def _log(a: Series) -> Series:
    return _recur(np.log(a[0]), a, lambda k, j, products: (a[k] - (k - j) @ products / k) / a[0])


def _power(a: Series, exponent: Series) -> Series:
    n = exponent[0]
    if exponent[1:].any():
        return _exp(_times(exponent, _log(a)))
    if n >= 0 and n % 1 == 0:
        return reduce(_times, [a] * min(int(n), len(a)) if a[0] == 0 else [a] * int(n), _constant(1.0, len(a)))
    if a[0] == 0 and n > 0:
        # A fractional power of what starts from 0 vanishes below that power, and has no series beyond it.
        return np.where(np.arange(len(a)) < n * np.argmax(np.append(a, 1) != 0), 0.0, np.nan)
    return _recur(a[0] ** n, a, lambda k, j, products: (j * (n + 1) - k) @ products / (k * a[0]))


def _is_not_negative(a: Series) -> bool:
    """Return whether a series is 0 or more just after the start."""
    return not a.any() or bool(a[np.argmax(a != 0)] > 0)


def _just_after(a: Series) -> float:
    """Return the first coefficient, moved by a little more than rounding to the side that the series goes to."""
    return a[0] if _is_not_negative(np.append(0.0, a[1:])) else a[0] - 1e-14 * abs(a[0]) - 1e-300


def _table(table: Interpolant, a: Series) -> Series:
    change, piece = np.append(0.0, a[1:]), _just_after(a)
    powers = accumulate([change] * 3, _times, initial=_constant(1.0, len(a)))
    return reduce(np.add, (table(piece, k) / math.factorial(k) * power for k, power in enumerate(powers)))


def _smooth(function: type, a: Series) -> Series:
    """Return the series of f(a), as the integral of f'(a)·a'. The slope of tanh is written without tanh itself."""
    x = symbol("x")
    slope = function(x).fdiff().xreplace({function(x): 1 - 2 / (sp.exp(2 * x) + 1)})
    orders = np.arange(1, len(a))
    rate = _times(_Expansion({"x": a}, {}, len(a))(slope), np.append(a[1:] * orders, 0.0))
    return np.append(evaluate(function(x), {"x": a[0]}), rate[:-1] / orders)


_RULES: dict[type, Any] = {
    sp.Add: lambda *terms: reduce(np.add, terms),
    sp.Mul: lambda *factors: reduce(_times, factors),
    sp.Pow: _power,
    sp.exp: _exp,
    sp.log: _log,
    sp.sin: lambda a: _exp(1j * a).imag,
    sp.cos: lambda a: _exp(1j * a).real,
    Step: lambda a: _constant(_is_not_negative(a), len(a)),
    Absolute: lambda a: a if _is_not_negative(a) else -a,
    Maximum: lambda a, b: a if _is_not_negative(a - b) else b,
    Minimum: lambda a, b: b if _is_not_negative(a - b) else a,
    Floor: lambda a: _constant(float(evaluate(Floor(TIME), {TIME.name: _just_after(a)})), len(a)),
    Select: lambda test, then, otherwise: then if test[0] else otherwise,
    **{function: partial(_smooth, function) for function in SMOOTH},
}
