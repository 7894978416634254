"""The outcomes that read a run: its values at given times, its integrals and its peaks."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tbua.model.model import Outcome
from tbua.simulators.ode.runtime.kernel import Batch
from tbua.simulators.ode.schedule import Schedule
from tbua.simulators.ode.structure import Structure
from tbua.simulators.runs import ACCURACY, Flag

# A peak no higher than this many tolerances above an end of the run is at that end: on a plateau the place
# of the highest value is solver noise. A curve that is level throughout, as at an equilibrium, peaks at the start.
_LEVEL_WITHIN, _LEAST_LEVEL = 4, 1e-8
# One that is no higher than this many is solved again more closely, if its time is asked for.
_FLAT_WITHIN = 300


class Measured(NamedTuple):
    """A row for each of the structure's outcomes, and a column for each run."""

    values: np.ndarray
    flags: np.ndarray
    flat: np.ndarray  # the runs in which the time of a peak is asked for, and the peak is too flat to place


class _Moment(NamedTuple):
    time: float
    is_last: bool  # of an outcome's period, so that a change that ends just then still holds


def time_outside(outcome: Outcome, start: float, end: float) -> float | None:
    """A time that the outcome needs and the run does not have."""
    slack = 1e-12 * max(abs(start), abs(end))
    times = (outcome.start, outcome.end, outcome.at)
    return next((t for t in times if t is not None and not start - slack <= t <= end + slack), None)


def measure(schedule: Schedule) -> Measured:
    """Every outcome is measured, so that the solver's stops, and so the values, do not depend on which are wanted."""
    setting = schedule.setting
    plan = _plan(setting.structure, setting.model.start, setting.end)
    batch, failures = schedule.solve(np.array(plan.times), sampled=len(plan.times) > 1)
    # Two rows for each outcome: its value at the start of its period, and at the end.
    ends = np.full((2, len(plan.structure.outcomes), schedule.count), np.nan)
    for moment, wanted in plan.readings.items():
        point = _point(schedule, batch, plan, moment)
        found = schedule.evaluate([plan.expressions[row] for _, row in wanted], point)
        for place, value in zip(wanted, found, strict=True):
            ends[place] = value
    values, flags = ends[1], np.tile(failures, (ends.shape[1], 1))
    for row, slot in plan.integrals.items():
        values[row] = batch[slot]
    flat = np.zeros(schedule.count, dtype=bool)
    if plan.peaks:
        values[plan.peaks], places, flat = _peaks(batch, plan, ends[:, plan.peaks], setting.tolerance)
        flags[plan.peaks] = np.maximum(failures, places)
    flags[plan.outside] = Flag.OUTSIDE_RUN
    return Measured(values, flags, flat)


class _Plan:
    """Where and when each outcome is read. An outcome is known by its row."""

    def __init__(self, structure: Structure, start: float, end: float) -> None:
        self.structure, self.end = structure, end
        self.expressions = list(structure.measured.values())
        self.readings: dict[_Moment, list[tuple[int, int]]] = {}
        self.integrals: dict[int, int] = {}
        self.outside: list[int] = []
        self.peaks: list[int] = []
        self.watched: list[int] = []
        periods, system = [], structure.system
        for row, (name, outcome) in enumerate(structure.outcomes.items()):
            first = _first_given([outcome.start, start], start, end)
            last = _first_given([outcome.at, outcome.end, end], start, end)
            if time_outside(outcome, start, end) is not None:
                self.outside.append(row)
            elif outcome.kind == "cumulative":
                self.integrals[row] = system.layout.integrals[system.integrands.index(self.expressions[row])]
            else:
                self.readings.setdefault(_Moment(last, outcome.at is None), []).append((1, row))
                if outcome.kind in ("peak", "peak_time"):
                    self.readings.setdefault(_Moment(first, False), []).append((0, row))
                    self.peaks.append(row)
                    self.watched.append(structure.watched.index((self.expressions[row], structure.windows[name])))
                    periods.append((first, last, outcome.kind == "peak_time"))
        self.first, self.last, is_time = np.reshape(periods, (-1, 3, 1)).transpose(1, 0, 2)
        self.is_time = is_time > 0
        # An event at the start has already happened in a sample there.
        sampled = (moment.time for moment in self.readings if moment.time > start or system.events)
        self.times = sorted({end, *sampled})


_plan = lru_cache(maxsize=256)(_Plan)


def _first_given(times: Iterable[float | None], least: float, most: float) -> float:
    return min(max(next(time for time in times if time is not None), least), most)


def _point(schedule: Schedule, batch: Batch, plan: _Plan, moment: _Moment) -> dict:
    states: Iterable[np.ndarray] = schedule.start.states
    if moment.time == plan.end:
        states = batch[batch.system.layout.states]
    elif moment.time in plan.times:
        states = batch.samples[:, plan.times.index(moment.time)].T
    point = schedule.point(moment.time, states)
    if moment.is_last and moment.time < plan.end:
        point |= schedule.setting.timed.inputs(schedule.baseline, moment.time)
    return point


def _peaks(batch: Batch, plan: _Plan, ends: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each peak or its time, the flag of its place, and the runs with a flat one."""
    layout = batch.system.layout
    found, time = np.maximum(batch[layout.peaks][plan.watched], ends[1]), batch[layout.peak_times][plan.watched]
    size, (over_start, over_end) = np.abs(found), found - ends
    level, near = max(_LEVEL_WITHIN * tolerance, _LEAST_LEVEL) * size, _FLAT_WITHIN * tolerance * size
    at_start = (over_start <= level) | (np.maximum(over_start, over_end) <= ACCURACY * size)
    at_end = (over_end <= level) & ~at_start
    flat = plan.is_time & (time > plan.first) & ((over_start < near) | ((time < plan.last) & (over_end < near)))
    time = np.where(np.isfinite(found), np.where(at_start, plan.first, np.where(at_end, plan.last, time)), np.nan)
    places = at_start * np.uint8(Flag.PEAK_AT_START) + at_end * np.uint8(Flag.PEAK_AT_END)
    return np.where(plan.is_time, time, found), places, flat.any(axis=0)
