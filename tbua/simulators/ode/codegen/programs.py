"""What a kernel computes: its programs, as graphs.

`plan` finds the next stop of the lanes that start a run or pass a stop, and `prepare` renews their values.
`advance` tries steps in all lanes until one needs the driver.
`probe` evaluates the equations where the lanes stand. No lane reads another.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp

from tbua.expressions.functions import NON_SMOOTH, TIME
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.derivatives import tangents
from tbua.simulators.ode.codegen.graph import MASK_OPERATIONS, Graph, Node, ancestors, balanced, where
from tbua.simulators.ode.codegen.lowering import Lowering
from tbua.simulators.ode.codegen.methods import Step, explicit_step, stiff_step, with_defect
from tbua.simulators.ode.codegen.peaks import Arc, Peak, kinked_top
from tbua.simulators.ode.codegen.stops import angular_frequencies, stop_times, unmarked_switches
from tbua.simulators.ode.system import System

Stores = dict[int, Node]

_SAFETY = 0.85
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 6.0
_STEPS_PER_PERIOD = 8
_LARGEST_INLINED = 300  # operations in the equations
# Errors add up, so the tolerance tightens in proportion to the steps taken beyond the first.
_STEPS_AT_FULL_TOLERANCE, _MOST_TIGHTENING, _LEAST_TOLERANCE = 96, 64, 1e-13
# The stiff method overestimates its error: with this much more tolerance it is as accurate as the explicit one.
_STIFF_SLACK = 4
# Both methods underestimate the error of a step across a kink.
_KINK_CAUTION = 1000
_HALVING_ERROR = (2 * _SAFETY) ** 5


@dataclass
class Program:
    stores: Stores
    # Stores that are made only if the mask holds in some lane; they leave the other lanes as they are.
    rare: list[tuple[Node, Stores]] = field(default_factory=list)
    until: Node | None = None  # the program repeats until this holds in some lane
    ready: dict[Node, int] = field(default_factory=dict)  # nodes to read from a slot, not to compute
    # What runs first: the names of other programs, each with the slot that its stores are counted from.
    calls: list[tuple[str, int]] = field(default_factory=list)

    def roots(self) -> list[Node]:
        rare = [node for mask, stores in self.rare for node in (mask, *stores.values())]
        return [*self.stores.values(), *rare, *([self.until] if self.until else [])]


def build_programs(system: System, stiff: bool) -> tuple[dict[str, Program], int]:
    """The programs by name, and the number of slots that they use."""
    builder = _Builder(system)
    programs = {"advance": builder.advance(stiff), "probe": builder.probe(), **builder.subroutines}
    steady = _steady_operands([root for program in programs.values() for root in program.roots()])
    ready = {node: builder.slot_count + i for i, node in enumerate(steady)}
    for program in programs.values():
        program.ready = ready
    return {"plan": builder.plan(stiff), "prepare": builder.prepare(ready), **programs}, builder.slot_count + len(ready)


def _steady_operands(roots: Sequence[Node]) -> list[Node]:
    """The values that `prepare` can compute once for all the steps up to the next stop."""

    def is_stored(node: Node) -> bool:
        return node.steady and node.op not in MASK_OPERATIONS

    operands = [*roots, *(arg for node in ancestors(roots, stop=is_stored) for arg in node.args)]
    return list(dict.fromkeys(node for node in operands if is_stored(node) and node.args))


def _across_switches(error: Node, signs: Sequence[Arc], near_least: Node) -> Node:
    """A step's error, given the course of each expression whose sign changes at a kink or jump."""
    crossed = balanced(Node.at_most, [where(s.start < 0, -1, 1) * where(s.end < 0, -1, 1) for s in signs]) < 0
    # The least step places a jump as well as it can be placed.
    error = where(crossed, where(near_least, 0, _KINK_CAUTION * error), error)
    # No stage need fall in a brief pulse, so a step that may hold a whole one is tried again at half the length.
    skipped = balanced(Node.__or__, [sign.may_cross_twice() for sign in signs])
    return where(skipped, where(near_least, error, error.at_least(_HALVING_ERROR)), error)


