"""Sparse derivatives of a model's expressions by some compartments, recorded on a tape."""

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence

import numpy as np
import sympy as sp

from tbua.compute.tape.recording import Recorder, bottom_up
from tbua.compute.tape.tape import ONE, ZERO, Node
from tbua.expressions.functions import Absolute, Floor, Maximum, Minimum, Select, Step, TableValue, symbol
from tbua.expressions.numeric import OPERATIONS

Edges = list[tuple[sp.Expr, Node]]  # an expression's parts that move it, and its slope by each
Gradient = dict[sp.Expr, Node]  # without the zeros

_ARGUMENT = symbol("the argument")  # no name in a file has a space
_LOST_TO_ROUNDING = 1e-8


class Slopes:
    """The slopes s with f(here) - f(base) = s·(x(here) - x(base)). Without a `base` they are the derivatives.

    Where several factors of a product are 0 at the base, all of its slope goes to the one that `choose` picks.
    """

    def __init__(
        self,
        here: Recorder,
        variables: Collection[str],
        base: Recorder | None = None,
        choose: Callable[[Sequence[sp.Expr]], sp.Expr] = lambda factors: factors[0],
    ) -> None:
        self.variables = frozenset(map(symbol, variables))
        self._here, self._base, self._tape, self._choose = here, base or here, here.tape, choose
        self._moves = dict.fromkeys(self.variables, True)
        self._edges: dict[sp.Expr, Edges] = {variable: [] for variable in self.variables}

    def gradients(self, expressions: Sequence[sp.Expr], by: Container[sp.Expr] | None = None) -> list[Gradient]:
        """By the variables, or `by` some parts through which every variable acts."""
        ends = self.variables if by is None else by
        found: dict[sp.Expr, Gradient] = {}

        def parts_of(expression: sp.Expr) -> list[sp.Expr]:
            return [] if expression in ends else self._moving_parts(expression)

        for root in expressions:
            for expression in bottom_up(root, parts_of, found):
                found[expression] = {expression: ONE} if expression in ends else self._chain(expression, found)
        return [found[expression] for expression in expressions]

    def along(self, expressions: Sequence[sp.Expr], direction: Mapping[str, Node]) -> list[Node]:
        """The gradients times a vector. It costs what the expressions do, however dense the gradients are."""
        found: dict[sp.Expr, Node] = {}
        for root in expressions:
            for x in bottom_up(root, self._moving_parts, found):
                if x in self.variables:
                    found[x] = direction.get(x.name, ZERO)
                else:
                    found[x] = self._tape.dot([(weight, found[part]) for part, weight in self.edges(x)])
        return [found[expression] for expression in expressions]

    def factors(self, expressions: Iterable[sp.Expr]) -> list[Node]:
        """Each entry of the gradients is a sum of products of these."""
        found: dict[sp.Expr, Edges] = {}
        for root in expressions:
            for expression in bottom_up(root, self._moving_parts, found):
                found[expression] = self.edges(expression)
        return [weight for edges in found.values() for _, weight in edges]

    def _moving_parts(self, expression: sp.Expr) -> list[sp.Expr]:
        return [part for part, _ in self.edges(expression)]

    def _chain(self, expression: sp.Expr, found: dict[sp.Expr, Gradient]) -> Gradient:
        edges, multiply = self.edges(expression), self._tape.multiply
        if len(edges) == 1:
            part, weight = edges[0]
            if weight == ONE:
                return found[part]
            return {x: product for x, slope in found[part].items() if (product := multiply(weight, slope))}
        terms = defaultdict(list)
        for part, weight in edges:
            for variable, slope in found[part].items():
                terms[variable].append(weight if slope == ONE else multiply(weight, slope))
        totals = ((x, nodes[0] if len(nodes) == 1 else self._tape.total(nodes)) for x, nodes in terms.items())
        return {variable: total for variable, total in totals if total}

    def edges(self, expression: sp.Expr) -> Edges:
        if expression not in self._edges:
            parts_of, moves = self._here.parts_of, self._moves
            if expression not in moves:
                for part in bottom_up(expression, parts_of, moves):
                    moves[part] = any(map(moves.__getitem__, parts_of(part)))
            parts = parts_of(expression)
            if expression.is_Add:
                terms = zip(parts, self._here.sums[expression].weights, strict=True)
                edges = [(x, ONE if weight == 1 else self._tape.number(weight)) for x, weight in terms if moves[x]]
            elif expression.is_Symbol:
                edges = [(part, ONE) for part in parts if moves[part]]
            elif expression.is_Mul:
                edges = self._of_product(parts)
            else:
                edges = [(x, self._of_function(expression, i)) for i, x in enumerate(parts) if moves[x]]
            self._edges[expression] = [edge for edge in edges if edge[1]]
        return self._edges[expression]

    def _of_product(self, factors: Sequence[sp.Expr]) -> Edges:
        moving = [x for x in factors if self._moves[x]]
        vanishing = [x for x in moving if self._base(x) == ZERO]
        if vanishing:
            moving = [self._choose(vanishing) if len(vanishing) > 1 else vanishing[0]]
        edges = []
        for i, factor in enumerate(moving):
            others = (self._base(x) if x in moving[:i] else self._here(x) for x in factors if x is not factor)
            edges.append((factor, self._tape.product(others)))
        return edges

    def _of_function(self, function: sp.Expr, i: int) -> Node:
        tape, parts = self._tape, self._here.parts_of(function)
        if self._base is self._here or type(function) in (Select, Step, Floor):
            return _derivative(self._here, function, i)
        # The arguments move from here to the base one after another.
        before, after = ([*map(self._base, parts[:j]), *map(self._here, parts[j:])] for j in (i, i + 1))
        low = self._here.call(function, after)
        rise, run = tape.add(self._here.call(function, before), -low), tape.add(before[i], -after[i])
        at_base = _derivative(self._base, function, i)
        return at_base if run == ZERO else tape.apply(_secant, rise, run, low, at_base)


