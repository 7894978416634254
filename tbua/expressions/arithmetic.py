"""Builds SymPy expressions from parsed parts, within the limits and without changing what they compute.

SymPy evaluates as it builds, in exact complex arithmetic. Left alone it would work out 9^9^9 digit by
digit, and turn exp(log(x)) into x, which has a value where the model has none.
"""

import math
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from tbua import limits
from tbua.errors import Problem, TbuaError
from tbua.expressions.functions import (
    NAMES,
    SMOOTH,
    Absolute,
    Call,
    Maximum,
    Minimum,
    Select,
    TableSlope,
    TableValue,
    Total,
)
from tbua.expressions.monomials import plain_product, plain_sum
from tbua.expressions.numeric import evaluate
from tbua.problems import ExhaustedError, quoted, refusal

_FUNCTIONS = {name: function for function, name in NAMES.items() if function is not sp.Abs}
_NODE_TYPES = {sp.Add, sp.Mul, sp.Pow, TableValue, TableSlope, Call, Total, *_FUNCTIONS.values()}
_EXACT_BITS = 4_096  # a fraction longer than this holds nothing that a float could use
_NOTHING: frozenset = frozenset()
_SMALL = 10**6
_SHALLOW = 8  # levels within which only a pause of the machine makes an operation slow
_DIRECT_COST = 0.2  # of a term in which nothing combines, against the limit on terms
_AT_ONCE = 64  # terms combined between two checks of the limits


class TreeShape(NamedTuple):
    """Facts about an expression's tree, found once for each distinct node however often it repeats."""

    nodes: int
    depth: int
    names: frozenset[str]
    restricted: frozenset[sp.Expr]  # arguments of logarithms and roots, which must not be negative


def _not_finite() -> TbuaError:
    return refusal(
        "A part of the expression has no finite real value.",
        "Look for a division by zero, the root or logarithm of a number that is not positive, "
        "or a size outside 1e-308 to 1e308.",
    )


def _decimal(value: float) -> sp.Expr:
    if not math.isfinite(value):
        raise _not_finite()
    return sp.Rational(*Fraction(repr(float(value))).as_integer_ratio())


def _is_small(number: sp.Expr) -> bool:
    return number.is_Rational and abs(number.p) <= _SMALL and number.q <= _SMALL


def _is_restricting(node: sp.Expr) -> bool:
    return isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer)


def _sealed(node: sp.Expr) -> sp.Expr:
    """Return the same value and derivative, in a form that SymPy does not look into."""
    return Maximum(node, node)


def literal(text: str) -> sp.Expr:
    """Return the exact value of a decimal number."""
    digits = text.lower().partition("e")[0]
    if not digits.strip("+-0._"):
        return sp.S.Zero
    if len(text) > limits.NUMBER_DIGITS:
        raise refusal(f"The number {quoted(text)} is over the limit of {limits.NUMBER_DIGITS} digits.", "Round it.")
    if not 0 < abs(float(text)) < math.inf:
        raise refusal(f"The number {quoted(text)} is outside 1e-308 to 1e308 in size.", "Rescale the model's units.")
    return sp.Rational(*Fraction(text).as_integer_ratio())


