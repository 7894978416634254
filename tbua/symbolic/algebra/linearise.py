"""Values and slopes of expressions where some compartments are empty, approached from above."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import sympy as sp

from tbua.expressions.functions import SMOOTH, Absolute, Floor, Maximum, Minimum, Select, Step, TableValue, symbol
from tbua.expressions.numeric import as_float
from tbua.model.model import Model
from tbua.symbolic.algebra.budget import attempt, size
from tbua.symbolic.algebra.forms import is_negated
from tbua.symbolic.algebra.signs import ValueRange, bounds
from tbua.symbolic.algebra.terms import names_in

_LONGEST_LIMIT = 80
_ZERO, _ONE = sp.S.Zero, sp.S.One
_ARGUMENT = sp.Dummy(real=True)


class NotDifferentiable(Exception):
    """Raised where an expression has no linear approximation at the point."""


class Linear(NamedTuple):
    value: sp.Expr
    slopes: Mapping[str, sp.Expr]


class Linearisation:
    """Expands expressions about the point where the `empty` names are 0, with slopes along the `moving` ones.

    One pass that knows the zeros is far cheaper than a Jacobian into which they are put afterwards.
    """

    def __init__(self, model: Model, empty: Collection[str], moving: Collection[str] = ()) -> None:
        self._valid = {name: parameter.valid for name, parameter in model.parameters.items()}
        self._empty, self._moving = frozenset(empty), frozenset(moving)
        self._known: dict[sp.Expr, Linear] = {}

    def __call__(self, node: sp.Expr) -> Linear:
        if names_in(node).isdisjoint(self._empty):
            return Linear(node, {})
        if node not in self._known:
            try:
                self._known[node] = self._expand(node)
            except NotDifferentiable:
                # A part may be 0/0 where the whole is not.
                self._known[node] = self._by_limit(node)
        return self._known[node]

    def value(self, node: sp.Expr) -> sp.Expr:
        """Return an expression's value at the point; NaN where it has none."""
        try:
            return self(node).value
        except NotDifferentiable:
            return sp.nan

    def _expand(self, node: sp.Expr) -> Linear:
        if node.is_Symbol:
            return Linear(_ZERO, {node.name: _ONE} if node.name in self._moving else {})
        if node.func is Select:
            return self._selected(*node.args)
        parts = [self(part) for part in node.args]
        values = [part.value for part in parts]
        if node.is_Add:
            return Linear(sp.Add(*values), _chain((_ONE, part) for part in parts))
        if node.is_Mul:
            others = ((sp.Mul(*values[:i], *values[i + 1 :]), part) for i, part in enumerate(parts) if part.slopes)
            return Linear(sp.Mul(*values), _chain(others))
        if node.is_Pow:
            return _power(*parts)
        if node.func in (Step, Absolute, sp.Abs, Maximum, Minimum):
            return _kink(node.func, parts, self._valid)
        if node.func is Floor:
            return _floor(parts[0], self._valid)
        value = node.func(*values)
        if node.func is TableValue:
            return Linear(value, _chain([(value.fdiff(), parts[1])]))
        if _is_undefined(value):
            raise NotDifferentiable
        slope = node.func(_ARGUMENT).fdiff().xreplace({_ARGUMENT: values[0]})
        if parts[0].slopes and _is_undefined(slope):
            raise NotDifferentiable
        # These functions stay unevaluated, but a 0 must be seen as one.
        is_zero = node.func in SMOOTH and values[0].is_Integer and as_float(value) == 0
        return Linear(_ZERO if is_zero else value, _chain([(slope, parts[0])]))

    def _selected(self, test: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> Linear:
        condition = self(test).value
        if condition.is_number:
            return self(otherwise if condition.is_zero else then)
        first, second = self(then), self(otherwise)
        names = {**first.slopes, **second.slopes}
        slopes = {x: Select(condition, first.slopes.get(x, _ZERO), second.slopes.get(x, _ZERO)) for x in names}
        return Linear(Select(condition, first.value, second.value), slopes)

    def _by_limit(self, node: sp.Expr) -> Linear:
        found = attempt(lambda: self._along_rays(node)) if size(node) <= _LONGEST_LIMIT else None
        if found is None:
            raise NotDifferentiable
        return found

    def _along_rays(self, node: sp.Expr) -> Linear | None:
        """Return the expansion along every ray into the point, if the rays agree on one."""
        distance = sp.Dummy(positive=True)
        rays = {name: sp.Dummy(positive=True) for name in sorted(names_in(node) & self._empty)}
        along = node.xreplace({symbol(name): distance * ray for name, ray in rays.items()})
        value = _limit(along, distance)
        slope = _limit((along - value) / distance, distance) if self._moving else _ZERO
        slopes = {name: sp.cancel(slope.diff(ray)) for name, ray in rays.items() if name in self._moving}
        if _is_undefined(slope) or any(_is_undefined(x) or x.has(*rays.values()) for x in [value, *slopes.values()]):
            return None
        return Linear(value, {name: x for name, x in slopes.items() if x is not _ZERO})


def _limit(expression: sp.Expr, distance: sp.Symbol) -> sp.Expr:
    if _is_undefined(expression):
        return sp.nan
    if expression.is_rational_function(distance):
        return sp.cancel(sp.cancel(expression).xreplace({distance: _ZERO}))
    if any(kink.has(distance) for kink in expression.atoms(Step, Absolute, Maximum, Minimum, Floor)):
        return sp.nan
    try:
        return sp.limit(expression, distance, 0)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return sp.nan


def _is_undefined(expression: sp.Expr) -> bool:
    return bool(expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.Limit, sp.sign, sp.AccumBounds))


