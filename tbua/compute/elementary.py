"""exp, log, powers and the like from vector arithmetic. The C library's take one lane at a time."""

import math
from collections.abc import Callable, Sequence

from tbua.compute.graph import Node, Operand, Partials, where
from tbua.expressions.functions import FLOOR_SLACK

# Adding this leaves a number's nearest integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
# Split so that an integer times any part but the last is exact.
_LN2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
_PI = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)


def _with_partials(value: Node, partials: Callable[[], Partials]) -> Node:
    value.graph.partials[value] = partials
    return value


def _nearest_integer(x: Node) -> Node:
    return (x + _ROUNDER) - _ROUNDER


def _minus_one_to(integer: Node) -> Node:
    return 1 - 2 * abs(integer - 2 * _nearest_integer(0.5 * integer))


def polynomial(x: Node, coefficients: Sequence[Operand]) -> Node:
    """Evaluate a polynomial by Estrin's scheme, whose chain of dependent operations is shorter than Horner's."""
    terms = [x.graph.node(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        terms = [terms[i] + terms[i + 1] * x if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        x = x * x
    return terms[0]


def exp(x: Node) -> Node:
    bounded = x.at_least(-746).at_most(710)
    twos = _nearest_integer(bounded * (1 / math.log(2)))
    value = polynomial(bounded - twos * _LN2[0] - twos * _LN2[1], [1 / math.factorial(k) for k in range(14)])
    # In two halves, so that the result can overflow or be subnormal.
    half = _nearest_integer(0.5 * twos)
    for part in half, twos - half:
        value = value * x.graph.apply("two_to_low_bits", part + (_ROUNDER + 1023))
    return _with_partials(value, lambda: [(x, value)])


def log(x: Node) -> Node:
    subnormal = x < 2.0**-1022
    value = log_of_normal(where(subnormal, x * 2.0**54, x), where(subnormal, 54, 0))
    value = where((x > 0) & (x < math.inf), value, where(x.same_as(0), -math.inf, x.sqrt()))
    return _with_partials(value, lambda: [(x, 1 / x)])


def log_of_normal(x: Node, halvings: Operand = 0) -> Node:
    """Return the logarithm of x/2^halvings, for an x that is positive, finite and not subnormal."""
    mantissa = x.graph.apply("mantissa", x)
    high = mantissa > math.sqrt(2)
    mantissa = where(high, 0.5 * mantissa, mantissa)
    twos = x.graph.apply("exponent_in_low_bits", x) - (2.0**52 + 1023)
    twos = twos + where(high, 1, 0) - halvings
    s = (mantissa - 1) / (mantissa + 1)
    return twos * _LN2[0] + (twos * _LN2[1] + s * polynomial(s * s, [2 / (2 * k + 1) for k in range(11)]))


def _shifted_sine(x: Node, half_turns: float) -> Node:
    turns = _nearest_integer(x * (1 / math.pi) + half_turns)
    for part in _PI:
        x = x - (turns - half_turns) * part
    series = polynomial(x * x, [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)])
    return _minus_one_to(turns) * x * series


def sin(x: Node) -> Node:
    return _with_partials(_shifted_sine(x, 0), lambda: [(x, cos(x))])


def cos(x: Node) -> Node:
    return _with_partials(_shifted_sine(x, 0.5), lambda: [(x, -sin(x))])


def log10(x: Node) -> Node:
    return _in_base(x, 10)


def log2(x: Node) -> Node:
    return _in_base(x, 2)


def _in_base(x: Node, base: int) -> Node:
    """Return the logarithm to a base. It is exact at the base's powers, so that floor(log10(1000)) is 3."""
    rough = log(x) * (1 / math.log(base))
    whole = _nearest_integer(rough)
    value = where(abs(rough - whole) < 2.0**-51 * abs(whole), whole, rough)
    return _with_partials(value, lambda: [(x, (1 / math.log(base)) / x)])


def sinh(x: Node) -> Node:
    series = x * polynomial(x * x, [1 / math.factorial(2 * k + 1) for k in range(9)])
    root = exp(0.5 * x)  # sinh is finite a little beyond exp
    rising, falling = (0.5 * root) * root, 0.5 / (root * root)
    return _with_partials(where(abs(x) < 1, series, rising - falling), lambda: [(x, rising + falling)])


def tanh(x: Node) -> Node:
    s = sinh(x.at_least(-300).at_most(300))
    squared_cosh = 1 + s * s
    return _with_partials(s / squared_cosh.sqrt(), lambda: [(x, 1 / squared_cosh)])


def atan(x: Node) -> Node:
    size = abs(x)
    small = where(size > 1, 1 / size, size)
    for _ in range(2):  # each halves the angle
        small = small / (1 + (1 + small * small).sqrt())
    angle = 4 * small * polynomial(small * small, [(-1) ** k / (2 * k + 1) for k in range(12)])
    angle = where(size > 1, math.pi / 2 - angle, angle)
    return _with_partials(where(x < 0, -angle, angle), lambda: [(x, 1 / (1 + x * x))])


def asin(x: Node) -> Node:
    cosine = ((1 - x) * (1 + x)).sqrt()
    return _with_partials(atan(x / cosine), lambda: [(x, 1 / cosine)])


def acos(x: Node) -> Node:
    value = 2 * atan((1 - x).sqrt() / (1 + x).sqrt())
    return _with_partials(value, lambda: [(x, -1 / ((1 - x) * (1 + x)).sqrt())])


def power(base: Node, exponent: Node) -> Node:
    if exponent.op == "const" and abs(exponent.literal) <= 64 and (2 * exponent.literal).is_integer():
        return _power_by_halves(base, round(2 * exponent.literal))
    if base.equals(0):
        return where(exponent > 0, 0, where(exponent < 0, math.inf, exponent + 1))
    logarithm = log(abs(base))
    sign = where(_nearest_integer(exponent).same_as(exponent), _minus_one_to(exponent), math.nan)
    value = where(exponent.same_as(0), 1, exp(exponent * logarithm) * where(base < 0, sign, 1))
    return _with_partials(value, lambda: [(base, exponent * power(base, exponent - 1)), (exponent, value * logarithm)])


def _power_by_halves(base: Node, halves: int) -> Node:
    if halves < 0:
        return 1 / _power_by_halves(base, -halves)
    value = base.sqrt() if halves % 2 else base.graph.node(1)
    for bit in reversed(f"{halves // 2:b}"):
        value = value * base if bit == "1" else value
        base = base * base
    return value


def floor(x: Node) -> Node:
    return x.graph.apply("floor", x + abs(x) * FLOOR_SLACK)


def by_sign(sign: Node, above: Operand, below: Operand) -> Node:
    """Return `above` where `sign` is 0 or more, `below` where it is negative, and NaN where it is NaN."""
    return where(sign >= 0, above, where(sign < 0, below, math.nan))


def step(x: Node) -> Node:
    return by_sign(x, 1, 0)


def ifelse(condition: Node, then: Node, otherwise: Node) -> Node:
    return where(condition.same_as(0), otherwise, where(condition.is_nan(), math.nan, then))


# By their names in `expressions.functions.NAMES`.
FUNCTIONS: dict[str, Callable[..., Node]] = {
    **{
        f.__name__: f for f in (exp, log, log10, log2, sin, cos, asin, acos, atan, sinh, tanh, floor, step, ifelse, abs)
    },
    "max": lambda a, b: where(a >= b, a, where(a < b, b, math.nan)),
    "min": lambda a, b: where(a <= b, a, where(a > b, b, math.nan)),
}