def _secant(rise: np.ndarray, run: np.ndarray, level: np.ndarray, derivative: np.ndarray) -> np.ndarray:
    return np.where((run == 0) | (np.abs(rise) < _LOST_TO_ROUNDING * np.abs(level)), derivative, rise / run)


def _derivative(at: Recorder, function: sp.Expr, i: int) -> Node:
    """By the argument at index i."""
    tape, kind = at.tape, type(function)
    x = [at(part) for part in at.parts_of(function)]
    if function.is_Pow:
        if i == 0:
            return tape.multiply(x[1], tape.power(x[0], tape.add(x[1], -ONE)))
        return ZERO if x[0] == ZERO else tape.multiply(at(function), tape.apply(np.log, x[0]))
    if kind is Select:
        return at.select(x[0], ONE if i == 1 else ZERO, ONE if i == 2 else ZERO)
    if kind is TableValue:
        return at.table(function.args[0].name, x[0], order=1)
    if kind in (Absolute, sp.Abs):
        above = _is_above(at, function.args[0], sp.S.Zero)
        return tape.add(tape.add(above, above), -ONE)
    if kind in (Maximum, Minimum):
        above = _is_above(at, *function.args)
        return above if (kind is Maximum) == (i == 0) else tape.add(ONE, -above)
    return Recorder(tape, at.model, {_ARGUMENT.name: x[0]})(function.func(_ARGUMENT).fdiff())


def _is_above(at: Recorder, first: sp.Expr, second: sp.Expr) -> Node:
    def side(point: Recorder) -> Node:
        return at.tape.apply(OPERATIONS[Step], at.tape.add(point(first), -point(second)))

    # On the kink itself, as in max(0, I), the side is the one that a little infection leads to.
    return at.from_above(side) if at(first) == at(second) else side(at)
