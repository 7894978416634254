"""Sparse derivatives of a model's expressions by some of their names, as nodes of a graph.

The chain rule is that of `derivatives.py`, but it follows the expressions and not their nodes. At the disease-free
state most nodes have folded to a number, and only the expression still shows what moves it, and from which side.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import sympy as sp

from tbua.compute import elementary
from tbua.compute.derivatives import DirectionKey, chain_rule
from tbua.compute.graph import Node, where
from tbua.compute.recording import Recorder, bottom_up
from tbua.expressions.functions import Absolute, Floor, Maximum, Minimum, Select, Step, TableValue, symbol

Edges = list[tuple[sp.Expr, Node]]  # an expression's parts that move it, and its slope by each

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
        self.variables, self.graph = frozenset(map(symbol, variables)), here.graph
        self._here, self._base, self._choose = here, base or here, choose
        self._moves = dict.fromkeys(self.variables, True)
        self._edges: dict[sp.Expr, Edges] = {variable: [] for variable in self.variables}

    def tangents(
        self, expressions: Iterable[sp.Expr], seeds: Mapping[sp.Expr, dict[DirectionKey, Node]]
    ) -> list[dict[DirectionKey, Node]]:
        """Return each expression's slopes along the directions that `seeds` gives for some parts, without the zeros."""
        found, results = dict(seeds), []
        for root in expressions:
            for expression in bottom_up(root, self._moving_parts, found):
                found[expression] = self._tangent(expression, found)
            results.append(found[root])
        return results

    def _tangent(
        self, expression: sp.Expr, found: Mapping[sp.Expr, dict[DirectionKey, Node]]
    ) -> dict[DirectionKey, Node]:
        parts = [(weight, found[part]) for part, weight in self.edges(expression)]
        if len(parts) == 1 and parts[0][0] is self.graph.one:
            return parts[0][1]
        if type(expression) is Select:  # the slope of the branch that is not taken may be NaN
            parts = [(w, {key: where(w.same_as(0), 0, x) for key, x in tangent.items()}) for w, tangent in parts]
        return chain_rule(parts)

    def gradients(self, expressions: Iterable[sp.Expr]) -> list[dict[str, Node]]:
        """Return each expression's slopes by the variables' names, without the zeros."""
        return self.tangents(expressions, {x: {x.name: self.graph.one} for x in self.variables})

    def along(self, expressions: Iterable[sp.Expr], direction: Mapping[str, Node]) -> list[Node]:
        """Return the gradients times a vector. It costs what the expressions do, however dense the gradients are."""
        seeds = {symbol(name): {0: x} for name, x in direction.items()}
        return [tangent.get(0, self.graph.zero) for tangent in self.tangents(expressions, seeds)]

    def factors(self, expressions: Iterable[sp.Expr]) -> list[Node]:
        """Return the nodes of which each entry of the gradients is a sum of products."""
        found: dict[sp.Expr, Edges] = {}
        for root in expressions:
            for expression in bottom_up(root, self._moving_parts, found):
                found[expression] = self.edges(expression)
        return [weight for edges in found.values() for _, weight in edges]

    def _moving_parts(self, expression: sp.Expr) -> list[sp.Expr]:
        return [part for part, _ in self.edges(expression)]

    def edges(self, expression: sp.Expr) -> Edges:
        """Return the parts that move an expression, each with the slope by it."""
        if expression not in self._edges:
            graph, parts_of, moves = self.graph, self._here.parts_of, self._moves
            if expression not in moves:
                for part in bottom_up(expression, parts_of, moves):
                    moves[part] = any(map(moves.__getitem__, parts_of(part)))
            parts = parts_of(expression)
            if expression.is_Add:
                terms = zip(parts, self._here.sums[expression].weights, strict=True)
                edges = [(x, graph.one if weight == 1 else graph.node(weight)) for x, weight in terms if moves[x]]
            elif expression.is_Symbol:
                edges = [(part, graph.one) for part in parts if moves[part]]
            elif expression.is_Mul:
                edges = self._of_product(parts)
            else:
                edges = [(x, self._of_function(expression, i)) for i, x in enumerate(parts) if moves[x]]
            self._edges[expression] = [edge for edge in edges if edge[1] is not graph.zero]
        return self._edges[expression]

    def _of_product(self, factors: Sequence[sp.Expr]) -> Edges:
        moving = [x for x in factors if self._moves[x]]
        vanishing = [x for x in moving if self._base(x) is self.graph.zero]
        if vanishing:
            moving = [self._choose(vanishing) if len(vanishing) > 1 else vanishing[0]]
        edges = []
        for i, factor in enumerate(moving):
            others = (self._base(x) if x in moving[:i] else self._here(x) for x in factors if x is not factor)
            edges.append((factor, self.graph.product(others)))
        return edges

    def _of_function(self, function: sp.Expr, i: int) -> Node:
        parts = self._here.parts_of(function)
        if self._base is self._here or type(function) in (Select, Step, Floor):
            return _derivative(self._here, function, i)
        # The arguments move from here to the base one after another.
        before, after = ([*map(self._base, parts[:j]), *map(self._here, parts[j:])] for j in (i, i + 1))
        level = self._here.call(function, after)
        rise, run = self._here.call(function, before) - level, before[i] - after[i]
        at_base = _derivative(self._base, function, i)
        if run is self.graph.zero:
            return at_base
        return where(run.same_as(0) | (abs(rise) < _LOST_TO_ROUNDING * abs(level)), at_base, rise / run)


def _derivative(at: Recorder, function: sp.Expr, i: int) -> Node:
    """Return the derivative of a power or a function by its argument at index i."""
    graph, kind = at.graph, type(function)
    x = [at(part) for part in at.parts_of(function)]
    if function.is_Pow:
        if i == 0:
            return x[1] * at.call(function, [x[0], x[1] - 1])
        return where(x[0].same_as(0), 0, at(function) * at.call(sp.log(_ARGUMENT), x[:1]))
    if kind is Select:
        return elementary.ifelse(x[0], graph.node(i == 1), graph.node(i == 2))
    if kind is TableValue:
        return at.table(function.args[0].name, x[0], order=1)
    if kind in (Absolute, sp.Abs):
        return 2 * _is_above(at, function.args[0], sp.S.Zero) - 1
    if kind in (Maximum, Minimum):
        above = _is_above(at, *function.args)
        return above if (kind is Maximum) == (i == 0) else 1 - above
    return Recorder(graph, at.model, {_ARGUMENT.name: x[0]})(function.func(_ARGUMENT).fdiff())


def _is_above(at: Recorder, first: sp.Expr, second: sp.Expr) -> Node:
    def side(point: Recorder) -> Node:
        return elementary.step(point(first) - point(second))

    # On the kink itself, as in max(0, I), the side is the one that a little infection leads to.
    return at.from_above(side) if at(first) is at(second) else side(at)
