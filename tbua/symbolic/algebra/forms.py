"""Algebra that keeps formulas as a paper writes them: products of the model's own sums, over one denominator.

SymPy's `factor` and `solve` multiply everything out first, and their time cannot be foreseen.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.graphs import strong_components
from tbua.symbolic.algebra.identity import is_zero
from tbua.symbolic.algebra.terms import multiplied_out, names_in, sum_of

FormulaMatrix = Mapping[str, Mapping[str, sp.Expr]]  # row -> column -> entry, without the zeros

LONGEST_FORMULA = 300
_LARGEST_DETERMINANT = 6
_MOST_TERMS_TO_TRY = 32


def is_negated(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def powers(product: sp.Expr) -> tuple[sp.Expr, Counter[sp.Expr]]:
    """Split a product into its number and each factor's whole exponent. A sum of negative terms gives up its sign."""
    number, rest = product.as_coeff_Mul()
    exponents: Counter[sp.Expr] = Counter()
    for factor in sp.Mul.make_args(rest):
        base, exponent = (factor.base, int(factor.exp)) if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
        if base.is_Add and all(map(is_negated, base.args)):
            base, number = -base, -number if exponent % 2 else number
        if base is not sp.S.One:
            exponents[base] += exponent
    return number, exponents


def product_of(*factors: sp.Expr) -> sp.Expr:
    number, exponents = powers(sp.Mul(*factors))
    for base in [x for x in exponents if x.is_Add and is_negated(x.as_coeff_Add()[0])]:  # 1 - p, not p - 1
        number, exponents[-base] = -number if exponents[base] % 2 else number, exponents[-base] + exponents.pop(base)
    return _rebuild(number, exponents)


def _rebuild(number: sp.Expr, exponents: Mapping[sp.Expr, int]) -> sp.Expr:
    return sp.Mul(number, *(base**exponent for base, exponent in exponents.items()))


def combine(terms: Iterable[sp.Expr]) -> sp.Expr:
    """Return the sum, over one denominator and with the common factors in front."""
    total = sp.Add(*terms)
    if size(total) > 4 * LONGEST_FORMULA:
        raise NoClosedForm
    common, rest = _common_factor(total)
    if rest.is_Add and _count_terms(rest) <= _MOST_TERMS_TO_TRY:
        shorter = sp.Mul(*_common_factor(sum_of(multiplied_out(rest))))
        rest = min(rest, shorter, key=size)
    return product_of(common, rest)


def _common_factor(total: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    if not total.is_Add:
        return sp.S.One, total
    terms = [powers(term) for term in total.args]
    bases = dict.fromkeys(base for _, exponents in terms for base in exponents)
    common = {base: least for base in bases if (least := min(exponents[base] for _, exponents in terms))}
    for _, exponents in terms:
        exponents.subtract(common)
    return _rebuild(sp.S.One, common), sp.Add(*(_rebuild(*term) for term in terms))


def _count_terms(expression: sp.Expr) -> int:
    if expression.is_Add:
        return sum(map(_count_terms, expression.args))
    if expression.is_Mul:
        return math.prod(map(_count_terms, expression.args))
    if expression.is_Pow and expression.exp.is_Integer and expression.exp.p > 0:
        return _count_terms(expression.base) ** min(int(expression.exp), 8)
    return 1


def substitute(expression: sp.Expr, formulas: Mapping[str, sp.Expr]) -> sp.Expr:
    """Replace names by formulas. The sums that change are combined, so that S/(S + V) loses their common factor."""
    if names_in(expression).isdisjoint(formulas):
        return expression
    if expression.is_Symbol:
        return formulas[expression.name]
    parts = [substitute(part, formulas) for part in expression.args]
    return combine(parts) if expression.is_Add else expression.func(*parts)


def always_empty(equations: Mapping[str, sp.Expr], state: Mapping[str, float]) -> dict[str, sp.Expr]:
    """Return 0 for each empty compartment of a steady state, unless it is empty only because a value is 0."""
    empty = {name: sp.S.Zero for name, value in state.items() if not value}
    while fed := [name for name in empty if not is_zero(substitute(equations[name], empty))]:
        empty = {name: zero for name, zero in empty.items() if name not in fed}
    return empty


def determinant(rows: Sequence[Sequence[sp.Expr]]) -> sp.Expr:
    if len(rows) == 1:
        return rows[0][0]
    return combine(
        product_of(sp.Integer(-1) ** j, entry, determinant([[*row[:j], *row[j + 1 :]] for row in rows[1:]]))
        for j, entry in enumerate(rows[0])
        if entry is not sp.S.Zero
    )


def solve_linear(matrix: FormulaMatrix, right: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Return the x with matrix·x = right.

    Cramer's rule on each cycle divides by its determinant alone, so the formulas hold wherever the matrix is regular.
    """
    solution: dict[str, sp.Expr] = {}
    for group in strong_components(matrix):
        known = [
            combine(
                [right.get(i, sp.S.Zero), *(product_of(-x, solution[j]) for j, x in matrix[i].items() if j in solution)]
            )
            for i in group
        ]
        if len(group) > _LARGEST_DETERMINANT:
            raise NoClosedForm
        rows = [[matrix[i].get(j, sp.S.Zero) for j in group] for i in group]
        below = determinant(rows)
        if below is sp.S.Zero:
            raise NoClosedForm
        for j, name in enumerate(group):
            above = determinant([[*row[:j], x, *row[j + 1 :]] for row, x in zip(rows, known, strict=True)])
            solution[name] = product_of(above, 1 / below)
    return solution
