"""Proofs that an expression is not negative wherever its names are positive, in exact arithmetic.

It is put over one denominator, and is proved if no coefficient of its numerator is then negative. That is sufficient
and not necessary: False means only that there is no such proof.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import sympy as sp
from sympy.polys.rings import PolyElement, ring

from tbua.symbolic.algebra.budget import NoClosedForm, size
from tbua.symbolic.algebra.signs import bounds
from tbua.symbolic.algebra.terms import names_in

Quotient = tuple[PolyElement, Counter[PolyElement]]  # a numerator, and the power of each factor below it
Share = tuple[str, ...]  # one name, or several whose sum is meant

# Products of two terms, for one inequality and for all of a prover's. A count, and no clock, ends the work.
_MOST_PRODUCTS, _MOST_IN_ALL = 6_000, 40_000
_LONG = 60  # a sum of this size is first tried term by term
_HIGHEST_POWER = 8


class Prover:
    """Proves signs. Where that takes it, it assumes that some of the `shares` are under 1, and lists them."""

    def __init__(self, shares: Sequence[Share] = ()) -> None:
        self._shares, self._products_left = shares, _MOST_IN_ALL
        self.below_one: set[Share] = set()

    def is_nonnegative(self, expression: sp.Expr) -> bool:
        return self._proves(expression, strictly=False)

    def is_positive(self, expression: sp.Expr) -> bool:
        return self._proves(expression, strictly=True)

    def _proves(self, expression: sp.Expr, strictly: bool) -> bool:
        if expression.is_Rational:
            return bool(expression.p > 0 if strictly else expression.p >= 0)
        if _is_plainly_positive(expression):
            return True
        if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Derivative, sp.Subs, sp.sign):
            return False
        if expression.is_Mul and any(map(_is_plainly_positive, expression.args)):
            return self._proves(sp.Mul(*(x for x in expression.args if not _is_plainly_positive(x))), strictly)
        before = set(self.below_one)
        if expression.is_Add and size(expression) > _LONG and all(self._proves(x, strictly) for x in expression.args):
            return True
        self.below_one = set(before)
        if not (is_proved := self._by_coefficients(expression, strictly)):
            self.below_one = before
        return is_proved

    def _by_coefficients(self, expression: sp.Expr, strictly: bool) -> bool:
        allowed = min(_MOST_PRODUCTS, self._products_left)
        form = _RationalForm(expression, allowed)
        try:
            above, below = form.quotient(expression)
            for factor, power in below.items():
                if not self._has_sign(factor, form, strictly=True):
                    if not self._has_sign(-factor, form, strictly=True):
                        return False
                    above *= (-1) ** power
            return self._has_sign(above, form, strictly)
        except NoClosedForm:
            return False
        finally:
            self._products_left -= allowed - form.products_left

    def _has_sign(self, polynomial: PolyElement, form: "_RationalForm", strictly: bool) -> bool:
        """Return whether a polynomial is proved not negative, or positive. If it is, what that took is assumed."""
        places = {x.name: i for i, x in enumerate(form.generators) if x.is_Symbol and polynomial.degree(i) > 0}
        left = {share: [places[x] for x in share] for share in self._shares if places.keys() >= set(share)}
        used = []
        while negatives := _negatives(polynomial):
            tried = {share: form.below_one(polynomial, indices) for share, indices in left.items()}
            helping = [share for share in tried if _negatives(tried[share]) < negatives]
            if not helping:
                return False
            best = min(helping, key=lambda share: (len(share), _negatives(tried[share]), share not in self.below_one))
            polynomial, left = tried[best], {x: indices for x, indices in left.items() if set(x).isdisjoint(best)}
            used.append(best)
        if strictly and not form.has_positive_term(polynomial):
            return False
        self.below_one.update(used)
        return True


def _negatives(polynomial: PolyElement) -> int:
    return sum(coefficient < 0 for coefficient in polynomial.values())


def _is_plainly_positive(expression: sp.Expr) -> bool:
    if expression.is_Add or expression.is_Mul:
        return all(map(_is_plainly_positive, expression.args))
    if expression.is_Pow:
        return _is_plainly_positive(expression.base)
    return bool(expression.is_Symbol or (expression.is_Rational and expression.p > 0))


def _is_arithmetic(expression: sp.Expr) -> bool:
    is_power = expression.is_Pow and expression.exp.is_Integer and abs(expression.exp.p) <= _HIGHEST_POWER
    return bool(expression.is_Add or expression.is_Mul or is_power)


def _leaves(expression: sp.Expr) -> Iterator[sp.Expr]:
    if _is_arithmetic(expression):
        for part in expression.args:
            yield from _leaves(part)
    elif not expression.is_Rational:
        yield expression


class _RationalForm:
    """Expressions as quotients of polynomials. Any other function stands for an unknown value within its bounds."""

    def __init__(self, expression: sp.Expr, most_products: int) -> None:
        self.products_left = most_products
        self.generators = sorted(set(_leaves(expression)), key=lambda x: x.name if x.is_Symbol else str(x))
        self._ring, *unknowns = ring([f"x{i}" for i in range(len(self.generators))], sp.QQ)
        self._reaches_both_bounds = False
        self._unknowns, self._known = dict(zip(self.generators, unknowns, strict=True)), dict[sp.Expr, Quotient]()

    def has_positive_term(self, polynomial: PolyElement) -> bool:
        """Return whether some term is free of the functions, whose unknowns may be 0."""
        functions = [i for i, x in enumerate(self.generators) if not x.is_Symbol]
        return not self._reaches_both_bounds and any(not any(term[i] for i in functions) for term in polynomial)

    def _leaf(self, leaf: sp.Expr, unknown: PolyElement) -> Quotient:
        if leaf.is_Symbol:
            return unknown, Counter()
        low, high = bounds(leaf, dict.fromkeys(names_in(leaf), (0.0, math.inf)))
        if not math.isfinite(low):
            raise NoClosedForm
        if not math.isfinite(high):
            return math.floor(low) + unknown, Counter()
        # The lower bound is the limit of a large unknown, which an exponential never reaches.
        self._reaches_both_bounds |= not (isinstance(leaf, sp.exp) or low > math.floor(low))
        return math.ceil(high) + math.floor(low) * unknown, Counter([1 + unknown])

    def quotient(self, expression: sp.Expr) -> Quotient:
        if expression not in self._known:
            self._known[expression] = self._quotient(expression)
        return self._known[expression]

    def _quotient(self, expression: sp.Expr) -> Quotient:
        if expression.is_Rational:
            return self._ring(sp.QQ(expression.p, expression.q)), Counter()
        if expression in self._unknowns:
            return self._leaf(expression, self._unknowns[expression])
        if expression.is_Pow:
            (above, below), power = self.quotient(expression.base), int(expression.exp)
            if power < 0:
                above, below = self._product(below), Counter([above])
            return self._product({above: abs(power)}), Counter({x: n * abs(power) for x, n in below.items()})
        parts = [self.quotient(part) for part in expression.args]
        if expression.is_Mul:
            return reduce(self._times, (above for above, _ in parts)), sum((below for _, below in parts), Counter())
        common = reduce(Counter.__or__, (below for _, below in parts))
        return sum(self._times(above, self._product(common - below)) for above, below in parts), common

    def _product(self, factors: Mapping[PolyElement, int]) -> PolyElement:
        return reduce(self._times, Counter(factors).elements(), self._ring.one)

    def below_one(self, polynomial: PolyElement, indices: Sequence[int]) -> PolyElement:
        """Return the numerator after each of these p is replaced by p/(1 + Σp), which gives all with Σp < 1."""
        powers = {term: sum(term[i] for i in indices) for term in polynomial}
        degree, whole = max(powers.values()), 1 + sum(self._ring.gens[i] for i in indices)
        parts = ({x: c for x, c in polynomial.items() if powers[x] == power} for power in range(degree + 1))
        return sum(self._times(self._ring.from_dict(part), whole ** (degree - i)) for i, part in enumerate(parts))

    def _times(self, first: PolyElement, second: PolyElement) -> PolyElement:
        if len(first) * len(second) > self.products_left:
            raise NoClosedForm
        self.products_left -= len(first) * len(second)
        return first * second
