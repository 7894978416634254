"""Identities decided by exact arithmetic at a pseudo-random point, modulo a prime.

Equal rational functions have equal fingerprints, however they are written. Unequal ones of degree d share one with
probability d/2^61 (Schwartz-Zippel). Other functions count as unknowns, so sin² + cos² = 1 goes unnoticed.
"""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from tbua.expressions.functions import symbol

PRIME = 2**61 - 1


def scramble(*parts: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()) % PRIME


class Fingerprints:
    """The values of expressions at one point. `fixed` moves that point along some names."""

    def __init__(self, fixed: Mapping[str, int] | None = None) -> None:
        self._known: dict[sp.Expr, int] = {symbol(name): value for name, value in (fixed or {}).items()}

    def define(self, name: str, value: int) -> None:
        self._known[symbol(name)] = value

    def __call__(self, node: sp.Expr) -> int:
        value = self._known.get(node)
        if value is None:
            value = self._known[node] = self._compute(node) % PRIME
        return value

    def _compute(self, node: sp.Expr) -> int:
        if node.is_Rational:
            return int(node.p) * pow(int(node.q), PRIME - 2, PRIME)
        if node.is_Float:
            return self(sp.Rational(node))
        if node.is_Atom:
            return scramble(node.name if node.is_Symbol else type(node).__name__)
        parts = [self(part) for part in node.args]
        if node.is_Add:
            return sum(parts)
        if node.is_Mul:
            return math.prod(parts)
        if node.is_Pow and node.exp.is_Integer and (parts[0] or node.exp.p > 0):
            return pow(parts[0], int(node.exp), PRIME)
        return scramble(type(node).__name__, *parts)


def is_zero(expression: sp.Expr) -> bool:
    return Fingerprints()(expression) == 0


def depends_on(expression: sp.Expr, names: Iterable[str]) -> bool:
    return Fingerprints()(expression) != Fingerprints({name: scramble(name, "moved") for name in names})(expression)


def rank_and_determinant(matrix: Sequence[Sequence[int]]) -> tuple[int, int]:
    """Return the rank and the determinant of a square matrix of fingerprints."""
    rows = [list(row) for row in matrix]
    rank, determinant = 0, 1
    for column in range(len(rows)):
        index = next((i for i, row in enumerate(rows) if row[column] % PRIME), None)
        if index is None:
            determinant = 0
            continue
        pivot = rows.pop(index)
        rank, determinant = rank + 1, (-1) ** index * determinant * pivot[column] % PRIME
        inverse = pow(pivot[column], -1, PRIME)
        for row in rows:
            if factor := row[column] * inverse % PRIME:
                row[column:] = [(a - factor * b) % PRIME for a, b in zip(row[column:], pivot[column:], strict=True)]
    return rank, determinant
