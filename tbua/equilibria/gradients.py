"""Derivatives of expressions as numbers, exact to rounding, by the chain rule on their trees."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import SMOOTH, Absolute, Floor, Maximum, Minimum, Select, Step, symbol
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.symbolic.algebra.terms import names_in

# The derivative by the argument at index i, from the node's value y and its arguments' values x.
_PARTIALS: dict[type, Callable[[int, Any, list[Any]], Any]] = {
    sp.Mul: lambda i, y, x: reduce(np.multiply, x[:i] + x[i + 1 :]),
    sp.Pow: lambda i, y, x: np.where(y == 0, 0.0, y * np.log(x[0])) if i else x[1] * x[0] ** (x[1] - 1),
    sp.exp: lambda i, y, x: y,
    sp.log: lambda i, y, x: 1 / x[0],
    sp.sin: lambda i, y, x: np.cos(x[0]),
    sp.cos: lambda i, y, x: -np.sin(x[0]),
    Step: lambda i, y, x: 0.0,
    Floor: lambda i, y, x: 0.0,
    Absolute: lambda i, y, x: np.copysign(1.0, x[0]),
    sp.Abs: lambda i, y, x: np.copysign(1.0, x[0]),
    Maximum: lambda i, y, x: 1.0 * ((x[0] >= x[1]) != i),
    Minimum: lambda i, y, x: 1.0 * ((x[0] <= x[1]) != i),
}


def _smooth_partial(function: type) -> Callable[[int, Any, list[Any]], Any]:
    slope = function(symbol("x")).fdiff()
    return lambda i, y, x: evaluate(slope, {"x": x[0]})


_PARTIALS |= {function: _smooth_partial(function) for function in SMOOTH}


class Gradients:
    """Some expressions, prepared for many evaluations with their derivatives by the `variables`."""

    def __init__(self, expressions: Iterable[sp.Expr], variables: Sequence[str]) -> None:
        self._variables = dict(zip(variables, np.eye(len(variables)), strict=True))
        self._places: dict[sp.Expr, int] = {}
        self._steps: list[tuple[int, sp.Expr, list[int]]] = []
        self._outputs = [self._place(expression) for expression in expressions]

    def _place(self, node: sp.Expr) -> int:
        if node not in self._places:
            varies = not names_in(node).isdisjoint(self._variables)
            arguments = [self._place(part) for part in node.args] if varies else []
            self._places[node] = len(self._places)
            if varies:
                self._steps.append((self._places[node], node, arguments))
        return self._places[node]

    def __call__(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The values [..., expression] and the derivatives [..., expression, variable]."""
        numbers = evaluate_all(self._places, values)
        slopes: dict[int, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for place, node, arguments in self._steps:
                slopes[place] = self._chain(node, numbers[place], arguments, numbers, slopes)
        shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
        results = np.empty((*shape, len(self._outputs)))
        derivatives = np.zeros((*shape, len(self._outputs), len(self._variables)))
        for row, place in enumerate(self._outputs):
            results[..., row] = numbers[place]
            if place in slopes:
                derivatives[..., row, :] = slopes[place]
        return results, derivatives

    def _chain(
        self, node: sp.Expr, value: Any, arguments: list[int], numbers: list[Any], slopes: Mapping[int, np.ndarray]
    ) -> np.ndarray:
        if not arguments:
            return self._variables[node.name]
        if node.is_Add:
            return reduce(np.add, (slopes[place] for place in arguments if place in slopes))
        if type(node) is Select:
            # The branch that is not taken may be NaN.
            then, otherwise = (slopes.get(place, np.zeros(len(self._variables))) for place in arguments[1:])
            return np.where(numbers[arguments[0]][..., None] != 0, then, otherwise)
        partial, inputs = _PARTIALS[type(node)], [numbers[place] for place in arguments]
        varying = ((i, slopes[place]) for i, place in enumerate(arguments) if place in slopes)
        return reduce(np.add, (np.asarray(partial(i, value, inputs))[..., None] * slope for i, slope in varying))
