"""Expressions evaluated on NumPy arrays, by walking their trees: no code is generated or run."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.spec.functions import Absolute, Maximum, Minimum, Step

Values = Mapping[str, ArrayLike]

_OPERATIONS: dict[type, Callable[..., Any]] = {
    sp.Add: lambda *terms: reduce(np.add, terms),
    sp.Mul: lambda *factors: reduce(np.multiply, factors),
    sp.Pow: np.power,
    sp.exp: np.exp,
    sp.log: np.log,
    sp.sin: np.sin,
    sp.cos: np.cos,
    Step: lambda x: np.heaviside(x, 1.0),
    Absolute: np.abs,
    Maximum: np.maximum,
    Minimum: np.minimum,
    # SymPy writes this one itself, for sqrt(x^2).
    sp.Abs: np.abs,
    sp.sign: np.sign,
}


def as_float(number: sp.Expr) -> float:
    """The value of a constant expression; NaN where it is not real."""
    try:
        return float(number)
    except TypeError:
        return float("nan")


def evaluate_all(expressions: Iterable[sp.Expr], values: Values) -> list[np.ndarray]:
    """Each expression's values, broadcast over the names that it uses. Undefined results are NaN or infinite."""
    known: dict[sp.Expr, Any] = {}

    def visit(node: sp.Expr) -> Any:
        if node not in known:
            known[node] = compute(node)
        return known[node]

    def compute(node: sp.Expr) -> Any:
        if node.is_Symbol:
            return np.asarray(values[node.name], dtype=float)
        if node.is_Atom:
            return as_float(node)
        if node.is_Pow and node.exp == -1:
            return np.divide(1.0, visit(node.base))
        return _OPERATIONS[type(node)](*map(visit, node.args))

    with np.errstate(all="ignore"):
        return [np.asarray(visit(sp.S(expression)), dtype=float) for expression in expressions]


def evaluate(expression: sp.Expr, values: Values) -> np.ndarray:
    return evaluate_all([expression], values)[0]
