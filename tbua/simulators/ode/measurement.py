"""The outcomes that read a run: its values at given times, its integrals and its peaks."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.analysis.features import vanishing_divisors
from tbua.simulators.ode.formulas import FlatFormulas
from tbua.simulators.ode.pools import Pooled, PoolReader
from tbua.simulators.ode.runtime.kernel import Batch
from tbua.simulators.ode.schedule import Schedule
from tbua.simulators.ode.structure import Structure
from tbua.simulators.runs import ACCURACY, Flag
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.windows import period_within, time_outside

# A peak no higher than this many tolerances above an end of the run is at that end: on a plateau the place
# of the highest value is solver noise. A curve that is level throughout, as at an equilibrium, peaks at the start.
_LEVEL_WITHIN, _LEAST_LEVEL = 4, 1e-8
# One that is no higher than this many is solved again more closely, if its time is asked for.
_FLAT_WITHIN = 300
_INSIDE, _AT_START, _AT_END = map(np.uint8, (Flag.OK, Flag.PEAK_AT_START, Flag.PEAK_AT_END))


class Measured(NamedTuple):
    """A row for each of the structure's outcomes, and a column for each run."""

    values: np.ndarray
    flags: np.ndarray
    flat: Any  # whether, in each run, the time of a peak is asked for, and the peak is too flat to place


class _Moment(NamedTuple):
    time: float
    is_last: bool  # of an outcome's period, so that a change that ends just then still holds


class _Period(NamedTuple):
    """Of a peak, or of all as columns."""

    first: Any
    last: Any
    is_time: Any  # the outcome is the time of the peak


def measure(schedule: Schedule) -> Measured:
    """Solve the runs and measure every outcome, so that the solver's stops do not depend on which are wanted."""
    setting = schedule.setting
    structure, agenda = setting.structure, setting.agenda
    plan = _plan(structure, agenda.start, agenda.end, _last_seen(structure, agenda) if structure.pools else ())
    batch, failures = schedule.solve(plan.grid, sampled=len(plan.times) > 1 or bool(structure.pools))
    if schedule.count == 1 and not structure.pools:
        return _measure_one(schedule, batch, plan, failures.item())
    # Two rows for each outcome: its value at the start of its period, and at the end.
    ends = np.empty((2, len(plan.expressions), schedule.count))
    for moment, wanted in plan.readings.items():
        for place, value in zip(wanted, _read(schedule, batch, plan, moment), strict=True):
            ends[place] = value
    values, flags = ends[1], failures[None].repeat(ends.shape[1], axis=0)
    flat: Any = np.False_
    pools = PoolReader(batch)
    for row, slot in plan.integrals.items():
        values[row] = pools.integral(plan.pooled[row]) if row in plan.pooled else batch[slot]
    if plan.peaks:
        rows, (seen, times), (first, last) = plan.peak_rows, batch.records[plan.peak_fields], ends[:, plan.peak_rows]
        for i, row in enumerate(rows) if plan.pooled else ():
            if row in plan.pooled:
                seen[i], times[i] = pools.peak(plan.pooled[row])
        found = np.maximum(seen, last)
        values[rows], places, flat = _placed(found, times, first, last, plan.periods, setting.tolerance, np.where)
        flags[rows], flat = np.maximum(failures, places), flat.any(axis=0)
    for row in plan.outside:
        values[row], flags[row] = np.nan, Flag.OUTSIDE_RUN
    if plan.pooled and len(runs := _needing_care(batch, failures, values[list(plan.pooled)])):
        apart, flat = measure(schedule.only(runs, replace(setting, may_pool=False))), np.resize(flat, schedule.count)
        values[:, runs], flags[:, runs], flat[runs] = apart
    return Measured(values, flags, flat)


