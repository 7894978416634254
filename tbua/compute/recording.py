"""A model's expressions, in their named form, as nodes of a graph.

A kernel's nodes come from `codegen/lowering.py` instead, which must also know the side of each jump that a step is on.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import sympy as sp

from tbua.compute import elementary
from tbua.compute.graph import Node, where
from tbua.compute.simplifying import SimplifyingGraph
from tbua.compute.weighted_sums import weighted_sums
from tbua.expressions.functions import NAMES, TIME, Floor, Step, TableValue
from tbua.expressions.interpolation import Interpolant
from tbua.expressions.numeric import OPERATIONS, as_float
from tbua.model.model import Model

_TRACE_EXPONENTS = (-110, -90)


def bottom_up(
    root: sp.Expr, parts_of: Callable[[sp.Expr], Iterable[sp.Expr]], done: Container[sp.Expr]
) -> Iterator[sp.Expr]:
    """Yield the parts that are not `done`, each after its own. The caller adds each to `done`.

    There is no recursion, since a chain of definitions may be as long as a set.
    """
    stack = [] if root in done else [(root, iter(parts_of(root)))]
    while stack:
        for part in stack[-1][1]:
            if part not in done:
                stack.append((part, iter(parts_of(part))))
                break
        else:
            yield stack.pop()[0]


class Recorder:
    """Gives the node of an expression. A name that is not `given`, defined or a table's cell becomes an input.

    The `vanishing` compartments are 0, approached from above. With `hold_time`, t is the model's start.
    Written-out expressions need no model.
    """

    def __init__(
        self,
        graph: SimplifyingGraph,
        model: Model | None = None,
        given: Mapping[str, Node] | None = None,
        *,
        vanishing: Sequence[str] = (),
        hold_time: bool = False,
    ) -> None:
        self.graph, self.model = graph, model or Model("", {}, {})
        self._given = {**(given or {}), **dict.fromkeys(vanishing, graph.zero)}
        if hold_time:
            self._given[TIME.name] = graph.node(self.model.start)
        self._vanishing = vanishing
        self._definitions = dict(self.model.definitions)
        self.sums = weighted_sums(self.model)
        self._nodes: dict[sp.Expr, Node] = {}

    def __call__(self, expression: sp.Expr) -> Node:
        node = self._nodes.get(expression)
        if node is None:
            for part in bottom_up(expression, self.parts_of, self._nodes):
                self._nodes[part] = self._record(part)
            node = self._nodes[expression]
        return node

    def parts_of(self, expression: sp.Expr) -> Sequence[sp.Expr]:
        """Return what an expression reads directly: its arguments, or the definition of a name."""
        if expression.is_Symbol:
            return [self._definitions[expression.name]] if expression.name in self._definitions else []
        if expression.is_Add:
            return self.sums[expression].parts
        return expression.args[1:] if type(expression) is TableValue else expression.args

    def _record(self, expression: sp.Expr) -> Node:
        graph, parts = self.graph, [self._nodes[part] for part in self.parts_of(expression)]
        if expression.is_Symbol:
            return parts[0] if parts else self._named(expression.name)
        if not parts:
            return graph.node(as_float(expression))
        if expression.is_Add:
            terms = zip(self.sums[expression].weights, parts, strict=True)
            return graph.dot([(graph.one if w == 1 else graph.node(w), x) for w, x in terms if x is not graph.zero])
        if expression.is_Mul:
            return graph.product(parts)
        if type(expression) in (Step, Floor) and parts[0] is graph.zero:
            return self.from_above(lambda trace: trace.call(expression, [trace(expression.args[0])]))
        return self.call(expression, parts)

    def _named(self, name: str) -> Node:
        if name in self._given:
            return self._given[name]
        return self.graph.node(self.model.constants[name]) if name in self.model.constants else self.graph.input(name)

    def call(self, function: sp.Expr, arguments: Sequence[Node]) -> Node:
        """Return the power or the function of an expression, at other arguments."""
        if type(function) is TableValue:
            return self.table(function.args[0].name, arguments[0])
        if all(x.op == "const" for x in arguments):
            with np.errstate(all="ignore"):
                return self.graph.node(float(OPERATIONS[type(function)](*(np.float64(x.literal) for x in arguments))))
        if function.is_Pow:
            return elementary.power(*arguments)
        return elementary.FUNCTIONS[NAMES[type(function)]](*arguments)

    def table(self, name: str, x: Node, order: int = 0) -> Node:
        """Return a time table's value at x, or its derivative of that order."""
        graph, table = self.graph, self.model.time_tables[name]
        if x.op == "const" and math.isfinite(x.literal) and not order:
            return self(table.value_at(x.literal))
        levels = [self(value) for value in table.values]
        if all(level.op == "const" for level in levels):  # NumPy's pieces take a fraction of the time of SymPy's
            numbers = Interpolant.through(table.times, [level.literal for level in levels], table.between).coefficients
            pieces = [list(map(graph.node, piece)) for piece in numbers[1:-1].tolist()]
        else:
            pieces = [list(map(self, table.coefficients(i))) for i in range(len(levels) - 1)]
        value = where(x.is_nan(), math.nan, 0 if order else levels[0])
        for start, piece in zip(table.times, [*pieces, levels[-1:]], strict=True):
            coefficients = [math.perm(power, order) * c for power, c in enumerate(piece)][order:]
            value = where(x >= start, elementary.polynomial(x - start, coefficients or [0]), value)
        return value

    def from_above(self, side: Callable[["Recorder"], Node]) -> Node:
        """Return what `side` gives with a trace in each vanishing compartment; NaN if it matters which has more."""
        first, second = map(side, self._traces)
        return elementary.ifelse(first - second, self.graph.nan, first)

    @cached_property
    def _traces(self) -> list["Recorder"]:
        if not self._vanishing:
            return [self, self]
        amounts = [self.graph.node(x) for x in np.logspace(*_TRACE_EXPONENTS, len(self._vanishing)).tolist()]
        traces = (dict(zip(self._vanishing, order, strict=True)) for order in (amounts, amounts[::-1]))
        return [Recorder(self.graph, self.model, self._given | x) for x in traces]
