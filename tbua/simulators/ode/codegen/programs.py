"""What a kernel computes: its programs, as graphs. No lane reads another.

`plan` finds the next stop of the lanes that start a run or pass a stop, `hold` computes what stays the same
until then, and `prepare` renews their slopes. `advance` tries steps in all lanes until one needs the driver.
`probe` finds the fastest rate where the lanes stand, `jump` makes the events that are due, and
`note` follows low values.
"""

import math
from collections.abc import Sequence

from tbua.compute.derivatives import tangents
from tbua.compute.graph import (
    MASK_OPERATIONS,
    Node,
    ancestors,
    balanced,
    largest,
    summed,
    where,
)
from tbua.compute.program import Program, Routines, Stores
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen import troughs
from tbua.simulators.ode.codegen.equations import Equations
from tbua.simulators.ode.codegen.events import jump_program
from tbua.simulators.ode.codegen.guards import guard
from tbua.simulators.ode.codegen.large_jacobian import linearize_large
from tbua.simulators.ode.codegen.methods import (
    SolverStep,
    StepCurve,
    explicit_step,
    linearize,
    stiff_step,
    with_defect,
)
from tbua.simulators.ode.codegen.stops import earliest, longest_step, next_stop
from tbua.simulators.ode.codegen.watch import Passage, Watch
from tbua.simulators.ode.system import System

_SAFETY = 0.85
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 6.0
# Errors add up, so the tolerance tightens in proportion to the steps taken beyond the first.
_STEPS_AT_FULL_TOLERANCE, _MOST_TIGHTENING, _LEAST_TOLERANCE = 96, 64, 1e-13
# The stiff method overestimates its error: with this much more tolerance it is as accurate as the explicit one.
_STIFF_SLACK = 4
# Both methods underestimate the error of a step across a kink.
_KINK_CAUTION = 1000
_HALVING_ERROR = (2 * _SAFETY) ** 5
_POWER_ROUNDS, _NUDGE = 6, 1e-7


def build_programs(system: System, stiff: bool) -> tuple[dict[str, Program], Routines]:
    """Return a kernel's programs by name, and the memory that they use."""
    builder = _ProgramBuilder(system, stiff)
    routines = builder.equations.routines
    stepping = {"advance": builder.advance(), "probe": builder.probe(), "prepare": builder.prepare()}
    stepping["note"] = troughs.note_program(builder.equations)
    stepping |= routines.programs
    steady = _steady_operands([root for program in stepping.values() for root in program.roots()])
    ready = {node: routines.take(1) for node in steady}
    for program in stepping.values():
        program.ready = ready
    jump = jump_program(builder.equations, builder.watch) if system.events else Program({})
    hold = Program({slot: node for node, slot in ready.items()})
    return {"plan": builder.plan(), "hold": hold, "jump": jump, **stepping}, routines


def _steady_operands(roots: Sequence[Node]) -> list[Node]:
    """Return the values that `hold` can compute once for all the steps up to the next stop."""

    def is_stored(node: Node) -> bool:
        return node.steady and node.op not in MASK_OPERATIONS

    operands = list(roots)
    for node in ancestors(roots, stop=is_stored):
        operands += node.args
    return list(dict.fromkeys(node for node in operands if is_stored(node) and node.args))


