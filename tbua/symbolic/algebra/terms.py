"""Expressions multiplied out into terms."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce

import sympy as sp

Coefficients = Mapping[sp.Expr, sp.Expr]  # a product of the variables -> its coefficient

_MOST_TERMS = 1_000
_HIGHEST_POWER = 4


@lru_cache(maxsize=65_536)
def names_in(expression: sp.Expr) -> frozenset[str]:
    if expression.is_Symbol:
        return frozenset([expression.name])
    return names_in_all(expression.args)


def names_in_all(expressions: Iterable[sp.Expr]) -> frozenset[str]:
    return frozenset().union(*map(names_in, expressions))


@lru_cache(maxsize=16_384)
def terms_in(expression: sp.Expr, variables: frozenset[str]) -> Coefficients:
    """Return the expression as a sum over products of `variables`, with coefficients that are free of them.

    A function, a denominator or a product too large to multiply out stays whole, as one factor.
    """
    if names_in(expression).isdisjoint(variables):
        return _gather([(sp.S.One, expression)])
    if expression.is_Add:
        return _gather(pair for part in expression.args for pair in terms_in(part, variables).items())
    if expression.is_Mul:
        return reduce(_multiply, (terms_in(part, variables) for part in expression.args))
    if expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp.p <= _HIGHEST_POWER:
        return reduce(_multiply, [terms_in(expression.base, variables)] * int(expression.exp))
    return {expression: sp.S.One}


def sum_of(terms: Coefficients) -> sp.Expr:
    return sp.Add(*(coefficient * product for product, coefficient in terms.items()))


def multiplied_out(expression: sp.Expr) -> Coefficients:
    """Return the expression as a sum over products of all its names, with numbers for coefficients."""
    return terms_in(expression, names_in(expression))


def _multiply(first: Coefficients, second: Coefficients) -> Coefficients:
    if len(first) * len(second) > _MOST_TERMS:
        return {sum_of(first) * sum_of(second): sp.S.One}
    return _gather((a * b, x * y) for a, x in first.items() for b, y in second.items())


def _gather(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> Coefficients:
    coefficients = defaultdict(list)
    for product, coefficient in pairs:
        coefficients[product].append(coefficient)
    sums = {product: sp.Add(*parts) for product, parts in coefficients.items()}
    return {product: coefficient for product, coefficient in sums.items() if coefficient is not sp.S.Zero}
