"""SymPy expressions to graph nodes."""

from collections.abc import Callable, Mapping
from functools import reduce

import sympy as sp

from tbua.expressions.functions import NON_SMOOTH, TIME, Maximum, Minimum, Step
from tbua.expressions.numeric import as_float
from tbua.simulators.ode.codegen import elementary
from tbua.simulators.ode.codegen.graph import Node, balanced, by_id, where
from tbua.simulators.ode.codegen.stops import States, pieces, switch

_SMOOTH: dict[type, Callable[..., Node]] = {
    sp.exp: elementary.exp,
    sp.log: elementary.log,
    sp.sin: elementary.sin,
    sp.cos: elementary.cos,
    sp.Pow: elementary.power,
}


class Lowering:
    """Expressions at one point. `midway` is a time between the last stop and the next."""

    def __init__(self, values: Mapping[sp.Expr, Node], states: States, midway: Node) -> None:
        self._values, self._states, self._midway = values, states, midway
        self._known = dict(values)

    def __call__(self, expression: sp.Expr) -> Node:
        if expression not in self._known:
            self._known[expression] = self._lower(expression)
        return self._known[expression]

    def _lower(self, expression: sp.Expr) -> Node:
        if expression.is_number:
            return self._midway.graph.node(as_float(expression))
        if expression.is_Add:
            return self._sum([self(term) for term in expression.args])
        if expression.is_Mul:
            return self._product(expression)
        if isinstance(expression, (*NON_SMOOTH, sp.Abs)):
            return self._branch(expression)
        return _SMOOTH[type(expression)](*map(self, expression.args))

    @staticmethod
    def _sum(terms: list[Node]) -> Node:
        """Steady terms are added first, so that their sum is taken once for all steps."""
        steady = [term for term in terms if term.steady]
        varying = [term for term in terms if not term.steady]
        # Short chains: each link fuses with its term's multiplication, and the chains run side by side.
        chains = [reduce(Node.__add__, varying[i : i + 4]) for i in range(0, len(varying), 4)]
        return reduce(Node.__add__, steady + ([balanced(Node.__add__, chains)] if len(chains) > 1 else varying))

    def _product(self, expression: sp.Expr) -> Node:
        coefficient, factors = expression.as_coeff_mul()
        if coefficient.is_negative:
            # A flow then is one node in the equation that it leaves and the one that it enters.
            return -self(sp.Mul(-coefficient, *factors))
        nodes = sorted(map(self, expression.args), key=by_id)
        return reduce(Node.__mul__, sorted(nodes, key=lambda node: not node.steady))

    def _branch(self, function: sp.Expr) -> Node:
        deciding = switch(function)
        lower = self
        if self._values[TIME] is not self._midway and deciding.has(TIME) and pieces(deciding, self._states):
            # A step that ends on a jump must see this side of it, at its ends too.
            lower = Lowering({**self._values, TIME: self._midway}, self._states, self._midway)
        sign = lower(deciding)
        if isinstance(function, Step):
            above, below = sign.graph.node(1), sign.graph.node(0)
        elif isinstance(function, Maximum | Minimum):
            above, below = map(self, function.args if isinstance(function, Maximum) else function.args[::-1])
        else:
            above, below = self(deciding), -self(deciding)
        return where(sign >= 0, above, where(sign < 0, below, float("nan")))
