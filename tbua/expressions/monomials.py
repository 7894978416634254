"""Sums and products in which nothing combines, built directly.

Nearly all of a stratified model is of this kind, and SymPy would spend most of the reading on looking for what
to simplify. The results equal SymPy's own, whose order of terms the keys here repeat: a test holds them to it.
They are made by SymPy's private `_from_args`, since with `evaluate=False` a large model takes a fifth longer to read.
"""

from collections.abc import Sequence

import sympy as sp

SortKey = tuple[object, ...]


def plain_product(operands: Sequence[sp.Expr]) -> sp.Expr | None:
    """Return the product; None unless it is of different names or reciprocals, and at most one fraction and one sum."""
    numbers, sums, factors = [], [], {}
    for operand in operands:
        for factor in operand.args if operand.is_Mul else (operand,):
            if factor.is_Rational:
                numbers.append(factor)
            elif factor.is_Add:
                sums.append(factor)
            elif (key := _factor_key(factor)) is None or key[1] in factors:
                return None
            else:
                factors[key[1]] = key, factor
    if len(numbers) > 1 or len(sums) > 1 or len(factors) + len(sums) < 2 or sp.S.Zero in numbers:
        return None
    ordered = [factor for _, factor in sorted(factors.values())]
    return sp.Mul._from_args((*(number for number in numbers if number is not sp.S.One), *ordered, *sums), True)


def plain_sum(operands: Sequence[sp.Expr]) -> sp.Expr | None:
    """Return the sum; None unless its terms are different products of names and reciprocals, added or subtracted."""
    terms: dict[SortKey, tuple[SortKey, sp.Expr]] = {}
    for operand in operands:
        for term in operand.args if operand.is_Add else (operand,):
            factors = term.args if term.is_Mul else (term,)
            is_negated = factors[0] is sp.S.NegativeOne
            names = tuple(map(_factor_key, factors[is_negated:]))
            if not names or None in names or names in terms:
                return None
            keys = ((0, ""), *names) if is_negated else names
            terms[names] = (len(keys), keys), term
    return sp.Add._from_args(tuple(term for _, term in sorted(terms.values())), True) if len(terms) > 1 else None


def _factor_key(factor: sp.Expr) -> tuple[int, str] | None:
    if type(factor) is sp.Symbol:
        return 1, factor.name
    if factor.is_Pow and factor.exp is sp.S.NegativeOne and type(factor.base) is sp.Symbol:
        return 2, factor.base.name
    return None
