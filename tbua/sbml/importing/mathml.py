"""SBML's maths as terms, with its function definitions written out."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

from tbua.problems import quoted, refusal
from tbua.sbml.event_times import TIME_FUNCTIONS
from tbua.sbml.importing.document import CANNOT_REPRESENT
from tbua.sbml.library import load_libsbml
from tbua.sbml.terms import ONE, TIME, ZERO, Term, call, either, negation, number, product, reciprocal, total, truth

RATE_OF = "rateOf"  # a kind of term that the translation resolves
_AVOGADRO = 6.02214179e23  # as SBML Level 3 fixes it
_MOST_NESTED = 6  # pieces; more are halved, since a model file limits the depth of brackets
_MOST_STEPS = 2_000_000


def _asinh(x: Term) -> Term:
    size = call("abs", x)  # for a negative x the plain formula cancels
    return call("ifelse", call("<", x, ZERO), -ONE, ONE) * call("log", size + call("sqrt", x**2 + 1))


def _acosh(x: Term) -> Term:
    return call("log", x + call("sqrt", x**2 - 1))


def _atanh(x: Term) -> Term:
    return call("log", (ONE + x) / (ONE - x)) / 2


def _factorial(n: Term) -> Term:
    """Stirling's series, rounded: exact up to 15!, and good to 1e-12 beyond."""
    if n.is_number and n.value in range(171):
        return number(math.factorial(int(n.value)))
    n = call("max", n, ONE)
    series = n * call("log", n) - n + reciprocal(n * 12) - reciprocal(n**3 * 360)
    series += reciprocal(n**5 * 1260) - reciprocal(n**7 * 1680)
    return call("floor", call("sqrt", n * math.tau) * call("exp", series) + 0.5)


def _quotient(a: Term, b: Term) -> Term:
    return call("ifelse", call("<", a / b, ZERO), call("ceil", a / b), call("floor", a / b))


def _piecewise(*parts: Term) -> Term:
    if len(parts) < 2:
        return parts[0]
    if len(parts) > 2 * _MOST_NESTED:
        half = len(parts) // 4 * 2
        is_early = either(*map(truth, parts[1:half:2]))
        return call("ifelse", is_early, _piecewise(*parts[: half - 1]), _piecewise(*parts[half:]))
    if len(parts) > 2:
        return call("ifelse", truth(parts[1]), parts[0], _piecewise(*parts[2:]))
    # Where no piece holds, SBML gives no value. Dividing by the last condition fails the run there.
    return parts[0] if parts[1] == ZERO else parts[0] / truth(parts[1])


def _chain(sign: str) -> Callable[..., Term]:
    return lambda *parts: product(*(call(sign, a, b) for a, b in pairwise(parts)))


def _same(name: str) -> Callable[[Term], Term]:
    return lambda x: call(name, x)


