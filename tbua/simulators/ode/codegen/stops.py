"""The next time at which the solver must stop, and the longest step that it may take until then."""

import math
from functools import reduce

from tbua.simulators.ode.codegen.analysis.terms import CONSTANT, LINEAR, Term, Walk, deciding
from tbua.simulators.ode.codegen.arithmetic.graph import Node, balanced, where
from tbua.simulators.ode.codegen.equations import Equations
from tbua.simulators.ode.codegen.lowering import Lowering

Line = tuple[Node, Node]  # slope, intercept

_STEPS_PER_PERIOD = 8


class _Lines(Walk[Line]):
    """The line that each piecewise linear term follows at some time. Its roots do not depend on which time."""

    def __init__(self, at: Lowering) -> None:
        super().__init__()
        self.at = at

    def visit(self, term: Term) -> Line:
        at, kind = self.at, term.kind
        if term.degree != LINEAR:
            return at.graph.node(0), at(term)
        if kind == "time":
            return at.graph.node(1), at.around.origin
        lines = list(map(self, term.args))
        if kind == "add":
            return reduce(Node.__add__, (line[0] for line in lines)), reduce(Node.__add__, (line[1] for line in lines))
        if kind == "mul":
            factor = reduce(Node.__mul__, (at(arg) for arg in term.args if arg.degree == CONSTANT))
            slope, intercept = next(self(arg) for arg in term.args if arg.degree == LINEAR)
            return factor * slope, factor * intercept
        negated = -lines[0][0], -lines[0][1]
        if kind == "neg":
            return negated
        if kind == "select":
            test, first, second = at(term.args[0]).same_as(0), lines[2], lines[1]
        else:
            test = at(deciding(term)) < 0 if kind == "min" else at(deciding(term)) >= 0
            first, second = lines[0], negated if kind == "abs" else lines[1]
        return where(test, first[0], second[0]), where(test, first[1], second[1])


def earliest(stop: Node, times: list[Node], t: Node) -> Node:
    """The first of the stop and of the times after t."""
    return balanced(Node.at_most, [stop, *(where(time > t, time, math.inf) for time in times)])


def next_stop(equations: Equations, limit: Node) -> Node:
    """Inner functions first: up to the next of their stops, the argument of an outer one is a single line."""
    t, stop = equations.t, limit
    for functions in equations.features.stops:
        lines, roots = _Lines(equations.at_instant(0.5 * (t + stop), ())), []
        for term, argument in functions:
            slope, intercept = lines(argument)
            roots += [(level - intercept) / slope for level in lines.at.levels(term, slope * t + intercept)]
        stop = earliest(stop, list(dict.fromkeys(roots)), t)
    return stop


def longest_step(equations: Equations, midway: Node) -> Node:
    lines, cap = _Lines(equations.at_instant(midway, ())), equations.steady(equations.layout.max_step)
    for wave in equations.features.steady_waves:
        cap = cap.at_most(2 * math.pi / _STEPS_PER_PERIOD / abs(lines(wave.args[0])[0]))
    return cap
