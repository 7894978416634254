"""The peaks of the watched expressions, each within its window of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tbua.compute.graph import Node, balanced, where
from tbua.compute.program import Program, Stores
from tbua.simulators.ode.codegen.analysis.terms import JUMPS, KINKS, Term, parts_of
from tbua.simulators.ode.codegen.equations import Equations
from tbua.simulators.ode.codegen.methods import SolverStep, StepCurve
from tbua.simulators.ode.codegen.peaks import Along, Arc, Peak, kinked_top

_STEEP = 0.01  # a value that changes by this share in the least step is next to a pole


@dataclass(frozen=True)
class Passage:
    """A watched expression over one step."""

    arc: Arc
    along: Along
    crosses_pole: Node | None  # whether one of its divisors changes sign


class Watch:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.terms = equations, equations.features.watched
        system, layout, load = equations.system, equations.layout, equations.load
        self.peaks = [
            Peak(load(value), load(time)) for value, time in zip(layout.peaks, layout.peak_times, strict=True)
        ]
        # The start and end of each window, on the kernel's clock.
        self.windows = {
            i: [equations.between(system.terms(time)) - equations.around.origin for time in window]
            for i, window in enumerate(system.windows)
            if window
        }

    def within(self, i: int, mask: Node, t: Node | None = None) -> Node:
        """Keep the mask in the lanes whose window holds t, or the present step."""
        if i not in self.windows:
            return mask
        (start, end), t = self.windows[i], t or self.equations.between.t
        return mask & (start <= t) & (t <= end)

    def _stores(self, i: int, peak: Peak) -> Stores:
        layout = self.equations.layout
        return {layout.peaks[i]: peak.value, layout.peak_times[i]: peak.time}

    def _raised(self, i: int, peak: Peak, mask: Node, value: Node, time: Node) -> Peak:
        peak = peak.raised(mask, value, time)
        if i in self.equations.features.tracked:
            return Peak(where(mask & value.is_nan(), math.nan, peak.value), peak.time)
        return peak

    def after_stop(self, renewed: Node) -> Stores:
        equations, stores = self.equations, Stores()

        def watched(time: Sequence[Node], states: Sequence[Node]) -> list[Node]:
            return list(map(equations.at(time[0], states), self.terms))

        t = equations.t
        for i, value in enumerate(equations.call("watched", watched, [t], equations.states) if self.terms else ()):
            # The value is the one just after t, which a window that ends at t does not hold, unless it begins there.
            sees = self.within(i, renewed) | (renewed & t.same_as(self.windows[i][0])) if i in self.windows else renewed
            stores |= self._stores(i, self._raised(i, self.peaks[i], sees, value, t))
        return stores

    def across_event(self, before: Sequence[Node], after: Sequence[Node], at_start: Node, is_due: Node) -> Stores:
        """Return the stores that raise the peaks at an event, from single states.

        Except at the start, the step that reached the event has seen the side before it.
        """
        t, stores = self.equations.t, Stores()
        old, new = self.equations.at_instant(t, before), self.equations.at_instant(t, after)
        for i, term in enumerate(self.terms):
            sees_before = at_start & (self.windows[i][0] < t) if i in self.windows else at_start
            peak = self._raised(i, self.peaks[i], self.within(i, sees_before, t), old(term), t)
            stores |= self._stores(i, self._raised(i, peak, self.within(i, is_due, t), new(term), t))
        return stores

    def _measure(
        self, name: str, terms: Sequence[Term], t: Node, h: Node, points: Sequence[tuple[Node, Node]]
    ) -> list[Node]:
        def measure(times: Sequence[Node], states: Sequence[Node], rises: Sequence[Node]) -> list[Node]:
            return self.equations.with_rises(terms, times[0], times[1], states, rises)

        return self.equations.call(name, measure, [t, h], *zip(*points, strict=True))

    def _curves_of_sums(self, step: SolverStep) -> dict[Term, StepCurve]:
        equations = self.equations
        terms = equations.features.watched_sums if equations.is_large else []

        def sums(values: Sequence[Node]) -> list[Node]:
            return list(map(equations.at(equations.t, values), terms))

        def curve(i: int) -> StepCurve:
            return step.curve_of(lambda array: equations.call("sums", sums, [array])[i])

        return {term: curve(i) for i, term in enumerate(terms)}

    def _arcs(self, terms: Sequence[Term], curves: Sequence[StepCurve], h: Node) -> dict[Term, Arc]:
        if not terms:
            return {}
        t = self.equations.t
        ends = self._measure("arcs", terms, t + h, h, [(curve.end, curve.end_rise) for curve in curves])
        starts = self._measure("arcs", terms, t, h, [(curve.start, curve.start_rise) for curve in curves])
        return {
            term: Arc(starts[i], starts[len(terms) + i], ends[i], ends[len(terms) + i]) for i, term in enumerate(terms)
        }

    def _along(self, i: int, curves: Sequence[StepCurve], h: Node) -> Along:
        def along(x: Node) -> tuple[Node, Node]:
            t = self.equations.t + x * h
            value, rise = self._measure(f"arc{i}", [self.terms[i]], t, h, [curve.at(x) for curve in curves])
            return value, rise

        return along

    def passages(self, step: SolverStep, h: Node) -> list[Passage]:
        curves, poles = step.curves[: self.equations.state_blocks], self.equations.features.poles
        sums = self._curves_of_sums(step)
        terms = dict.fromkeys([*self.terms, *(divisor for divisors in poles for divisor in divisors)])
        arcs = self._arcs([term for term in terms if term not in sums], curves, h)
        arcs |= {term: Arc(x.start, x.start_rise, x.end, x.end_rise) for term, x in sums.items()}
        # The sign of a divisor that has decayed out of reach is noise.
        crossings = [[arcs[d].crosses(0) & (abs(arcs[d].end - arcs[d].start) > 1e-200) for d in ds] for ds in poles]
        return [
            Passage(
                arcs[term],
                sums[term].at if term in sums else self._along(i, curves, h),
                self.within(i, balanced(Node.__or__, crossings[i])) if crossings[i] else None,
            )
            for i, term in enumerate(self.terms)
        ]

    def follow(self, program: Program, i: int, passage: Passage, accepted: Node, h: Node, end: Node) -> None:
        """Add the stores that raise a peak over a step to the time `end`."""
        t, arc, along, counts = self.equations.t, passage.arc, passage.along, self.within(i, accepted)
        peak = self._raised(i, self.peaks[i], counts, arc.end, end)
        if passage.crosses_pole:
            # Such a step is accepted only when it is the least.
            sides = (arc.start, arc.start_rise), (arc.end, -arc.end_rise)
            soars = [(rise >= _STEEP * value) & (value > 0) & (value >= 0.5 * peak.value) for value, rise in sides]
            peak = peak.raised(counts & passage.crosses_pole & (soars[0] | soars[1]), t.graph.node(math.inf), end)
        program.stores |= self._stores(i, peak)

        inside, tops = counts & arc.may_exceed(peak.value), [arc.smooth_top(along)]
        if any(part.kind in KINKS | JUMPS and part.degree > 1 for part in parts_of([self.terms[i]])):
            # The middle of the step, as a value that changes from step to step.
            tops.append(kinked_top(along, where(accepted, 0.5, 0)))
        for x in tops:
            peak = peak.raised(inside, along(x)[0], t + x * h)
        program.rare.append((inside, self._stores(i, peak)))
