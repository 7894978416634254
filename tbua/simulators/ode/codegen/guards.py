"""Whether a step may have passed over something that none of its stages saw.

A step's error estimate notices one jump, and any pulse that a stage falls in. It cannot notice two jumps that
undo each other, nor a pulse between two stages.
"""

from collections.abc import Sequence

from tbua.compute.graph import Node, balanced, where
from tbua.simulators.ode.codegen.analysis.terms import Term, deciding
from tbua.simulators.ode.codegen.bounds import StepBounds
from tbua.simulators.ode.codegen.equations import Equations, Nodes
from tbua.simulators.ode.codegen.methods import StepCurve
from tbua.simulators.ode.codegen.peaks import Arc

_ROUNDING = 1e-14  # of the sizes of the terms in a sum
# A smooth term may vary this many times as much as the tangents at the step's ends explain.
_UNEXPLAINED, _NEGLIGIBLE = 4, 1e-6
_MOST_PHASE = 1.0  # radians of a wave


def guard(equations: Equations, curves: Sequence[StepCurve], h: Node, resolution: Node) -> tuple[Node, Node] | None:
    """Return the lanes whose step crosses a kink or jump, and those whose step must be tried again, shorter.

    Crossings that are no more than `resolution` apart are one.
    """
    features = equations.features
    watched = [*map(deciding, features.switches), *features.pulses, *features.other_waves]
    if not watched:
        return None
    curves = curves if any(term.reads_states for term in watched) else ()
    parts = [(c.start, c.start_rise, c.middle_control(), c.end_rise, c.end) for c in curves]
    groups = list(zip(*parts, strict=True)) or [()] * 5
    found = equations.call("guard", lambda *singles: _Step(equations, *singles).judge(), [equations.t, h], *groups)
    crossed, spread, unclear = found
    return crossed > 0, (spread * h > resolution) | (unclear > 0)


class _Step:
    def __init__(
        self, equations: Equations, times: Nodes, start: Nodes, first: Nodes, middle: Nodes, last: Nodes, end: Nodes
    ) -> None:
        self.features, self.graph, (t, h) = equations.features, equations.graph, times
        self.start = equations.at(t, start)
        second = [y + 0.25 * rise for y, rise in zip(start, first, strict=True)]
        fourth = [y - 0.25 * rise for y, rise in zip(end, last, strict=True)]
        self.bounds = StepBounds(self.start, equations.at(t + h, end), [start, second, middle, fourth, end])
        terms = [*map(deciding, self.features.switches), *self.features.pulses]
        before, after = (
            equations.with_rises(terms, t, h, start, first),
            equations.with_rises(terms, t + h, h, end, last),
        )
        count = len(terms)
        self.arcs = {
            term: Arc(before[i], before[count + i], after[i], after[count + i]) for i, term in enumerate(terms)
        }

    def judge(self) -> list[Node]:
        """Return three values: 1 where a switch is crossed, the share of the step between the first and the last
        crossing, and 1 where the step is unclear.
        """
        crossings, firsts, lasts = [self.graph.node(0)], [self.graph.node(1)], [self.graph.node(0)]
        unclear = list(map(self._may_hide_a_pulse, self.features.pulses))
        unclear += [self.bounds(wave.args[0]).rise.size > _MOST_PHASE for wave in self.features.other_waves]
        for switch in self.features.switches:
            term = deciding(switch)
            arc, parts = self.arcs[term], term.args if term.kind == "add" else [term]
            noise = _ROUNDING * balanced(Node.__add__, [abs(self.start(part)) for part in parts])
            change = arc.end - arc.start
            for level in self.start.levels(switch, arc.start):
                crosses, share = arc.crosses(level), (level - arc.start) / change
                crossings.append(where(crosses, 1, 0))
                firsts.append(where(crosses & (abs(change) > noise), share, 1))
                lasts.append(where(crosses & (abs(change) > noise), share, 0))
                unclear.append(self._may_turn_back(term, level, noise))
        spread = balanced(Node.at_least, lasts) - balanced(Node.at_most, firsts)
        return [balanced(Node.at_least, crossings), spread, where(balanced(Node.__or__, unclear), 1, 0)]

    def _may_turn_back(self, term: Term, level: Node, noise: Node) -> Node:
        """Return whether the term may cross the level more than once."""
        arc = self.arcs[term]
        moves = abs(arc.start_rise) + abs(arc.end_rise) + abs(arc.start - level) + abs(arc.end - level) > 4 * noise
        if term.reads_states and not term.is_curved:
            # A step that resolves the states resolves their sums and products, in which bounds would miss what cancels.
            return moves & arc.may_cross_twice(level)
        bound = self.bounds.narrowed(term)
        return moves & bound.rise.holds_zero() & (bound.value.low < level - noise) & (bound.value.high > level + noise)

    def _may_hide_a_pulse(self, term: Term) -> Node:
        arc, bound = self.arcs[term], self.bounds.narrowed(term)
        variation = (bound.value.high - bound.value.low).at_most(bound.rise.size)
        explained = _UNEXPLAINED * (abs(arc.start_rise) + abs(arc.end_rise))
        return variation > explained + _NEGLIGIBLE * (abs(arc.start) + abs(arc.end)) + 1e-120