def _needing_care(batch: Batch, failures: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """Return the runs to measure again without pools, since the solver's last resorts see only where a value ends."""
    has_sunk = (np.abs(batch[batch.system.layout.marks]) > slots.AFLOAT).any(axis=0)
    divides = any(map(vanishing_divisors, [*batch.system.features.watched, *batch.system.features.integrands]))
    is_doubtful = (failures == Flag.OK) & (np.isnan(pooled).any(axis=0) | (has_sunk & divides))
    return np.flatnonzero(is_doubtful | np.isin(failures, (Flag.STEP_TOO_SMALL, Flag.STEP_LIMIT)))


def _last_seen(structure: Structure, agenda: Agenda) -> tuple[tuple[float, float], ...]:
    """Return the ends of periods at which a change ends too, each with how far a peak is watched."""
    ends = {x.end for x in structure.timed.outcomes.values() if x.end is not None}
    return tuple((end, seen) for end in sorted(ends) if (seen := agenda.last_seen(end)) != end)


def _measure_one(schedule: Schedule, batch: Batch, plan: "_Plan", failure: int) -> Measured:
    """Measure a single run with numbers in place of arrays, which takes a third of the time."""
    size, record = len(plan.expressions), batch.records[:, 0].tolist()
    ends, flags, flat = ([math.nan] * size, [math.nan] * size), [failure] * size, False
    for moment, wanted in plan.readings.items():
        for (end, row), value in zip(wanted, _read(schedule, batch, plan, moment), strict=True):
            ends[end][row] = value.item() if type(value) is np.ndarray else float(value)
    starts, values = ends
    for row, slot in plan.integrals.items():
        values[row] = record[slot - slots.FIRST_FIELD]
    for row, peak, time, period in plan.peaks:
        seen, last = record[peak], values[row]
        found = math.nan if math.isnan(last) else max(seen, last)
        values[row], place, is_flat = _placed(
            found, record[time], starts[row], last, period, schedule.setting.tolerance
        )
        flags[row], flat = max(failure, place), flat or is_flat
    for row in plan.outside:
        flags[row] = Flag.OUTSIDE_RUN
    return Measured(np.array(values)[:, None], np.array(flags, dtype=np.uint8)[:, None], flat)


class _Plan:
    """Where and when each outcome is read. An outcome is known by its row."""

    def __init__(
        self, structure: Structure, start: float, end: float, last_seen: tuple[tuple[float, float], ...]
    ) -> None:
        self.structure, self.end = structure, end
        self.expressions = list(structure.timed.measured.values())
        self.readings: dict[_Moment, list[tuple[int, int]]] = {}
        self.integrals: dict[int, int] = {}
        self.outside: list[int] = []
        # The row of each peak, its field in a record, its time's field, and its period.
        self.peaks: list[tuple[int, int, int, _Period]] = []
        system = structure.system
        for row, (name, outcome) in enumerate(structure.timed.outcomes.items()):
            first, last = period_within(outcome, start, end)
            if time_outside(outcome, start, end) is not None:
                self.outside.append(row)
            elif outcome.kind == "cumulative":
                self.integrals[row] = system.layout.integrals[structure.place(name)]
            else:
                self.readings.setdefault(_Moment(last, outcome.at is None), []).append((1, row))
                if outcome.kind in ("peak", "peak_time"):
                    self.readings.setdefault(_Moment(first, False), []).append((0, row))
                    watched = structure.place(name)
                    peak, time = (
                        x[watched] - slots.FIRST_FIELD for x in (system.layout.peaks, system.layout.peak_times)
                    )
                    self.peaks.append((row, peak, time, _Period(first, last, outcome.kind == "peak_time")))
        if self.peaks:
            rows, peaks, times, periods = zip(*self.peaks, strict=True)
            self.peak_rows, self.peak_fields = np.array(rows), np.array([peaks, times])
            self.periods = _Period(*(np.array(column)[:, None] for column in zip(*periods, strict=True)))
        # An event at the start has already happened in a sample there.
        sampled = (moment.time for moment in self.readings if moment.time > start or system.events)
        periods = self._pooled_periods(start, dict(last_seen))
        edges = (time for period in periods.values() for time in period if time > start)
        self.times = {time: i for i, time in enumerate(sorted({end, *sampled, *edges}))}
        self.grid = np.array(list(self.times))
        names = list(structure.timed.outcomes)
        self.pooled = {row: self._in_pool(names[row], *period) for row, period in periods.items()}
        self.formulas = {moment: self._formulas(wanted) for moment, wanted in self.readings.items()}

    def _pooled_periods(self, start: float, last_seen: dict[float, float]) -> dict[int, tuple[float, float]]:
        periods = {}
        for row, (name, outcome) in enumerate(self.structure.timed.outcomes.items()):
            if name in self.structure.pools and row not in self.outside:
                first, last = period_within(outcome, start, self.end)
                is_peak = outcome.kind != "cumulative" and outcome.end is not None
                periods[row] = first, last_seen.get(last, last) if is_peak else last
        return periods

    def _in_pool(self, name: str, first: float, last: float) -> Pooled:
        structure, layout = self.structure, self.structure.system.layout
        outcome, pool, place = structure.timed.outcomes[name], structure.pools[name], structure.place(name)
        kept = [layout.integrals] if outcome.kind == "cumulative" else [layout.peaks, layout.peak_times]
        before, through = map(int, self.grid.searchsorted([first, last], side="right"))
        if outcome.start is None or pool.start is None:
            return Pooled(tuple(x[place] for x in kept), range(through), 1.0)
        factor = (1 + outcome.discount) ** (outcome.start - pool.start)
        return Pooled(tuple(x[place] for x in kept), range(before, through), factor)

    def _formulas(self, wanted: list[tuple[int, int]]) -> FlatFormulas:
        expressions = [sp.S(self.expressions[row]) for _, row in wanted]
        definitions = self.structure.system.needed_definitions(expressions)
        return FlatFormulas(expressions, {name.name: definition for name, definition in definitions})


_plan = lru_cache(maxsize=256)(_Plan)


def _read(schedule: Schedule, batch: Batch, plan: _Plan, moment: _Moment) -> list[Any]:
    states: Any = schedule.start.states
    if moment.time in plan.times:
        is_end = moment.time == plan.end
        states = batch[batch.system.layout.states] if is_end else batch.samples[:, plan.times[moment.time]].T
        states = states[:, 0].tolist() if schedule.count == 1 else states
    point = schedule.point(moment.time, states)
    if moment.is_last and moment.time < plan.end:
        point |= schedule.setting.agenda.held_through(moment.time)
    return plan.formulas[moment](point)


def _either(test: bool, then: float, otherwise: float) -> float:
    return then if test else otherwise


def _placed(
    peak: Any, time: Any, start: Any, end: Any, period: _Period, tolerance: float, where: Callable[..., Any] = _either
) -> tuple[Any, Any, Any]:
    """Return a peak or its time, the flag of its place, and whether it is flat. Arrays need `where=np.where`."""
    size, over_start, over_end, (first, last, is_time) = abs(peak), peak - start, peak - end, period
    level, near = max(_LEVEL_WITHIN * tolerance, _LEAST_LEVEL) * size, _FLAT_WITHIN * tolerance * size
    noise = ACCURACY * size
    at_start = (over_start <= level) | ((over_start <= noise) & (over_end <= noise))
    at_end = (over_end <= level) > at_start
    flat = is_time & (time > first) & ((over_start < near) | ((time < last) & (over_end < near)))
    time = where(size < math.inf, where(at_start, first, where(at_end, last, time)), math.nan)
    return where(is_time, time, peak), where(at_start, _AT_START, where(at_end, _AT_END, _INSIDE)), flat
