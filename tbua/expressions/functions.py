"""The symbols and the non-smooth functions of the expression language, as SymPy objects.

SymPy's own Abs, Min, Max and Heaviside reason about complex values and order, which is slow, and
differentiate into distributions. These stay unevaluated until their arguments are numbers.
"""

import sympy as sp


def symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


TIME = symbol("t")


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


NON_SMOOTH = (Step, Absolute, Maximum, Minimum)