def _chain(parts: Iterable[tuple[sp.Expr, Linear]]) -> dict[str, sp.Expr]:
    terms = defaultdict(list)
    for factor, part in parts:
        if factor is not _ZERO:
            for name, slope in part.slopes.items():
                terms[name].append(factor * slope)
    return {name: total for name, each in terms.items() if (total := sp.Add(*each)) is not _ZERO}


def _power(base: Linear, exponent: Linear) -> Linear:
    x, n = base.value, exponent.value
    if x is _ZERO:
        if exponent.slopes or (n.is_number and (n <= 0 or (n < 1 and base.slopes))):
            raise NotDifferentiable
        return Linear(_ZERO, _chain([(n * x ** (n - 1), base)]))
    parts = [(n * x ** (n - 1), base)] if base.slopes else []
    parts += [(x**n * sp.log(x), exponent)] if exponent.slopes else []
    return Linear(x**n, _chain(parts))


def _floor(argument: Linear, valid: Mapping[str, ValueRange]) -> Linear:
    if not argument.value.is_integer:
        return Linear(Floor(argument.value), {})
    # On a jump, as in ceil(I), the side is the one that a little infection leads to.
    return Linear(argument.value - 1 + _kink(Step, [Linear(_ZERO, argument.slopes)], valid).value, {})


def _kink(function: type, parts: list[Linear], valid: Mapping[str, ValueRange]) -> Linear:
    first, second = parts if len(parts) == 2 else (parts[0], Linear(_ZERO, {}))
    gap = first.value - second.value
    if gap is _ZERO:
        # On the kink itself, as in max(0, I), the side is the one that a little infection leads to.
        slopes = _chain([(_ONE, first), (-_ONE, second)]).values()
        if len(set(map(is_negated, slopes))) > 1:
            raise NotDifferentiable
        gap = sp.Add(*slopes)
    low, high = bounds(gap, valid)
    above = _ONE if low >= 0 else _ZERO if high < 0 else Step(gap)
    if function is Step:
        return Linear(above, {})
    if function in (Absolute, sp.Abs):
        return Linear(Absolute(first.value), _chain([(2 * above - 1, first)]))
    share = above if function is Maximum else 1 - above
    value = function(first.value, second.value)
    if low >= 0 or high <= 0 or first.value == second.value:
        value = first.value if (low >= 0) == (function is Maximum) else second.value
    return Linear(value, _chain([(share, first), (1 - share, second)]))
