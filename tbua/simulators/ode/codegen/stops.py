"""The next time at which the solver must stop, and the longest step that it may take until then."""

import math

from tbua.compute.graph import Node, balanced, where
from tbua.simulators.ode.codegen.equations import Equations

_STEPS_PER_PERIOD = 8


def earliest(stop: Node, times: list[Node], t: Node) -> Node:
    """Return the earliest of `stop` and of those times that are after t."""
    return balanced(Node.at_most, [stop, *(where(time > t, time, math.inf) for time in times)])


def next_stop(equations: Equations, limit: Node) -> Node:
    """Return the next time at which a function changes branch or a pulse has its centre, up to `limit`.

    Inner functions come first: up to the next of their stops, the argument of an outer one is a single line.
    """
    t, stop = equations.t, limit
    for functions in equations.features.stops:
        lines, roots = equations.at_instant(0.5 * (t + stop), ()).lines, []
        for term, argument in functions:
            slope, intercept = lines(argument)
            roots += [(level - intercept) / slope for level in lines.at.levels(term, slope * t + intercept)]
        stop = earliest(stop, list(dict.fromkeys(roots)), t)
    return stop


def longest_step(equations: Equations, midway: Node) -> Node:
    lines, cap = equations.at_instant(midway, ()).lines, equations.steady(equations.layout.max_step)
    for wave in equations.features.steady_waves:
        cap = cap.at_most(2 * math.pi / _STEPS_PER_PERIOD / abs(lines(wave.args[0])[0]))
    return cap
