"""One run of the reference solver: SciPy from each turning time, event or crossing to the next."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.integrate import DOP853, LSODA, DenseOutput, OdeSolver, Radau

from tbua.simulators.ode.reference.evaluator import Evaluator
from tbua.simulators.ode.reference.peaks import Peaks
from tbua.simulators.ode.reference.times import GaveUp, event_times, turning_times
from tbua.simulators.ode.runtime.batch import Task
from tbua.simulators.timeline.timed_model import Jump

__all__ = ["GaveUp", "Run"]

_LOOSEST, _TIGHTEST = 1e-10, 1e-12
# Errors are relative down to a floor, which follows a falling value down. Rounding noise needs a high, fixed one.
_FLOOR, _LEAST_FLOOR, _NOISY_FLOOR = 1e-12, 1e-280, 1e-4
# The work limit counts evaluations of the equations, so it is the same on every machine.
_MOST_PLACES, _PACE_WINDOW = 20_000, 500  # beyond so many places, fewer evaluations are allowed
_MOST_DENSE = 600  # states; LSODA's Jacobian is dense
_LEAST_STEPS, _STEPS_AT_ONCE = 100, 48
_WITHIN_STEP, _WITHIN_SEARCH = np.linspace(0, 1, 9)[1:], np.linspace(0, 1, 33)[1:]


class Run:
    def __init__(self, task: Task, budget: int, is_patient: bool, is_noisy: bool) -> None:
        self.task, self.is_patient, self.count = task, is_patient, len(task.system.states)
        self.evaluator, self.peaks = Evaluator(task.system, task.inputs), Peaks(task)
        self.formulas = self.evaluator.formulas
        self.values = np.concatenate([task.initial_states()[:, 0], np.zeros(len(task.system.integrands))])
        sizes = np.abs(self.values[self.values != 0]) if self.values.any() else np.ones(1)
        largest = np.abs(self.values[task.system.feeding]).max() or sizes.max()
        self.smallest, self.least_floor = sizes.min(), _NOISY_FLOOR * largest if is_noisy else _LEAST_FLOOR
        self.rounding = np.zeros(len(self.values)) if task.rounding is None else task.rounding[:, 0]
        self.samples = np.full((len(task.times), len(self.values)), np.nan)
        self.is_undefined, self.has_sunk = np.zeros((2, len(self.values)), dtype=bool)
        self.was_negative, self.has_undefined = np.zeros(self.count, dtype=bool), False
        self.t, self.end = float(task.start), float(task.times[-1])
        self.nudge = 8 * np.spacing(max(abs(self.t), abs(self.end)))
        self.budget = int(budget * min(1, _MOST_PLACES / self.formulas.size))
        self.tolerance = max(min(task.tolerance, _LOOSEST), _TIGHTEST)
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
        self.samples[np.abs(self.samples) < self.rounding] = 0
        self.peaks.refine()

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
        slopes = self.evaluator.slopes(t, values)
        if self.has_undefined or not math.isfinite(slopes.sum()):
            self.has_undefined = True
            self.is_undefined[self.count :] |= ~np.isfinite(slopes[self.count :])
            slopes[self.is_undefined] = 0
        return slopes

    def _floors(self, length: float) -> np.ndarray:
        first, *later = (self._slopes(x * length, self.values) for x in (0, 0.5, 1))
        if not (np.isfinite(self.values).all() and np.isfinite(first).all()):
            raise GaveUp
        sizes = np.abs(self.values)
        floors = _FLOOR * np.where(
            sizes == 0, self.smallest, np.fmax(sizes, np.fmin(np.abs(first) * length, self.smallest))
        )
        # An empty state that time is about to fill cannot be followed more closely than the time's own rounding.
        inflow = length * np.fmax(*(np.abs(slopes - first) for slopes in later))
        is_filled = sizes < 1e-6 * np.fmin(inflow, self.smallest)
        floors = np.where(is_filled, np.fmax(floors, 1e-3 * np.fmin(inflow, np.abs(self.values).max())), floors)
        return np.asarray(np.maximum(np.maximum(floors, self.least_floor), self.rounding / self.tolerance))

    def _advance(self, stop: float) -> None:
        """Go on to the stop, or to where a state makes a function change branch or outgrows its floor."""
        self.start, self.inside = self.t, (self.t + self.nudge, stop - self.nudge)
        length, highest = stop - self.t, np.abs(self.values)
        self.evaluator.hold_jumps(self.inside[0], self.values)
        floors = self._floors(length)
        longest = min(self.task.max_step, (self.end - self.task.start) / _LEAST_STEPS)
        method = DOP853 if self.count > _MOST_DENSE else Radau if self.is_stuck else LSODA
        solver = method(
            self._slopes, 0, self.values, length, max_step=longest, rtol=self.tolerance, atol=self.tolerance * floors
        )
        pieces = self._pieces(np.zeros(1), self.values[:, None])
        is_over = False
        while not is_over:
            steps, first = _Steps(solver), self.values
            crossing = self._crossing(steps, first, pieces) if len(pieces) and steps.curves else None
            if crossing is not None:
                steps.cut(crossing)
            elif steps.has_failed:
                raise GaveUp
            sizes = np.abs(steps.values)
            highest = np.maximum.accumulate(np.vstack([highest, sizes]))[1:]
            is_low = (sizes < 10 * floors) & (sizes < 1e-3 * highest) & (self.rounding == 0)
            if len(outgrown := np.flatnonzero((is_low & (floors > self.least_floor)).any(axis=1))):
                steps.cut(steps.ends[outgrown[0] + 1])
            count, highest, self.values = len(steps.curves), highest[-1], steps.values[-1].copy()
            self.t = stop if steps.ends[-1] == length else self.start + steps.ends[-1]
            is_over = solver.status != "running" or crossing is not None or len(outgrown) > 0
            # LSODA can fail to notice that a smooth solution is stiff.
            is_slow = method is LSODA and solver.nfev > 2000 and length - solver.t > 2e4 * solver.step_size
            if is_slow and not solver.njev:
                is_over = self.is_stuck = True
            self._check(np.array(steps.values), is_low[:count])
            self._record(steps, first)

    def _check(self, values: np.ndarray, is_low: np.ndarray) -> None:
        """Note sunk and negative values [step, value], and give up on a run that is lost or past its work limit."""
        sizes = np.abs(values)
        self.has_sunk |= (is_low & (sizes < 1e6 * self.tolerance * self.least_floor)).any(axis=0)
        self.was_negative |= (values < -1e-6 * self.smallest - self.rounding)[:, : self.count].any(axis=0)
        # Above the least floor, what has sunk is noise that would pass for a result.
        is_lost = self.has_sunk & ((sizes[-1] > 10 * self.least_floor) | (self.least_floor > _LEAST_FLOOR))
        if self.evaluations > self.budget or is_lost[: self.count].any():
            raise GaveUp
        if not self.is_patient and self.evaluations >= self.checked[0] + _PACE_WINDOW:
            gain = self.t - self.checked[1]
            is_speeding_up = gain > 0.2 * (self.t - self.last_stop)
            if not is_speeding_up and gain * 300 * self.budget < (self.end - self.t) * _PACE_WINDOW:
                raise GaveUp
            self.checked = self.evaluations, self.t

    def _all_values(self, elapsed: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.evaluator.at(np.clip(self.start + elapsed, *self.inside), values)

    def _pieces(self, elapsed: np.ndarray, values: np.ndarray) -> np.ndarray:
        turns = self.formulas.moving_turns
        return self.evaluator.pieces(turns, self._all_values(elapsed, values)[[place for place, _ in turns]])

    def _crossing(self, steps: "_Steps", first: np.ndarray, pieces: np.ndarray) -> float | None:
        """Return the first time in the steps at which a function of the states has changed branch, or None."""
        # Straight lines between the steps' ends show which steps to look into.
        ends, values = np.array(steps.ends), np.array([first, *steps.values]).T
        times = ends[:-1, None] + np.diff(ends)[:, None] * _WITHIN_STEP
        lines = values[:, :-1, None] + np.diff(values)[:, :, None] * _WITHIN_STEP
        differs = (self._pieces(times.ravel(), lines.reshape(len(first), -1)) != pieces).any(axis=0)
        # A sign that hovers at rounding level must not keep the solver from moving on.
        differs &= times.ravel() > 16 * self.nudge
        for step in np.flatnonzero(differs.reshape(times.shape).any(axis=1)):
            low, high, found = max(ends[step], 16 * self.nudge), ends[step + 1], None
            for _ in range(10):
                points = low + (high - low) * _WITHIN_SEARCH
                self.evaluations += 10
                differs = (self._pieces(points, steps.curves[step](points)) != pieces).any(axis=0)
                if not differs.any():
                    break
                point = int(differs.argmax())
                low, high = points[point - 1] if point else low, points[point]
                found = float(high)
            if found is not None:
                return found
        return None

    def _record(self, steps: "_Steps", first: np.ndarray) -> None:
        """Take the samples and the peaks within these steps."""
        ends, elapsed = np.array(steps.ends), self.task.times - self.start
        for i in np.flatnonzero((elapsed > ends[0]) & (elapsed <= ends[-1])):
            self.samples[i] = np.where(self.is_undefined, np.nan, steps.at(elapsed[i]))
        if len(places := self.formulas.watched):
            start, (earliest, latest), evaluator = self.start, self.inside, copy(self.evaluator)

            def watched(t: float) -> np.ndarray:
                return np.asarray(evaluator.at(float(min(max(t, earliest), latest)), steps.at(t - start))[places])

            self.peaks.note(
                self.start + ends, self._all_values(ends, np.array([first, *steps.values]).T)[places], watched
            )


class _Steps:
    """The solver's next few steps. Taken together, they cost little to look over."""

    def __init__(self, solver: OdeSolver) -> None:
        self.ends, self.values, self.curves = [float(solver.t)], list[np.ndarray](), list[DenseOutput]()
        self.has_failed = False
        while len(self.curves) < _STEPS_AT_ONCE and solver.status == "running" and not self.has_failed:
            solver.step()
            self.has_failed = solver.status == "failed" or not math.isfinite(solver.y.sum())
            if not self.has_failed:
                self.ends.append(solver.t)
                self.values.append(solver.y.copy())
                self.curves.append(solver.dense_output())

    def at(self, time: float) -> np.ndarray:
        return np.asarray(self.curves[min(max(bisect_left(self.ends, time), 1), len(self.curves)) - 1](time))

    def cut(self, time: float) -> None:
        last = min(max(bisect_left(self.ends, time), 1), len(self.curves))
        self.ends, self.curves = [*self.ends[:last], time], self.curves[:last]
        self.values = [*self.values[: last - 1], self.curves[-1](time)]