# By the name of libSBML's constant, without `AST_`.
_OPERATIONS: dict[str, Callable[..., Term]] = {
    "PLUS": total,
    "TIMES": product,
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "DIVIDE": lambda a, b: a / b,
    "POWER": lambda a, b: a**b,
    "CONSTANT_E": lambda: number(math.e),
    "CONSTANT_PI": lambda: number(math.pi),
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "NAME_TIME": lambda: TIME,
    "NAME_AVOGADRO": lambda: number(_AVOGADRO),
    "LOGICAL_AND": lambda *parts: product(*map(truth, parts)),
    "LOGICAL_OR": lambda *parts: either(*map(truth, parts)),
    "LOGICAL_XOR": lambda *parts: call("mod", total(*map(truth, parts)), number(2)),
    "LOGICAL_NOT": negation,
    "LOGICAL_IMPLIES": lambda a, b: either(negation(a), truth(b)),
    **{
        f"RELATIONAL_{name}": _chain(sign)
        for name, sign in {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}.items()
    },
}
_FUNCTIONS: dict[str, Callable[..., Term]] = {
    **{name.upper(): _same(name) for name in ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "CEILING": _same("ceil"),
    "LN": _same("log"),
    "ARCSIN": _same("asin"),
    "ARCCOS": _same("acos"),
    "ARCTAN": _same("atan"),
    "ARCSINH": _asinh,
    "ARCCOSH": _acosh,
    "ARCTANH": _atanh,
    "SEC": lambda x: reciprocal(call("cos", x)),
    "CSC": lambda x: reciprocal(call("sin", x)),
    "COT": lambda x: call("cos", x) / call("sin", x),
    "SECH": lambda x: reciprocal(call("cosh", x)),
    "CSCH": lambda x: reciprocal(call("sinh", x)),
    "COTH": lambda x: reciprocal(call("tanh", x)),
    "ARCSEC": lambda x: call("acos", reciprocal(x)),
    "ARCCSC": lambda x: call("asin", reciprocal(x)),
    "ARCCOT": lambda x: number(math.pi / 2) if x == ZERO else call("atan", reciprocal(x)),
    "ARCSECH": lambda x: _acosh(reciprocal(x)),
    "ARCCSCH": lambda x: _asinh(reciprocal(x)),
    "ARCCOTH": lambda x: _atanh(reciprocal(x)),
    "POWER": lambda a, b: call("exp", b) if a == number(math.e) else a**b,
    "ROOT": lambda degree, x: call("sqrt", x) if degree == number(2) else x ** reciprocal(degree),
    "LOG": lambda base, x: call("log10", x) if base == number(10) else call("log", x) / call("log", base),
    "MIN": lambda first, *rest: call("min", first, *rest),
    "MAX": lambda first, *rest: call("max", first, *rest),
    "QUOTIENT": _quotient,
    "REM": lambda a, b: a - b * _quotient(a, b),
    "FACTORIAL": _factorial,
    "PIECEWISE": lambda first, *rest: _piecewise(first, *rest),
    "RATE_OF": lambda x: Term(RATE_OF, (x,)),
}


class MathReader:
    def __init__(self, model: Any, symbol: Callable[[str], Term]) -> None:
        """`symbol` gives the term that an id of the model stands for."""
        self._libsbml = load_libsbml()
        self._symbol = symbol
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        operations = _OPERATIONS | {f"FUNCTION_{name}": function for name, function in _FUNCTIONS.items()}
        self._operations = {getattr(self._libsbml, f"AST_{name}"): function for name, function in operations.items()}
        self._calling: list[str] = []
        self._steps = 0

    def term(self, node: Any, local: Mapping[str, Term] | None = None) -> Term:
        """`local` has the names that hide the model's: a function's arguments, or a reaction's own parameters."""
        libsbml, kind, local = self._libsbml, node.getType(), local or {}
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise refusal(f"The model's maths is over the limit of {_MOST_STEPS:,} parts.", "Simplify it.")
        if kind == libsbml.AST_NAME:
            return local[node.getName()] if node.getName() in local else self._symbol(node.getName())
        if node.isNumber():
            return self._number(node)
        parts = [self.term(child, local) for child in self._operands(node)]
        if kind == libsbml.AST_FUNCTION_DELAY:
            if parts[1:] == [ZERO]:
                return parts[0]
            raise refusal("It uses `delay`, and tbua does not support delays.", "Use a chain of stages in its place.")
        if kind == libsbml.AST_FUNCTION:
            return self._applied(node.getName(), parts)
        if kind not in self._operations:
            raise refusal(f"tbua does not support the operation {quoted(node.getName())}.", CANNOT_REPRESENT)
        try:
            return self._operations[kind](*parts)
        except TypeError:
            name = node.getName() or node.getOperatorName()
            raise refusal(f"{quoted(name)} cannot take {len(parts)} arguments.", "Correct the formula.") from None

    def _operands(self, node: Any) -> list[Any]:
        """libSBML holds a long sum or product as nested pairs, which would need a deep recursion."""
        operands, waiting = [], [node]
        is_chain = node.getType() in (self._libsbml.AST_PLUS, self._libsbml.AST_TIMES)
        while waiting:
            child = waiting.pop()
            if child is node or (is_chain and child.getType() == node.getType()):
                waiting += map(child.getChild, reversed(range(child.getNumChildren())))
            else:
                operands.append(child)
        return operands

    def _number(self, node: Any) -> Term:
        if node.isRational():
            return number(node.getNumerator()) / node.getDenominator()
        if node.getType() == self._libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
            return number(float(Decimal(repr(node.getMantissa())).scaleb(max(-999, min(node.getExponent(), 999)))))
        return number(node.getValue())

    def _applied(self, name: str, arguments: list[Term]) -> Term:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise refusal(f"The function {quoted(name)} is not defined.", "Give its definition.")
        if name in self._calling or function.getNumArguments() != len(arguments):
            cause = f"The function {quoted(name)} calls itself, or gets the wrong number of arguments."
            raise refusal(cause, "Correct the formula.")
        if name in TIME_FUNCTIONS and len(arguments) == len(TIME_FUNCTIONS[name].arguments):
            return TIME_FUNCTIONS[name].exact(*arguments)
        if function.isSetAnnotation() and "sbml.org/annotations/distribution" in function.getAnnotationString():
            raise refusal(f"The function {quoted(name)} draws random numbers.", "Make its result a parameter.")
        names = [function.getArgument(index).getName() for index in range(len(arguments))]
        # COPASI writes rateOf in Level 2 as a function without a value, marked by an annotation.
        if len(arguments) == 1 and function.isSetAnnotation() and "wiki/Derivative" in function.getAnnotationString():
            return Term(RATE_OF, (arguments[0],))
        self._calling.append(name)
        try:
            return self.term(function.getBody(), dict(zip(names, arguments, strict=True)))
        finally:
            self._calling.pop()
