"""The times at which the solver must stop, read from the expressions."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product

import sympy as sp

from tbua.expressions.functions import NON_SMOOTH, TIME, Absolute, Maximum, Minimum, Step

Line = tuple[sp.Expr, sp.Expr]  # slope, intercept
States = frozenset[sp.Symbol]

_MOST_PIECES = 256


def switch(function: sp.Expr) -> sp.Expr:
    """The expression whose sign picks the branch of a non-smooth function."""
    return function.args[0] - function.args[1] if isinstance(function, Maximum | Minimum) else function.args[0]


@lru_cache(maxsize=4096)
def pieces(expression: sp.Expr, states: States) -> tuple[Line, ...]:
    """Every line in t that the expression can follow; none unless it is piecewise linear in t and free of states."""
    symbols = expression.free_symbols
    if symbols & states:
        return ()
    if TIME not in symbols:
        return ((sp.S.Zero, expression),)
    if expression == TIME:
        return ((sp.S.One, sp.S.Zero),)
    parts = [pieces(argument, states) for argument in expression.args]
    return tuple(dict.fromkeys(_join(expression, parts))) if all(parts) else ()


def _join(expression: sp.Expr, parts: list[tuple[Line, ...]]) -> list[Line]:
    if isinstance(expression, Step):
        return [(sp.S.Zero, sp.S.Zero), (sp.S.Zero, sp.S.One)]
    if isinstance(expression, Absolute | sp.Abs):
        return [(sign * slope, sign * intercept) for slope, intercept in parts[0] for sign in (1, -1)]
    if isinstance(expression, Maximum | Minimum):
        return [*parts[0], *parts[1]]
    if not (expression.is_Add or expression.is_Mul):
        return []
    lines = list(parts[0])
    for part in parts[1:]:
        pairs = list(product(lines, part))
        if len(pairs) > _MOST_PIECES or (expression.is_Mul and any(a != 0 and c != 0 for (a, _), (c, _) in pairs)):
            return []
        joined = [(a + c, b + d) if expression.is_Add else (a * d + b * c, b * d) for (a, b), (c, d) in pairs]
        lines = list(dict.fromkeys(joined))
    return lines


def _functions_of_time(expressions: Iterable[sp.Expr]) -> Iterator[sp.Expr]:
    for expression in expressions:
        if expression.has(TIME):
            yield from (node for node in sp.preorder_traversal(expression) if node.is_Function or node.is_Pow)


def stop_times(expressions: Iterable[sp.Expr], states: States) -> tuple[sp.Expr, ...]:
    """Kinks and jumps, and the centres of smooth pulses and switches, such as 20 in exp(-(t - 20)^2)."""
    times: list[sp.Expr] = []
    for node in _functions_of_time(expressions):
        if not isinstance(node, sp.sin | sp.cos):
            argument = switch(node) if isinstance(node, NON_SMOOTH) else node.args[0]
            times += [-intercept / slope for slope, intercept in pieces(argument, states) if slope != 0]
    return tuple(dict.fromkeys(times))


def unmarked_switches(expressions: Iterable[sp.Expr], states: States) -> list[sp.Expr]:
    """The expressions whose sign changes at a kink or jump that no stop marks."""
    found = {switch(node) for expression in expressions for node in expression.atoms(*NON_SMOOTH, sp.Abs)}
    return sorted((sign for sign in found if not pieces(sign, states)), key=sp.default_sort_key)


def angular_frequencies(expressions: Iterable[sp.Expr], states: States) -> tuple[sp.Expr, ...]:
    waves = [node for node in _functions_of_time(expressions) if isinstance(node, sp.sin | sp.cos)]
    return tuple(dict.fromkeys(slope for wave in waves for slope, _ in pieces(wave.args[0], states) if slope != 0))
