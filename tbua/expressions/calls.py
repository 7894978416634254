"""The language's functions and comparisons, each built from the few in `functions.py`."""

from collections.abc import Sequence

import sympy as sp

from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.functions import Floor, Select, Step
from tbua.expressions.names import FUNCTION_NAMES
from tbua.expressions.numeric import evaluate
from tbua.problems import refusal

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# These names are not reserved: each is a function only where `(` follows it.
_OF_ONE = ("log10", "log2", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "floor", "ceil", "sum")
ARGUMENTS = dict.fromkeys([*FUNCTION_NAMES, *_OF_ONE], "x") | {"min": "a, b", "max": "a, b", "mod": "a, b"}
ARGUMENTS["ifelse"] = "condition, then, otherwise"
# What `apply` rewrites, and so what a printed line must keep under its own name.
COMPOSITE = ("tan", "cosh", "ceil", "mod", "ifelse", *COMPARISONS)


def check_arguments(name: str, count: int) -> None:
    needed = ARGUMENTS[name].count(",") + 1
    if name in ("min", "max"):
        if count < 2:
            raise refusal(f"`{name}` needs two arguments or more.", f"Write `{name}(a, b)`.")
    elif name == "log" and count == 2:
        fix = "For the logarithm of x to the base b, write `log(x)/log(b)`. A decimal number takes a point."
        raise refusal("`log` takes one argument, and is the natural logarithm.", fix)
    elif count != needed:
        words = ("one argument", "two arguments", "three arguments")[needed - 1]
        raise refusal(f"`{name}` takes {words}.", f"It is `{name}({ARGUMENTS[name]})`. A decimal number takes a point.")


def apply(name: str, arguments: Sequence[sp.Expr], arithmetic: Arithmetic) -> sp.Expr:
    if name in COMPARISONS:
        return _compared(name, arithmetic.add([arguments[0], -arguments[1]]), arithmetic)
    first = arguments[0]

    def call(function: str, argument: sp.Expr) -> sp.Expr:
        return arithmetic.call(function, [argument])

    def divided(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
        return arithmetic.multiply([top, arithmetic.power(bottom, sp.S.NegativeOne)])

    match name:
        case "tan":
            return divided(call("sin", first), call("cos", first))
        case "cosh":
            return divided(arithmetic.add([call("exp", first), call("exp", -first)]), sp.Integer(2))
        case "ceil":
            return -call("floor", -first)
        case "mod":
            whole = arithmetic.multiply([arguments[1], call("floor", divided(first, arguments[1]))])
            return arithmetic.add([first, -whole])
        case "ifelse":
            condition = first if _only_jumps(first) else _compared("!=", first, arithmetic)
            return Select(condition, *arguments[1:])
    return arithmetic.call(name, arguments)


def _compared(sign: str, difference: sp.Expr, arithmetic: Arithmetic) -> sp.Expr:
    def step(x: sp.Expr) -> sp.Expr:
        return arithmetic.call("step", [x]) if arithmetic.shape(x).names else sp.Integer(int(evaluate(x, {}) >= 0))

    if sign in ("==", "!="):
        equal = arithmetic.multiply([step(difference), step(-difference)])
        return equal if sign == "==" else 1 - equal
    holds = step(difference if sign in (">=", "<") else -difference)
    return holds if sign.endswith("=") else 1 - holds


def _only_jumps(node: sp.Expr) -> bool:
    """Return whether the value is constant between the jumps of its Steps and Floors."""
    return isinstance(node, Step | Floor) or (not node.is_Symbol and all(map(_only_jumps, node.args)))
