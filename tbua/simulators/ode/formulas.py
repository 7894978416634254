"""Expressions that are evaluated again and again, as a flat list of operations.

They give the same digits as `evaluate_all`, which spends most of a small batch's time on walking the trees.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TableSlope, TableValue, symbol
from tbua.expressions.numeric import OPERATIONS, Values, as_float

# On single numbers the operators are ten times as fast as NumPy's functions.
_OPERATORS = {sp.Add: operator.add, sp.Mul: operator.mul}


class FlatFormulas:
    """The expressions may read `definitions`, each of which comes after those that it reads."""

    def __init__(self, expressions: Iterable[sp.Expr], definitions: Mapping[str, sp.Expr] | None = None) -> None:
        self._cells: list[Any] = []
        self._places: dict[sp.Expr, int] = {}
        self._numbers: list[tuple[int, str]] = []
        self._tables: list[tuple[int, str]] = []
        self._steps: list[tuple[Callable[[Any, Any], Any], int, int, int]] = []  # the result's cell, then the operands'
        for name, definition in (definitions or {}).items():
            self._places[symbol(name)] = self._place(definition)
        self._results = [self._place(sp.S(expression)) for expression in expressions]

    def __call__(self, values: Values) -> list[Any]:
        """Return a number or an array for each expression. The caller silences NumPy's warnings."""
        cells, as_numbers = self._cells.copy(), np.float64
        for place, name in self._numbers:
            cells[place] = as_numbers(values[name])
        for place, name in self._tables:
            cells[place] = values[name]
        for operation, place, first, second in self._steps:
            cells[place] = operation(cells[first], cells[second])
        return [cells[place] for place in self._results]

    def _place(self, node: sp.Expr) -> int:
        if node not in self._places:
            self._places[node] = self._record(node)
        return self._places[node]

    def _record(self, node: sp.Expr) -> int:
        place = self._new_cell(np.float64(as_float(node)) if node.is_Atom and not node.is_Symbol else None)
        if node.is_Symbol:
            self._numbers.append((place, node.name))
        elif node.is_Pow and node.exp == -1:
            self._steps.append((operator.truediv, place, self._place(sp.S.One), self._place(node.base)))
        elif isinstance(node, TableValue | TableSlope):
            self._tables.append((place, node.args[0].name))
            order = tuple(map(int, node.args[2:]))
            self._steps.append((lambda table, time: table(time, *order), place, place, self._place(node.args[1])))
        elif not node.is_Atom:
            self._apply(type(node), place, [self._place(argument) for argument in node.args])
        return place

    def _apply(self, kind: type, place: int, operands: list[int]) -> None:
        function: Callable[..., Any] = _OPERATORS.get(kind) or OPERATIONS[kind]
        if kind in _OPERATORS or len(operands) == 2:
            self._steps.append((function, place, operands[0], operands[1]))
            self._steps += [(function, place, place, operand) for operand in operands[2:]]
            return
        self._cells[place] = ()
        self._steps += [(lambda others, value: (*others, value), place, place, operand) for operand in operands[:-1]]
        self._steps.append((lambda others, value: function(*others, value), place, place, operands[-1]))

    def _new_cell(self, value: Any) -> int:
        self._cells.append(value)
        return len(self._cells) - 1