class _ProgramBuilder:
    def __init__(self, system: System, stiff: bool) -> None:
        equations = self.equations = Equations(system)
        self.stiff, self.layout, self.graph, self.t = stiff, system.layout, equations.graph, equations.t
        self.load, self.steady, self.watch = equations.load, equations.steady, Watch(equations)
        self.values, self.renewed = list(equations.values.values()), self.load(slots.ATTENTION) > 0

    def plan(self) -> Program:
        layout = self.layout
        times = [time for window in self.watch.windows.values() for time in window]
        times += [self.load(layout.next_event)] if self.equations.system.events else []
        stop = next_stop(self.equations, earliest(self.load(slots.LIMIT), times, self.t))
        midway = 0.5 * (self.t + stop)
        cap = longest_step(self.equations, midway)
        steps = self.load(slots.STEPS) + self.load(layout.earlier_steps)
        tightening = (steps * (1 / _STEPS_AT_FULL_TOLERANCE)).at_least(1).at_most(_MOST_TIGHTENING)
        tolerance = self.steady(layout.tolerance) * (_STIFF_SLACK if self.stiff else 1)
        strictness = (tightening / tolerance).at_most(1 / _LEAST_TOLERANCE)
        fresh = {layout.stop: stop, layout.midway: midway, layout.strictness: strictness}
        return Program(self._renew(fresh | {layout.step_cap: cap, slots.STEP: self.load(slots.STEP).at_most(cap)}))

    def _renew(self, fresh: Stores) -> Stores:
        return {slot: where(self.renewed, node, self.load(slot, length=node.length)) for slot, node in fresh.items()}

    def prepare(self) -> Program:
        places = self.equations.blocks(self.layout.slopes)
        slopes = dict(zip(places, self.equations.slopes(self.t, self.values), strict=True))
        return Program(self._renew(slopes) | self.watch.after_stop(self.renewed))

    def probe(self) -> Program:
        equations, zero, one = self.equations, self.graph.node(0), self.graph.node(1)
        if self.stiff:
            return Program({})
        slopes = equations.slopes(self.t, self.values)[: equations.state_blocks]
        if equations.is_large:
            return Program({slots.FASTEST_RATE: self._largest_eigenvalue(self.values[0], slopes[0])})
        jacobian = tangents(slopes, {y: {i: one} for i, y in enumerate(equations.states)})
        # What leaves a compartment arrives in others, so the diagonal bounds the eigenvalues within a factor of 2.
        rates = [-row[i] for i, row in enumerate(jacobian) if i in row]
        return Program({slots.FASTEST_RATE: largest([zero, *rates])})

    def _largest_eigenvalue(self, states: Node, slopes: Node) -> Node:
        """Return the size of the Jacobian's largest eigenvalue, by power iteration on differences of the slopes."""
        sizes, direction = (
            abs(states).at_least(self.equations.blocks(self.layout.floors)[self.layout.floors[0]]),
            slopes,
        )
        for _ in range(_POWER_ROUNDS):
            nudged = states + direction * (_NUDGE / largest([abs(direction) / sizes]))
            direction = self.equations.slopes(self.t, [nudged])[0] - slopes
        return largest([abs(direction) / sizes]) * (1 / _NUDGE)

    def _step(self, h: Node, start_slopes: Sequence[Node]) -> SolverStep:
        equations, t = self.equations, self.t
        start = self.values + [self.graph.node(0)] * len(equations.features.tracked)
        if self.stiff and equations.is_large:
            step = stiff_step(equations.slopes, linearize_large(equations, t, h, start), t, h, start)
        elif self.stiff:
            step = stiff_step(equations.slopes, linearize(equations.slopes, t, h, start), t, h, start)
        else:
            step = explicit_step(equations.slopes, t, h, start, start_slopes)
        return with_defect(step, equations.slopes, t, h) if equations.features.may_turn_sharply else step

    def advance(self) -> Program:
        equations, layout, t, stop = self.equations, self.layout, self.t, self.steady(self.layout.stop)
        wanted = self.load(slots.STEP)
        reaches_stop = wanted >= stop - t
        h = where(reaches_stop, stop - t, wanted)
        start_slopes = equations.blocks(layout.slopes)
        step = self._step(h, list(start_slopes.values()))
        curves = step.curves[: equations.state_blocks]
        infected = troughs.infected_in(equations, [curve.end for curve in curves])
        passages = self.watch.passages(step, h)

        least_step = 2e-15 * abs(t) + 1e-25 * self.steady(layout.span)
        near_least = wanted < 64 * least_step
        error, undefined, ends = self._error(step, passages, h, near_least)
        error = self._guarded(error, guard(equations, curves, h, 64 * least_step), passages, near_least)
        error = where(undefined | step.unsound if step.unsound else undefined, math.inf, error)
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
        floors = equations.blocks(layout.floors).items()
        least = self.steady(layout.least_floor)
        for (slot, y), (floor_slot, floor), end in zip(equations.values.items(), floors, ends, strict=True):
            stores[slot] = where(accepted, end, y)
            stores[floor_slot] = where(abs(y) > floor, least.at_most(floor), floor)
        for (slot, slope), end in zip(start_slopes.items(), step.end_slopes or (), strict=False):
            stores[slot] = where(accepted, end, slope)
        program = Program(stores, until=attention)
        if not self.stiff:
            self._leave_curves(program, curves, h)
        for i, passage in enumerate(passages):
            self.watch.follow(program, i, passage, accepted, h, end_time)
        states = [stores[slot] for slot in equations.values][: equations.state_blocks]
        program.then = troughs.has_low_values(equations, states, infected), "note"
        return program

    def _leave_curves(self, program: Program, curves: Sequence[StepCurve], h: Node) -> None:
        """Make a step that passes the next sample's time return, with the states' curves for the driver to read."""
        assert program.until
        passes, first = program.stores[slots.TIME] > self.load(slots.NEXT_SAMPLE), self.layout.curve.start
        stores, count = {first: self.t, first + 1: h}, len(self.layout.states)
        for i, curve in enumerate(curves):
            stores |= {first + 2 + part * count + i: node for part, node in enumerate([curve.start, *curve.bow])}
        program.rare.append((passes, stores))
        program.until |= passes

    def _error(
        self, step: SolverStep, passages: Sequence[Passage], h: Node, near_least: Node
    ) -> tuple[Node, Node, list[Node]]:
        """Return the step's error over its tolerance, where it gave no number, and the values that it ends on."""
        layout, count = self.layout, self.equations.state_blocks
        strictness, ends = self.steady(layout.strictness), [curve.end for curve in step.curves[: len(self.values)]]
        relative = [
            abs(error) / abs(end).at_least(floor)
            for error, end, floor in zip(step.errors, ends, self.equations.blocks(layout.floors).values(), strict=False)
        ]
        undefined = summed(relative[:count]).is_nan()

        # An integral that is undefined or has a pole is given up, and the run goes on without it.
        for i in range(count, len(ends)):
            y, broken = self.values[i], relative[i].is_nan()
            at_pole = (relative[i] * strictness > 0.05) & (abs(y) > 10 * abs(ends[i] - y))
            ends[i] = where(near_least & (broken | at_pole), math.nan, ends[i])
            relative[i] = where(near_least | y.is_nan(), 0, where(broken, 1, relative[i]))
        for i, error in zip(self.equations.features.tracked, step.errors[len(ends) :], strict=True):
            size = abs(self.watch.peaks[i].value).at_least(abs(passages[i].arc.end))
            ratio = abs(error) / (size * h.at_least(1e-3 * self.steady(layout.span)))
            relative.append(where(near_least, 0, where(self.watch.within(i, ratio >= 0), ratio, 0)))
        return largest(relative) * strictness, undefined, ends

    @staticmethod
    def _guarded(error: Node, found: tuple[Node, Node] | None, passages: Sequence[Passage], near_least: Node) -> Node:
        """Raise the error where its estimate cannot be trusted. The least step places a jump as well as any can."""
        doubts = [passage.crosses_pole for passage in passages if passage.crosses_pole]
        if found:
            error = where(found[0], where(near_least, 0, _KINK_CAUTION * error), error)
            doubts.append(found[1])
        if doubts:
            error = where(
                balanced(Node.__or__, doubts), where(near_least, error, error.at_least(_HALVING_ERROR)), error
            )
        return error