class Arithmetic:
    """The operations of the expression language. One instance serves a whole model, and remembers its nodes."""

    def __init__(self) -> None:
        self._shapes: dict[sp.Expr, TreeShape] = {}
        self._terms = 0.0

    def shape(self, node: sp.Expr) -> TreeShape:
        """Return the facts about a node's tree. Raises TbuaError if it is past a limit, or has no real value."""
        shape = self._shapes.get(node)
        if shape is None:
            shape = self._shapes[node] = self._measure(node)
        return shape

    def add(self, terms: Sequence[sp.Expr]) -> sp.Expr:
        return self._direct(plain_sum(terms)) or self._combine(sp.Add, terms)

    def multiply(self, factors: Sequence[sp.Expr]) -> sp.Expr:
        return self._direct(plain_product(factors)) or self._combine(sp.Mul, factors)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base.is_Symbol and exponent is sp.S.NegativeOne:
            return self._build(sp.Pow, base, exponent)
        if self.shape(exponent).names:
            return self._build(sp.Pow, self._seal_exponentials(base, exponent), exponent)
        if not self.shape(base).names:
            return self._constant_power(base, exponent)
        _check_exponent(exponent)
        # SymPy would raise the numerical factor itself, exactly and at any cost.
        factors = sp.Mul.make_args(base)
        number = sp.Mul(*(factor for factor in factors if not self.shape(factor).names))
        rest = sp.Mul(*(factor for factor in factors if self.shape(factor).names))
        if evaluate(number, {}) < 0 and not exponent.is_Integer:
            number, rest = -number, -rest
        if rest.is_Pow and rest.exp.is_Integer and rest.exp.is_even and not exponent.is_Integer:
            rest, inner = Absolute(rest.base), rest.exp
            return self.multiply([self._constant_power(number, exponent), self.power(rest, inner * exponent)])
        return self.multiply([self._constant_power(number, exponent), self._build(sp.Pow, rest, exponent)])

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
        if name in ("min", "max"):
            return self._extreme(Minimum if name == "min" else Maximum, arguments)
        (argument,) = arguments
        if name == "sqrt":
            return self.power(argument, sp.S.Half)
        function = _FUNCTIONS[name]
        if not self.shape(argument).names and (function in SMOOTH or not _is_small(argument)):
            return _decimal(float(evaluate(function(argument, evaluate=False), {})))
        return self._build(function, self._seal_logarithms(argument) if name == "exp" else argument)

    def rebuilt(self, node: sp.Expr, arguments: Sequence[sp.Expr]) -> sp.Expr:
        """Return the node's own operation, on other arguments."""
        if node.is_Add:
            return self.add(arguments)
        if node.is_Mul:
            return self.multiply(arguments)
        if node.is_Pow:
            return self.power(*arguments)
        if type(node) in NAMES and type(node) is not Select:
            return self.call(NAMES[type(node)], arguments)
        return node.func(*arguments)

    def _extreme(self, function: type[sp.Function], arguments: Sequence[sp.Expr]) -> sp.Expr:
        if len(arguments) == 1:
            return arguments[0]
        half = len(arguments) // 2
        first, second = self._extreme(function, arguments[:half]), self._extreme(function, arguments[half:])
        if self.shape(first).names or self.shape(second).names:
            return self._build(function, first, second)
        return (min if function is Minimum else max)(first, second, key=lambda number: float(evaluate(number, {})))

    def _direct(self, result: sp.Expr | None) -> sp.Expr | None:
        if result is not None:
            self._count(len(result.args) * _DIRECT_COST)
            self.shape(result)
        return result

    def _combine(self, operation: Callable[..., sp.Expr], parts: Sequence[sp.Expr]) -> sp.Expr:
        while len(parts) > 1:
            parts = [self._build(operation, *parts[i : i + _AT_ONCE]) for i in range(0, len(parts), _AT_ONCE)]
        return parts[0]

    def _constant_power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """Return a power of numbers: exact for a short fraction or a plain square root, and otherwise rounded."""
        if base.is_Rational and exponent.is_Integer:
            if abs(exponent) * max(base.p.bit_length(), base.q.bit_length()) <= _EXACT_BITS:
                return self._build(sp.Pow, base, exponent)
        elif exponent == -1 or (exponent == sp.S.Half and _is_small(base)):
            return self._build(sp.Pow, base, exponent)
        value = float(evaluate(sp.Pow(base, exponent, evaluate=False), {}))
        if value == 0 and base != 0:
            raise _not_finite()
        return _decimal(value)

    def _seal_exponentials(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """Seal a base whose power could cancel: in (9^x)^(1e9/x) that would leave a power that takes hours."""
        inner = (factor.as_base_exp()[1] for factor in sp.Mul.make_args(base))
        cancels = any(self.shape(power).names & self.shape(exponent).names for power in inner)
        return _sealed(base) if cancels else base

    def _seal_logarithms(self, argument: sp.Expr) -> sp.Expr:
        """Seal the logarithms in an argument of exp.

        SymPy makes exp(n*log(x)) x^n, for a negative x or a huge n too.
        """
        if not self.shape(argument).restricted:
            return argument
        logarithms = argument.atoms(sp.log)
        return argument.xreplace(
            {log: _sealed(log) if self.shape(log).names else _decimal(float(evaluate(log, {}))) for log in logarithms}
        )

    def _build(self, operation: Callable[..., sp.Expr], *operands: sp.Expr) -> sp.Expr:
        restricted = frozenset().union(*(self.shape(operand).restricted for operand in operands))
        result = self._metered(operation, operands)
        if operation is sp.Pow:
            result = result.func(*map(_own_absolute, result.args)) if result.is_Mul else _own_absolute(result)
        lost = {argument for argument in restricted - self.shape(result).restricted if self.shape(argument).names}
        if not lost:
            return result
        # As in sqrt(x)^2, which SymPy makes x. Sealed, the root stays, and a negative x still fails.
        roots = {node for operand in operands for node in operand.atoms(sp.Pow, sp.log) if _is_restricting(node)}
        seals = {node: _sealed(node) for node in roots if node.args[0] in lost}
        result = operation(*(operand.xreplace(seals) for operand in operands))
        self.shape(result)
        return result

    def _metered(self, operation: Callable[..., sp.Expr], operands: Sequence[sp.Expr]) -> sp.Expr:
        started = time.thread_time()
        result = operation(*operands)
        # SymPy's reasoning about signs can double in cost with each level, which no limit on size foresees.
        is_slow = time.thread_time() - started > limits.OPERATION_SECONDS
        if is_slow and max(self.shape(operand).depth for operand in operands) > _SHALLOW:
            cause = "The expression nests powers and functions too deeply to be worked out."
            raise ExhaustedError(Problem(cause, "Simplify it."))
        self._count(max(len(operands), len(result.args)))
        return result

    def _count(self, terms: float) -> None:
        self._terms += terms
        if self._terms > limits.MODEL_TERMS:
            cause = f"The expressions up to here are over the limit of {limits.MODEL_TERMS:,} terms and factors."
            raise ExhaustedError(Problem(cause, "Move what repeats under `where`."))

    def _measure(self, node: sp.Expr) -> TreeShape:
        if node.is_Symbol:
            return TreeShape(1, 1, frozenset([node.name]), _NOTHING)
        if node.is_Mul and len(node.args) <= _AT_ONCE and all(part.is_Symbol for part in node.args):
            return TreeShape(1 + len(node.args), 2, frozenset([part.name for part in node.args]), _NOTHING)
        if not (node.is_Rational or node is sp.E or type(node) in _NODE_TYPES):
            raise _not_finite()
        parts = [self.shape(argument) for argument in node.args]
        nodes, depths, names, restricted = zip(*parts, strict=True) if parts else ((), (0,), (), ())
        own = frozenset(node.args[:1]) if _is_restricting(node) else _NOTHING
        own = own.union(*restricted) if any(restricted) else own
        shape = TreeShape(1 + sum(nodes), 1 + max(depths), _NOTHING.union(*names), own)
        if shape.nodes > limits.EXPRESSION_NODES or shape.depth > limits.EXPRESSION_DEPTH:
            raise refusal(
                f"With its `where` names written out, the expression is over the limit of "
                f"{limits.EXPRESSION_NODES:,} parts, or of {limits.EXPRESSION_DEPTH} levels.",
                "Simplify it.",
            )
        if not shape.names:
            _check_constant(node)
        elif node.is_Pow and not parts[1].names:
            _check_exponent(node.exp)
        return shape


def _own_absolute(node: sp.Expr) -> sp.Expr:
    """Replace the Abs that SymPy writes for sqrt(x^2), whose derivative is a distribution, by Absolute."""
    if isinstance(node, sp.Abs):
        return Absolute(*node.args)
    return _own_absolute(node.base) ** node.exp if node.is_Pow and isinstance(node.base, sp.Abs) else node


def _check_exponent(exponent: sp.Expr) -> None:
    if abs(evaluate(exponent, {})) > limits.EXPONENT:
        raise refusal(f"A power is over the limit of {limits.EXPONENT:,}.", "Lower it, or make it a parameter.")


def _check_constant(number: sp.Expr) -> None:
    if number.is_Rational and max(number.p.bit_length(), number.q.bit_length()) > _EXACT_BITS:
        raise refusal("A number in the expression works out to over 1,200 digits.", "Round the numbers in it.")
    value = float(evaluate(number, {}))
    if not math.isfinite(value) or (value == 0 and number != 0):
        raise _not_finite()
