"""A model's expressions, in their named form, recorded on a tape."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from tbua.compute.tape.tape import NAN, ZERO, Node, Tape
from tbua.compute.tape.weighted_sums import weighted_sums
from tbua.expressions.functions import TIME, Floor, Select, Step, TableValue
from tbua.expressions.interpolation import Between, Interpolant
from tbua.expressions.numeric import OPERATIONS, as_float
from tbua.model.model import Model
from tbua.symbolic.time_in_algebra import holds_time

_TRACE_EXPONENTS = (-110, -90)


def bottom_up(
    root: sp.Expr, parts_of: Callable[[sp.Expr], Iterable[sp.Expr]], done: Container[sp.Expr]
) -> Iterator[sp.Expr]:
    """The parts that are not `done`, each after its own. The caller adds each to `done`.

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


@dataclass(frozen=True)
class _Lookup:
    """A time table, or its derivative, as an operation on the argument and any values that are not `numbers`."""

    times: tuple[float, ...]
    between: Between
    numbers: tuple[float, ...]
    order: int

    def __call__(self, x: np.ndarray, *values: np.ndarray) -> np.ndarray:
        return Interpolant.through(self.times, self.numbers or values, self.between)(x, self.order)


class Recorder:
    """Gives the node of an expression. A name that is not `given`, defined or a table's cell becomes an input.

    The `vanishing` compartments are 0, approached from above. With `hold_tables`, t is the model's start
    within a time table's argument, and everywhere in a model that `holds_time`.
    """

    def __init__(
        self,
        tape: Tape,
        model: Model,
        given: Mapping[str, Node] | None = None,
        *,
        vanishing: Sequence[str] = (),
        hold_tables: bool = False,
    ) -> None:
        self.tape, self.model = tape, model
        self._given = {**(given or {}), **dict.fromkeys(vanishing, ZERO)}
        if hold_tables and holds_time(model):
            self._given[TIME.name] = tape.number(model.start)
        self._vanishing, self._hold_tables = vanishing, hold_tables
        self._definitions = dict(model.definitions)
        self.sums = weighted_sums(model)
        self._nodes: dict[sp.Expr, Node] = {}

    def __call__(self, expression: sp.Expr) -> Node:
        node = self._nodes.get(expression)
        if node is None:
            for part in bottom_up(expression, self.parts_of, self._nodes):
                self._nodes[part] = self._record(part)
            node = self._nodes[expression]
        return node

    def parts_of(self, expression: sp.Expr) -> Sequence[sp.Expr]:
        if expression.is_Symbol:
            return [self._definitions[expression.name]] if expression.name in self._definitions else []
        if expression.is_Add:
            return self.sums[expression].parts
        return expression.args[1:] if type(expression) is TableValue else expression.args

    def _record(self, expression: sp.Expr) -> Node:
        tape, parts = self.tape, [self._nodes[part] for part in self.parts_of(expression)]
        if expression.is_Symbol:
            return parts[0] if parts else self._named(expression.name)
        if not parts:
            return tape.number(as_float(expression))
        if expression.is_Add:
            terms = zip(self.sums[expression].weights, parts, strict=True)
            return tape.total([x if weight == 1 else tape.multiply(tape.number(weight), x) for weight, x in terms if x])
        if expression.is_Mul:
            return tape.product(parts)
        if type(expression) in (Step, Floor) and parts[0] == ZERO:
            return self.from_above(lambda trace: trace.call(expression, [trace(expression.args[0])]))
        if type(expression) is TableValue and self._hold_tables:
            parts = [self._at_start(expression.args[1])]
        return self.call(expression, parts)

    def _named(self, name: str) -> Node:
        if name in self._given:
            return self._given[name]
        return self.tape.number(self.model.constants[name]) if name in self.model.constants else self.tape.input(name)

    def call(self, function: sp.Expr, arguments: Sequence[Node]) -> Node:
        """The power or the function of an expression, at other arguments."""
        if function.is_Pow:
            return self.tape.power(*arguments)
        if type(function) is TableValue:
            return self.table(function.args[0].name, arguments[0])
        if type(function) is Select:
            return self.select(*arguments)
        return self.tape.apply(OPERATIONS[type(function)], *arguments)

    def select(self, test: Node, then: Node, otherwise: Node) -> Node:
        if abs(test) == NAN:
            return NAN
        if then == otherwise or self.tape.value_of(test) is not None:
            return otherwise if test == ZERO else then
        return self.tape.apply(OPERATIONS[Select], test, then, otherwise)

    def table(self, name: str, argument: Node, order: int = 0) -> Node:
        table, time = self.model.time_tables[name], self.tape.value_of(argument)
        if time is not None and np.isfinite(time) and not order:
            return self(table.value_at(time))
        nodes = [self(value) for value in table.values]
        numbers: Any = tuple(map(self.tape.value_of, nodes))
        if None in numbers:
            return self.tape.apply(_Lookup(table.times, table.between, (), order), argument, *nodes)
        return self.tape.apply(_Lookup(table.times, table.between, numbers, order), argument)

    def from_above(self, side: Callable[["Recorder"], Node]) -> Node:
        """What `side` gives with a trace in each vanishing compartment; NaN if that depends on which has more."""
        first, second = map(side, self._traces)
        return self.select(self.tape.add(first, -second), NAN, first)

    @cached_property
    def _traces(self) -> list["Recorder"]:
        if not self._vanishing:
            return [self, self]
        amounts = [self.tape.number(x) for x in np.logspace(*_TRACE_EXPONENTS, len(self._vanishing)).tolist()]
        traces = (dict(zip(self._vanishing, order, strict=True)) for order in (amounts, amounts[::-1]))
        return [Recorder(self.tape, self.model, self._given | x, hold_tables=self._hold_tables) for x in traces]

    @cached_property
    def _at_start(self) -> "Recorder":
        given = self._given | {TIME.name: self.tape.number(self.model.start)}
        return Recorder(self.tape, self.model, given, vanishing=self._vanishing)
