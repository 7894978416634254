"""Expressions laid out as a paper writes them, here in the model file's own language."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import sympy as sp

from tbua.expressions.calls import COMPARISONS, COMPOSITE
from tbua.expressions.functions import (
    NAMES,
    Call,
    Maximum,
    Minimum,
    TableValue,
    Total,
    symbol,
)
from tbua.model.model import Model
from tbua.results.typeset import NAUGHT, STAR, split_element
from tbua.symbolic.algebra.forms import is_negated, powers
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.structure import changing_names, is_small


class Notation:
    """Writes text that the model file's parser reads back. Subclasses typeset the same layout."""

    plus, minus, negative = " + ", " - ", "-"

    def __init__(self, model: Model) -> None:
        names = [*model.parameters, *model.constants, *model.time_tables, "t", *model.definitions, *model.compartments]
        # By bare names, so that `S[age]` in a line has the place of its elements.
        self._places = {name: place for place, name in enumerate(dict.fromkeys(map(_bare, names)))}
        self._changing = {*map(_bare, changing_names(model)), *([] if "each" in self._places else ["each"])}

    def name(self, name: str) -> str:
        return name

    def number(self, digits: str) -> str:
        return digits

    def bracket(self, inner: str) -> str:
        return f"({inner})"

    def product(self, factors: Sequence[str]) -> str:
        return "*".join(factors)

    def fraction(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str:
        divisor = self.factors(below)
        return f"{self.factors(above)}/{self.bracket(divisor) if len(below) > 1 else divisor}"

    def power(self, base: str, exponent: sp.Expr) -> str:
        return f"{base}^{self.operand(exponent)}"

    def call(self, function: str, arguments: Sequence[str]) -> str:
        return f"{function}({', '.join(arguments)})"

    def table(self, name: str, argument: str) -> str:
        return self.name(name) + self.bracket(argument)

    def comparison(self, sign: str, left: str, right: str) -> str:
        return self.bracket(f"{left} {sign} {right}")

    def total(self, body: sp.Expr, loops: Sequence[tuple[str, str]]) -> str:
        """Write a sum. Each loop is an index and its set."""
        return f"sum({self(body)}{''.join(f' for {index} in {name}' for index, name in loops)})"

    def __call__(self, expression: sp.Expr) -> str:
        return "".join(self.terms(expression))

    def terms(self, expression: sp.Expr) -> list[str]:
        """Write each term of a sum, with its sign."""
        terms = [self._term(term) for term in sorted(sp.Add.make_args(_upright(expression)), key=self._term_order)]
        terms.sort(key=lambda term: term[0])
        text = (self.negative if terms[0][0] else "") + terms[0][1]
        return [text, *((self.minus if negated else self.plus) + term for negated, term in terms[1:])]

    def factors(self, factors: Sequence[sp.Expr]) -> str:
        return self.product([self.factor(factor) for factor in factors or [sp.S.One]])

    def operand(self, expression: sp.Expr) -> str:
        """Write an expression as the base or the exponent of a power."""
        text = self(expression)
        is_call = expression.is_Function and type(expression) is not Total
        plain = expression.is_Symbol or is_call or (expression.is_Integer and expression >= 0)
        return text if plain else self.bracket(text)

    def _term(self, term: sp.Expr) -> tuple[bool, str]:
        number, exponents = powers(term)
        above, below = list[sp.Expr](), list[sp.Expr]()
        for base in sorted(exponents, key=self._factor_order):
            factor = base if abs(exponents[base]) == 1 else sp.Pow(base, abs(exponents[base]), evaluate=False)
            if factor.is_Pow and is_negated(factor.exp):
                below.append(sp.Pow(factor.base, -factor.exp, evaluate=False))
            elif exponents[base]:
                (above if exponents[base] > 0 else below).append(factor)
        top, bottom = _split_number(abs(number), alone=not exponents)
        above, below = ([x] * (x is not sp.S.One) + factors for x, factors in ((top, above), (bottom, below)))
        return bool(number < 0), self.fraction(above, below) if below else self.factors(above)

    def factor(self, factor: sp.Expr) -> str:
        if factor.is_Symbol:
            return self.name(factor.name)
        if factor.is_Number:
            return self.number(_digits(factor))
        if factor is sp.E:
            return self.call("exp", [self.number("1")])
        if factor.is_Add or factor.is_Mul:
            return self.bracket(self(factor))
        if factor.is_Pow:
            if factor.exp == sp.S.Half:
                return self.call("sqrt", [self(factor.base)])
            return self.power(self.operand(factor.base), factor.exp)
        if type(factor) is Total:
            return self.total(factor.args[0], [tuple(loop.name.split(" in ", 1)) for loop in factor.args[1:]])
        if type(factor) in (Call, TableValue):
            return self._named_call(factor.args[0].name, [self(x) for x in factor.args[1:]])
        arguments = _flattened(factor)
        if len(arguments) < len(factor.args):
            return self.operand(arguments[0])  # max(a, a), with which the parser keeps SymPy from rewriting a
        return self.call(NAMES.get(factor.func) or factor.func.__name__, [self(x) for x in arguments])

    def _named_call(self, name: str, arguments: Sequence[str]) -> str:
        if name in COMPARISONS:
            return self.comparison(name, *arguments)
        # A time table, or a flow of each compartment.
        is_own = name not in COMPOSITE and _bare(name) in self._places
        return self.table(name, *arguments) if is_own else self.call(name, arguments)

    def _rank(self, names: Collection[str]) -> list[int]:
        return sorted(self._places.get(_bare(name), len(self._places)) for name in names)

    def _factor_order(self, factor: sp.Expr) -> tuple[bool, bool, bool, list[int], list[tuple[int, str]]]:
        """Sort parameters before compartments, names before brackets, and a ∑ last, since it reaches to the right."""
        names = names_in(factor)
        is_changing = any(_bare(name) in self._changing for name in names)
        parts = sorted((len(name), name) for name in names if _bare(name) not in self._places)  # k2 before k10
        return type(factor) is Total, is_changing, bool(names) and not factor.is_Symbol, self._rank(names), parts

    def _term_order(self, term: sp.Expr) -> tuple[bool, bool, int, list[int], list[int]]:
        """Sort terms as: a 1, constant flows, infections, the rest as declared, and any other number."""
        changing = [name for name in names_in(term) if _bare(name) in self._changing]
        return (
            term.is_Number and abs(term) != 1,
            bool(changing),
            -len(changing),
            self._rank(changing),
            self._rank(names_in(term)),
        )


def _bare(name: str) -> str:
    return split_element(name.rstrip(STAR + NAUGHT))[0]


def _upright(expression: sp.Expr) -> sp.Expr:
    """Rewrite -a*(b - c) as a*(c - b), unless that would turn 1 - p or t - 2000 round."""
    if expression.is_Mul and is_negated(expression):
        for index, factor in enumerate(expression.args):
            if factor.is_Add and any(map(is_negated, factor.args)) and -1 <= factor.as_coeff_Add()[0] <= 0:
                return -sp.Mul(*expression.args[:index], *expression.args[index + 1 :]) * -factor
    return expression


def _flattened(call: sp.Expr) -> list[sp.Expr]:
    if call.func not in (Maximum, Minimum):
        return list(call.args)
    return list(dict.fromkeys(x for y in call.args for x in (_flattened(y) if y.func is call.func else [y])))


def _split_number(number: sp.Expr, alone: bool) -> tuple[sp.Expr, sp.Expr]:
    """Return a numerator and a denominator: x/2 and 2*x/3, but 0.3*x."""
    if not number.is_Rational or max(number.p, number.q) > 10**15:
        return number, sp.S.One
    is_decimal = sp.Rational(repr(float(number))) == number
    is_part = number.p == 1 and number.q <= 4 and not alone
    return (number, sp.S.One) if is_decimal and not is_part else (sp.Integer(number.p), sp.Integer(number.q))


def _digits(number: sp.Expr) -> str:
    return repr(float(number)).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")


_notation_of = lru_cache(maxsize=16)(Notation)


def as_text(model: Model, expression: sp.Expr) -> str:
    return _notation_of(model)(expression)


def with_names(model: Model, expression: sp.Expr) -> str:
    """Return an expression as text, with sums such as N under their `where` names again."""
    sums = {x: symbol(name) for name, x in model.where.items() if x.is_Add} if is_small(model) else {}
    return as_text(model, expression.xreplace(sums))
