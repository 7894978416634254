"""Expressions evaluated on NumPy arrays, by walking their trees: no code is generated or run."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions import functions
from tbua.expressions.functions import Absolute, Floor, Maximum, Minimum, Select, Step, TableSlope, TableValue

# A number or an array for each name, and an Interpolant for each time table.
Values = Mapping[str, Any]

OPERATIONS: dict[type, Callable[..., Any]] = {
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
    Floor: lambda x: np.floor(x + np.abs(x) * functions.FLOOR_SLACK),
    Select: lambda test, then, otherwise: np.where(np.isnan(test), np.nan, np.where(test != 0, then, otherwise)),
    functions.Log10: np.log10,
    functions.Log2: np.log2,
    functions.Asin: np.arcsin,
    functions.Acos: np.arccos,
    functions.Atan: np.arctan,
    functions.Sinh: np.sinh,
    functions.Tanh: np.tanh,
    # SymPy writes this one itself, for sqrt(x^2).
    sp.Abs: np.abs,
    sp.sign: np.sign,
}


@lru_cache(maxsize=65_536)
def as_float(number: sp.Expr) -> float:
    """Return the value of a constant expression; NaN where it is not real."""
    try:
        return float(number)
    except TypeError:
        return float("nan")


def evaluate_all(
    expressions: Iterable[sp.Expr], values: Values, definitions: Mapping[str, sp.Expr] | None = None
) -> list[np.ndarray]:
    """Return each expression's values, broadcast over the names that it uses. Undefined results are NaN or infinite.

    The expressions may read `definitions`, each of which comes after those that it reads.
    """
    known: dict[sp.Expr, Any] = {}
    with np.errstate(all="ignore"):
        for name, definition in (definitions or {}).items():
            known[functions.symbol(name)] = _visit(definition, values, known)
        return [np.asarray(_visit(sp.S(expression), values, known), dtype=float) for expression in expressions]


# Not a closure: one that calls itself is a reference cycle, and would hold every array until a collection.
def _visit(node: sp.Expr, values: Values, known: dict[sp.Expr, Any]) -> Any:
    if node in known:
        return known[node]
    if node.is_Symbol:
        result: Any = np.asarray(values[node.name], dtype=float)
    elif node.is_Atom:
        result = as_float(node)
    elif node.is_Pow and node.exp == -1:
        result = np.divide(1.0, _visit(node.base, values, known))
    elif isinstance(node, TableValue | TableSlope):
        table, argument, *order = node.args
        result = values[table.name](_visit(argument, values, known), *map(int, order))
    else:
        result = OPERATIONS[type(node)](*(_visit(argument, values, known) for argument in node.args))
    known[node] = result
    return result


def evaluate(expression: sp.Expr, values: Values) -> np.ndarray:
    return evaluate_all([expression], values)[0]
