"""The symbols and the functions that a model's expressions are made of, as SymPy objects.

SymPy's own Abs, Min, Max and Heaviside reason about complex values and order, which is slow, and
differentiate into distributions; its sin(asin(x)) is x, for any x. These stay unevaluated until their
arguments are numbers. The language's other functions are built from them, in `calls.py`.
"""

from functools import lru_cache
from typing import ClassVar

import sympy as sp

# x/49 is computed as x*(1/49), which is under 1 at x = 49. So Floor is floor(x + abs(x)*FLOOR_SLACK).
FLOOR_SLACK = 2.0**-51


@lru_cache(maxsize=2**18)
def symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


TIME = symbol("t")


def exact(number: float) -> sp.Expr:
    """Return a float as the fraction that its shortest decimal form spells: 1/10 for 0.1."""
    return sp.Rational(repr(float(number)))


def _are_real_numbers(*values: sp.Expr) -> bool:
    return all(value.is_number and value.is_comparable for value in values)


class Step(sp.Function):
    """1 from 0 on, else 0."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.Integer(1 if x >= 0 else 0) if _are_real_numbers(x) else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Absolute(sp.Function):
    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return abs(x) if _are_real_numbers(x) else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 * Step(self.args[0]) - 1


class Maximum(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return max(a, b) if _are_real_numbers(a, b) else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        first = Step(self.args[0] - self.args[1])
        return first if argindex == 1 else 1 - first


class Minimum(sp.Function):
    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return min(a, b) if _are_real_numbers(a, b) else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        first = Step(self.args[1] - self.args[0])
        return first if argindex == 1 else 1 - first


class Floor(sp.Function):
    """The largest whole number that is not above x. It jumps at every whole number."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.floor(x) if _are_real_numbers(x) else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Select(sp.Function):
    """The second argument where the first is not 0, else the third. The one that is not taken may be NaN.

    The condition is made of Step and Floor, so it is constant between their jumps and adds no jump of its own.
    """

    @classmethod
    def eval(cls, condition: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if _are_real_numbers(condition):
            return otherwise if condition.is_zero else then
        return then if then == otherwise else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        # The chain rule would multiply the slope of the branch that is not taken by 0, and keep its NaN.
        condition, then, otherwise = self.args
        return Select(condition, then.diff(variable), otherwise.diff(variable))


class Smooth(sp.Function):
    """A smooth function of one argument, whose `name` is that in the language, in C and in `math`."""

    name: ClassVar[str]

    def _eval_evalf(self, bits: int) -> sp.Expr | None:
        (x,), base = self.args, self.name.removeprefix("log")
        if not x.is_number:
            return None
        return (sp.log(x, int(base)) if base.isdigit() else getattr(sp, self.name)(x)).evalf(bits // 3 + 1)


class Log10(Smooth):
    name = "log10"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (self.args[0] * sp.log(10))


class Log2(Smooth):
    name = "log2"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (self.args[0] * sp.log(2))


class Asin(Smooth):
    name = "asin"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / sp.sqrt(1 - self.args[0] ** 2)


class Acos(Smooth):
    name = "acos"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -1 / sp.sqrt(1 - self.args[0] ** 2)


class Atan(Smooth):
    name = "atan"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (1 + self.args[0] ** 2)


class Sinh(Smooth):
    name = "sinh"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return (sp.exp(self.args[0]) + sp.exp(-self.args[0])) / 2


class Tanh(Smooth):
    name = "tanh"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 - self**2


class TableValue(sp.Function):
    """TableValue(table, x): a time table read at x. `table` is the symbol of its name, and stands for no number."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return TableSlope(*self.args, 1) if argindex == 2 else sp.S.Zero


class TableSlope(sp.Function):
    """TableSlope(table, x, order): a derivative of TableValue with respect to x. No file can write it."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        table, x, order = self.args
        return TableSlope(table, x, order + 1) if argindex == 2 else sp.S.Zero


class Call(sp.Function):
    """Call(name, *arguments), in a printed line alone: a time table, a comparison, or a function built from others."""


class Total(sp.Function):
    """Total(x, *loops), in a printed line alone: `sum(x)`. Each loop is a symbol such as `b in age`."""


# Each of these changes branch where one expression changes sign.
NON_SMOOTH = (Step, Absolute, Maximum, Minimum)
SMOOTH = (Log10, Log2, Asin, Acos, Atan, Sinh, Tanh)

# As a model file spells them. SymPy writes its own Abs for sqrt(x^2).
NAMES: dict[type, str] = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.Abs: "abs", Absolute: "abs"}
NAMES |= {Step: "step", Floor: "floor", Maximum: "max", Minimum: "min", Select: "ifelse"}
NAMES |= {function: function.name for function in SMOOTH}
