"""One run of the reference solver: SciPy from each turning time, event or crossing to the next."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import DOP853, LSODA, DenseOutput, OdeSolution, Radau

from tbua.simulators.ode.reference.evaluator import Evaluator
from tbua.simulators.ode.reference.peaks import Peaks
from tbua.simulators.ode.reference.times import GaveUp, event_times, turning_times
from tbua.simulators.ode.runtime.batch import Task
from tbua.simulators.ode.system import Jump

__all__ = ["GaveUp", "Run"]

_TOLERANCE = 1e-11
# Errors are relative down to a floor, which follows a falling value down. Rounding noise needs a high, fixed one.
_FLOOR, _LEAST_FLOOR, _NOISY_FLOOR = 1e-12, 1e-280, 1e-4
# The work limit counts evaluations of the equations, so it is the same on every machine.
_MOST_EVALUATIONS, _MOST_OPERATIONS, _PACE_WINDOW = 400_000, 1e9, 500
_MOST_DENSE = 600  # states; LSODA's Jacobian is dense
_LEAST_STEPS, _STEPS_KEPT = 100, 256
_WITHIN_STEP = np.linspace(0, 1, 9)[1:]


class Run:
    def __init__(self, task: Task, is_patient: bool, is_noisy: bool) -> None:
        self.task, self.is_patient, self.count = task, is_patient, len(task.system.states)
        self.evaluator, self.peaks = Evaluator(task.system, task.inputs), Peaks(task)
        self.formulas = self.evaluator.formulas
        self.values = np.concatenate([task.initial_states()[:, 0], np.zeros(len(task.system.integrands))])
        sizes = np.abs(self.values[self.values != 0]) if self.values.any() else np.ones(1)
        self.smallest, self.least_floor = sizes.min(), _NOISY_FLOOR * sizes.max() if is_noisy else _LEAST_FLOOR
        self.samples = np.full((len(task.times), len(self.values)), np.nan)
        self.is_undefined, self.has_sunk = np.zeros((2, len(self.values)), dtype=bool)
        self.was_negative = np.zeros(self.count, dtype=bool)
        self.t, self.end = float(task.start), float(task.times[-1])
        self.nudge = 8 * np.spacing(max(abs(self.t), abs(self.end)))
        self.budget = int(min(_MOST_EVALUATIONS, _MOST_OPERATIONS / self.formulas.size))
        self.evaluations, self.checked, self.is_stuck = 0, (0, self.t), False

    def solve(self) -> None:
        task, events = self.task, event_times(self.task)
        turns = turning_times(self.evaluator, self.t, self.end)
        stops = np.unique([self.t, self.end, *events, *turns, *self.peaks.windows.ravel()])
        for stop in map(float, stops[(stops >= self.t) & (stops <= self.end)]):
            while stop - self.t > 4 * self.nudge:
                self._advance(stop)
            self.t = self.last_stop = stop
            if stop in events:
                if stop == task.start:
                    self.peaks.see(self._watched_now(), stop, before_event=True)
                self._jump(events[stop])
            self.peaks.see(self._watched_now(), stop)
            is_unfilled = (task.times < stop) & np.isnan(self.samples[:, 0])
            self.samples[(task.times == stop) | is_unfilled] = np.where(self.is_undefined, np.nan, self.values)

    def _watched_now(self) -> np.ndarray:
        return np.asarray(self.evaluator.at(self.t, self.values, is_held=False)[self.formulas.watched])

    def _jump(self, events: Sequence[Jump]) -> None:
        system = self.task.system
        for event in events:
            point = {state.name: y for state, y in zip(system.states, self.values, strict=False)}
            new = system.evaluate([x for _, x in event.assignments], {**self.task.inputs, **point, "t": self.t})
            for (state, _), value in zip(event.assignments, new, strict=True):
                i = system.states.index(state)
                self.has_sunk[i] &= abs(value.item() - self.values[i]) < 1e6 * self.least_floor
                self.values[i] = value.item()

    def _slopes(self, elapsed: float, values: np.ndarray) -> np.ndarray:
        self.evaluations += 1
        # Just inside the two ends, so that a jump at either is seen from this side.
        t = min(max(self.start + float(elapsed), self.inside[0]), self.inside[1])
        slopes = self.evaluator.at(t, values)[self.formulas.slopes]
        if len(slopes) > self.count:
            self.is_undefined[self.count :] |= ~np.isfinite(slopes[self.count :])
            slopes[self.is_undefined] = 0
        return np.asarray(slopes)

    def _advance(self, stop: float) -> None:
        """Go on to the stop, or to where a state makes a function change branch or outgrows its floor."""
        self.start, self.inside = self.t, (self.t + self.nudge, stop - self.nudge)
        length, highest = stop - self.t, np.abs(self.values)
        self.evaluator.hold_jumps(self.inside[0], self.values)
        slopes = np.fmax(*(np.abs(self._slopes(x * length, self.values)) for x in (0, 0.5)))
        floors = np.where(self.values == 0, self.smallest, np.fmax(highest, np.minimum(slopes * length, self.smallest)))
        floors = np.maximum(_FLOOR * floors, self.least_floor)
        if not (np.isfinite(self.values).all() and np.isfinite(slopes).all()):
            raise GaveUp
        longest = min(self.task.max_step, (self.end - self.task.start) / _LEAST_STEPS)
        method = DOP853 if self.count > _MOST_DENSE else Radau if self.is_stuck else LSODA
        solver = method(
            self._slopes, 0, self.values, length, max_step=longest, rtol=_TOLERANCE, atol=_TOLERANCE * floors
        )
        pieces = self._pieces(np.zeros(1), self.values[:, None])
        ends, curves, is_over = [0.0], list[DenseOutput](), False
        while not is_over:
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise GaveUp
            curve = solver.dense_output()
            crossing = self._crossing(curve, pieces) if len(pieces) else None
            self.values, sizes = solver.y.copy() if crossing is None else curve(crossing), np.abs(solver.y)
            ends.append(solver.t if crossing is None else crossing)
            curves.append(curve)
            self.t = stop if ends[-1] == length else self.start + ends[-1]
            highest = np.maximum(highest, sizes)
            is_low = (sizes < 10 * floors) & (sizes < 1e-3 * highest)
            is_over = (
                solver.status == "finished" or crossing is not None or floors[is_low].max(initial=0) > self.least_floor
            )
            # LSODA can fail to notice that a smooth solution is stiff.
            if (
                method is LSODA
                and solver.nfev > 2000
                and not solver.njev
                and length - solver.t > 2e4 * solver.step_size
            ):
                is_over = self.is_stuck = True
            self._check(sizes, is_low)
            if is_over or len(curves) == _STEPS_KEPT:
                self._record(np.array(ends), curves)
                ends, curves = ends[-1:], []

    def _check(self, sizes: np.ndarray, is_low: np.ndarray) -> None:
        self.has_sunk |= is_low & (sizes < 1e4 * _TOLERANCE * self.least_floor)
        self.was_negative |= self.values[: self.count] < -1e-6 * self.smallest
        if self.evaluations > self.budget or (self.has_sunk & (sizes > 10 * self.least_floor))[: self.count].any():
            raise GaveUp
        if not self.is_patient and self.evaluations >= self.checked[0] + _PACE_WINDOW:
            gain = self.t - self.checked[1]
            is_speeding_up = gain > 0.2 * (self.t - self.last_stop)
            if not is_speeding_up and gain * 100 * self.budget < (self.end - self.t) * _PACE_WINDOW:
                raise GaveUp
            self.checked = self.evaluations, self.t

    def _all_values(self, elapsed: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.evaluator.at(np.clip(self.start + elapsed, *self.inside), values)

    def _pieces(self, elapsed: np.ndarray, values: np.ndarray) -> np.ndarray:
        turns = self.formulas.moving_turns
        return self.evaluator.pieces(turns, self._all_values(elapsed, values)[[place for place, _ in turns]])

    def _crossing(self, curve: DenseOutput, pieces: np.ndarray) -> float | None:
        """The first time in the step at which a function of the states has changed branch."""
        low, high, found = curve.t_min, curve.t_max, None
        for _ in range(16):
            times = low + (high - low) * _WITHIN_STEP
            self.evaluations += 1
            differs = (self._pieces(times, curve(times)) != pieces).any(axis=0)
            if not differs.any():
                break
            first = int(differs.argmax())
            low, high = times[first - 1] if first else low, times[first]
            found = float(high)
        return found

    def _record(self, ends: np.ndarray, curves: list[DenseOutput]) -> None:
        """Take the samples and the peaks within these steps."""
        kept = np.flatnonzero(np.diff(ends) > 0)
        if not len(kept):
            return
        ends = np.append(ends[kept], ends[-1])
        solution, elapsed = OdeSolution(ends, [curves[i] for i in kept]), self.task.times - self.start
        if (is_inside := (elapsed > ends[0]) & (elapsed <= ends[-1])).any():
            self.samples[is_inside] = np.where(self.is_undefined, np.nan, solution(elapsed[is_inside]).T)
        if len(self.formulas.watched):

            def watched(times: np.ndarray) -> np.ndarray:
                within = np.clip(times - self.start, ends[0], ends[-1])
                return np.asarray(self._all_values(within, solution(within))[self.formulas.watched])

            points = np.append(ends[:-1, None] + np.diff(ends)[:, None] * [0, 0.25, 0.5, 0.75], ends[-1])
            self.peaks.search(watched, self.start + points)