class _Builder:
    def __init__(self, system: System) -> None:
        self.system, self.layout, self.graph = system, system.layout, Graph()
        self.load, self.slot_count = self.graph.load, self.layout.size
        self.subroutines: dict[str, Program] = {}
        self.calls: list[tuple[str, int]] = []
        self.inputs = dict(zip(system.inputs, map(self.steady, self.layout.inputs), strict=True))
        self.t, self.renewed = self.load(slots.TIME), self.load(slots.ATTENTION) > 0
        self.values = [self.load(slot) for slot in self.layout.values]
        self.peaks = [
            Peak(self.load(value), self.load(time))
            for value, time in zip(self.layout.peaks, self.layout.peak_times, strict=True)
        ]

    def steady(self, slot: int) -> Node:
        return self.load(slot, steady=True)

    def at(self, t: Node, values: Sequence[Node]) -> Lowering:
        states = dict(zip(self.system.states, values, strict=False))
        return Lowering({**self.inputs, **states, TIME: t}, self.system.state_set, self.steady(self.layout.midway))

    def slopes(self, t: Node, values: Sequence[Node]) -> list[Node]:
        """Of the states, the integrals, and the trackers: integrals over one step, kept for their error alone."""
        system = self.system
        trackers = [system.watched[i] for i in system.tracked]
        return list(map(self.at(t, values), [*system.slopes, *system.integrands, *trackers]))

    def shared_slopes(self, t: Node, values: Sequence[Node]) -> list[Node]:
        """The same, from one copy of the code for all the stages: six would not fit the processor's caches."""
        point, count = range(self.layout.size, self.layout.size + 1 + len(self.layout.states)), len(values)
        if not self.calls:
            time, *states = map(self.load, point)
            self.subroutines["slopes"] = Program(dict(enumerate(self.slopes(time, states))))
            self.slot_count = point.stop
        stage, first = f"stage_{len(self.calls) // 2}", self.slot_count
        self.subroutines[stage] = Program(dict(enumerate([t, *values][: len(point)])))
        self.calls += [(stage, point.start), ("slopes", first)]
        self.slot_count += count
        return [self.load(first + i) for i in range(count)]

    def plan(self, stiff: bool) -> Program:
        layout, system, here = self.layout, self.system, self.at(self.t, self.values)
        stop, cap = self.load(slots.LIMIT), self.steady(layout.max_step)
        for time in map(here, stop_times(system.expressions, system.state_set)):
            stop = where(time > self.t, stop.at_most(time), stop)
        for frequency in map(here, angular_frequencies(system.expressions, system.state_set)):
            cap = cap.at_most(2 * math.pi / _STEPS_PER_PERIOD / abs(frequency))
        tightening = (self.load(slots.STEPS) * (1 / _STEPS_AT_FULL_TOLERANCE)).at_least(1).at_most(_MOST_TIGHTENING)
        tolerance = self.steady(layout.tolerance) * (_STIFF_SLACK if stiff else 1)
        strictness = (tightening / tolerance).at_most(1 / _LEAST_TOLERANCE)
        fresh = {layout.stop: stop, layout.midway: 0.5 * (self.t + stop), layout.strictness: strictness}
        return Program(self._renew(fresh | {layout.step_cap: cap, slots.STEP: self.load(slots.STEP).at_most(cap)}))

    def _renew(self, fresh: Stores) -> Stores:
        return {slot: where(self.renewed, node, self.load(slot)) for slot, node in fresh.items()}

    def prepare(self, steady: dict[Node, int]) -> Program:
        system, here = self.system, self.at(self.t, self.values)
        slopes = dict(zip(self.layout.slopes, self.slopes(self.t, self.values), strict=True))
        stores = self._renew(slopes | {slot: node for node, slot in steady.items()})
        for i in system.tracked:
            stores |= self._peak_stores(i, self.peaks[i].raised(self.renewed, here(system.watched[i]), self.t))
        return Program(stores)

    def probe(self) -> Program:
        layout, one = self.layout, self.graph.node(1)
        slopes = self.slopes(self.t, self.values)
        count = len(layout.states)
        jacobian = tangents(slopes[:count], {y: {i: one} for i, y in enumerate(self.values[:count])})
        # What leaves a compartment arrives in others, so the diagonal bounds the eigenvalues within a factor of 2.
        rates = [-row[i] for i, row in enumerate(jacobian) if i in row]
        watched = map(self.at(self.t, self.values), self.system.watched)
        return Program(
            {slots.FASTEST_RATE: balanced(Node.at_least, [self.graph.node(0), *rates])}
            | dict(zip(layout.probed_slopes, slopes, strict=False))
            | dict(zip(layout.probed_watched, watched, strict=True))
        )

    def advance(self, stiff: bool) -> Program:
        layout, t, stop = self.layout, self.t, self.steady(self.layout.stop)
        wanted = self.load(slots.STEP)
        reaches_stop = wanted >= stop - t
        h = where(reaches_stop, stop - t, wanted)
        start = self.values + [self.graph.node(0)] * len(self.system.tracked)
        start_slopes = [self.load(slot) for slot in layout.slopes]
        is_large = len(ancestors(self.slopes(t, start), stop=lambda node: node.steady)) > _LARGEST_INLINED
        slopes = self.shared_slopes if is_large and not stiff else self.slopes
        step = stiff_step(slopes, t, h, start) if stiff else explicit_step(slopes, t, h, start, start_slopes)
        if self.system.may_turn_sharply:
            step = with_defect(step, slopes, t, h)

        least_step = 2e-15 * abs(t) + 1e-25 * self.steady(layout.span)
        error, undefined, ends = self._error(step, h, near_least=wanted < 64 * least_step)
        accepted = error <= 1
        factor = _SAFETY * self.graph.apply("rough_inverse_fifth_root", error.at_least(1e-10).at_most(1e10))
        following = h * factor.at_least(_LEAST_FACTOR).at_most(_MOST_FACTOR)
        # A step that was cut short by a stop says nothing against the longer one.
        following = where(accepted & reaches_stop, following.at_least(wanted), following)
        end_time = where(reaches_stop, stop, t + h)
        stalled, steps = following < least_step, self.load(slots.STEPS) + 1
        attention = (accepted & reaches_stop) | stalled | (steps >= self.load(slots.CHECK_AT))
        attention = attention & (self.load(slots.ROW) >= 0)

        stores = {
            slots.TIME: where(accepted, end_time, t),
            slots.STEP: following.at_most(self.steady(layout.step_cap)),
            slots.STEPS: steps,
            slots.STALLED: where(stalled, 1, 0),
            slots.UNDEFINED: where(undefined, 1, 0),
            slots.ATTENTION: where(attention, 1, 0),
        }
        for slot, floor_slot, y, end in zip(layout.values, layout.floors, self.values, ends, strict=True):
            stores[slot] = where(accepted, end, y)
            floor = self.load(floor_slot)
            stores[floor_slot] = where(abs(y) > floor, self.steady(layout.least_floor), floor)
        for slot, slope, end in zip(layout.slopes, start_slopes, step.end_slopes or (), strict=False):
            stores[slot] = where(accepted, end, slope)
        program = Program(stores, until=attention, calls=self.calls)
        for i in range(len(self.peaks)):
            self._watch(program, i, step, accepted, h, end_time)
        return program

    def _error(self, step: Step, h: Node, near_least: Node) -> tuple[Node, Node, list[Node]]:
        """The step's error over its tolerance, where it gave no number, and the values that it ends on."""
        layout, count = self.layout, len(self.layout.states)
        strictness, ends = self.steady(layout.strictness), [curve.end for curve in step.curves[: len(layout.values)]]
        relative = [
            abs(error) / abs(end).at_least(self.load(floor))
            for error, end, floor in zip(step.errors, ends, layout.floors, strict=False)
        ]
        undefined = balanced(Node.__add__, relative[:count]).is_nan()

        # An integral that is undefined or has a pole is given up, and the run goes on without it.
        for i in range(count, len(ends)):
            y, broken = self.values[i], relative[i].is_nan()
            at_pole = (relative[i] * strictness > 0.05) & (abs(y) > 10 * abs(ends[i] - y))
            ends[i] = where(near_least & (broken | at_pole), math.nan, ends[i])
            relative[i] = where(near_least | y.is_nan(), 0, where(broken, 1, relative[i]))
        for i, error in zip(self.system.tracked, step.errors[len(ends) :], strict=True):
            size = abs(self.peaks[i].value).at_least(abs(self.at(self.t + h, ends)(self.system.watched[i])))
            ratio = abs(error) / (size * h.at_least(1e-3 * self.steady(layout.span)))
            relative.append(where(near_least | ratio.is_nan(), 0, ratio))

        error = balanced(Node.at_least, relative) * strictness
        if signs := unmarked_switches(self.system.expressions, self.system.state_set):
            error = _across_switches(error, [self._arc(sign, step, h) for sign in signs], near_least)
        return where(undefined | step.unsound if step.unsound else undefined, math.inf, error), undefined, ends

    def _with_rise(
        self, expression: sp.Expr, t: Node, h: Node, points: Sequence[tuple[Node, Node]]
    ) -> tuple[Node, Node]:
        """The expression's value and its derivative along the step, from those of the states."""
        value = self.at(t, [y for y, _ in points])(expression)
        (tangent,) = tangents([value], {t: {0: h}} | {y: {0: rise} for y, rise in points})
        return value, tangent.get(0, self.graph.node(0))

    def _arc(self, expression: sp.Expr, step: Step, h: Node) -> Arc:
        curves = step.curves[: len(self.layout.states)]
        return Arc(
            *self._with_rise(expression, self.t, h, [(curve.start, curve.start_rise) for curve in curves]),
            *self._with_rise(expression, self.t + h, h, [(curve.end, curve.end_rise) for curve in curves]),
        )

    def _watch(self, program: Program, i: int, step: Step, accepted: Node, h: Node, end_time: Node) -> None:
        expression: sp.Expr = self.system.watched[i]
        curves = step.curves[: len(self.layout.states)]

        def along(x: Node) -> tuple[Node, Node]:
            return self._with_rise(expression, self.t + x * h, h, [curve.at(x) for curve in curves])

        arc = self._arc(expression, step, h)
        peak = self.peaks[i].raised(accepted, arc.end, end_time)
        if i in self.system.tracked:
            peak = Peak(where(accepted & arc.end.is_nan(), math.nan, peak.value), peak.time)
        program.stores |= self._peak_stores(i, peak)

        inside = accepted & arc.may_exceed(peak.value)
        tops = [arc.smooth_top(along)]
        if any(node.free_symbols & self.system.state_set for node in expression.atoms(*NON_SMOOTH, sp.Abs)):
            # The middle of the step, as a value that changes from step to step.
            tops.append(kinked_top(along, where(accepted, 0.5, 0)))
        for x in tops:
            peak = peak.raised(inside, along(x)[0], self.t + x * h)
        program.rare.append((inside, self._peak_stores(i, peak)))

    def _peak_stores(self, i: int, peak: Peak) -> Stores:
        return {self.layout.peaks[i]: peak.value, self.layout.peak_times[i]: peak.time}
