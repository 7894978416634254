"""The outcomes of a batch of runs. Each fails on its own, with its reason."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tbua.expressions.numeric import evaluate
from tbua.model.model import Model, Outcome
from tbua.simulators.ode.schedule import FLAT_PEAK_TOLERANCE, Schedule
from tbua.simulators.runs import ACCURACY, FIRST_MISSING, Flag, Runs, is_failure
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.terms import names_in
from tbua.symbolic.r0.reproduction import reproduction

# A peak no higher than this many tolerances above an end of the run is at that end: on a plateau the place
# of the highest value is solver noise. A curve that is level throughout, as at an equilibrium, peaks at the start.
_LEVEL_WITHIN, _LEAST_LEVEL = 4, 1e-8
# One that is no higher than this many is solved again more closely, if its time is asked for.
_FLAT_WITHIN = 300


def outcome_names(model: Model) -> tuple[str, ...]:
    return ("R0", *model.outcomes) if model.infected else tuple(model.outcomes)


@lru_cache(maxsize=4096)
def with_prerequisites(model: Model, wanted: tuple[str, ...]) -> tuple[str, ...]:
    """These outcomes and those that they read, in the model's order."""
    reads = {name: names_in(x.written) for name, x in model.outcomes.items() if not x.reads_the_run}
    needed = upstream(reads, wanted)
    return tuple(name for name in outcome_names(model) if name in needed)


def is_simulated(model: Model, name: str) -> bool:
    """Whether the outcome carries solver noise."""
    return any(x != "R0" and model.outcomes[x].reads_the_run for x in with_prerequisites(model, (name,)))


def time_outside(outcome: Outcome, start: float, end: float) -> float | None:
    """A time that the outcome needs and the run does not have."""
    slack = 1e-12 * max(abs(start), abs(end))
    times = (outcome.start, outcome.end, outcome.at)
    return next((t for t in times if t is not None and not start - slack <= t <= end + slack), None)


def empty_runs(names: tuple[str, ...], count: int) -> Runs:
    return Runs(names, np.empty((len(names), count)), np.zeros((len(names), count), dtype=np.uint8))


def outcomes_of(schedule: Schedule, names: tuple[str, ...]) -> Runs:
    setting, runs = schedule.setting, empty_runs(names, schedule.count)
    outcomes = {name: setting.model.outcomes[name] for name in names if name != "R0"}
    if "R0" in names:
        _record(runs, "R0", *_reproduction_number(schedule))
    flat = np.zeros(schedule.count, dtype=bool)
    if simulated := {name: outcome for name, outcome in outcomes.items() if outcome.reads_the_run}:
        measurement = _Measurement(schedule)
        for name, outcome in simulated.items():
            _record(runs, name, *measurement.of(name, outcome))
        flat = measurement.flat
    tables = {name: schedule.baseline[name] for name in setting.model.time_tables}
    known = {**schedule.changed, **tables, **dict(zip(runs.names, runs.values, strict=True))}
    for name, outcome in outcomes.items():
        if not outcome.reads_the_run:
            read = [i for i, other in enumerate(runs.names) if other in names_in(outcome.written)]
            worst = runs.flags[read].max(axis=0, initial=0)
            _record(runs, name, evaluate(outcome.written, known), np.where(worst >= FIRST_MISSING, worst, Flag.OK))
    if schedule.invalid.any():
        runs.values[:, schedule.invalid], runs.flags[:, schedule.invalid] = np.nan, Flag.INVALID_SCENARIO
    if flat.any() and setting.tolerance > FLAT_PEAK_TOLERANCE:
        rows = np.flatnonzero(flat)
        closer = outcomes_of(schedule.only(rows, replace(setting, tolerance=FLAT_PEAK_TOLERANCE)), names)
        solved = ~(is_failure(closer.flags) & ~is_failure(runs.flags[:, rows])).any(axis=0)
        runs.values[:, rows[solved]], runs.flags[:, rows[solved]] = closer.values[:, solved], closer.flags[:, solved]
    return runs


def _record(runs: Runs, name: str, found: np.ndarray, found_flags: np.ndarray) -> None:
    values, flags = runs[name], runs.flags[runs.names.index(name)]
    values[:], flags[:] = found, found_flags
    if not np.isfinite(values).all() or flags.max(initial=0) >= FIRST_MISSING:
        flags[np.isnan(values) & (flags < FIRST_MISSING)] = Flag.NOT_A_NUMBER
        flags[np.isinf(values) & (flags < FIRST_MISSING)] = Flag.INFINITE
        values[flags >= FIRST_MISSING] = np.nan


def _reproduction_number(schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """That of the full change."""
    model = schedule.setting.model
    derived = reproduction(model)
    assert derived, "only a model that has R0 is asked for it"
    known: dict[str, Any] = {name: value for name, value in schedule.changed.items() if name not in model.time_tables}
    for name in schedule.setting.scenario.changes.keys() & model.time_tables.keys():
        known[name] = lambda time, order=0, level=schedule.changed[name]: level
    values = derived.values(known)
    return values, np.isnan(values) * np.uint8(Flag.NO_R0 if derived.applies else Flag.NOT_APPLICABLE)


class _Measurement:
    """One batch, solved with a stop at each time that any outcome reads, so that none depends on which are asked."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._structure = schedule, schedule.setting.structure
        self._start, self._end = schedule.setting.model.start, schedule.setting.end
        self._times = sorted({self._end, *self._sampled_times()})
        self._batch, self._flags = schedule.solve(np.array(self._times), sampled=len(self._times) > 1)
        self.flat = np.zeros(schedule.count, dtype=bool)  # a peak's time is asked for, and it is too flat to place

    def of(self, name: str, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
        if time_outside(outcome, self._start, self._end) is not None:
            return np.array(np.nan), np.array(Flag.OUTSIDE_RUN)
        system = self._structure.system
        if outcome.kind == "cumulative":
            integral = system.layout.integrals[system.integrands.index(self._structure.measured[name])]
            return self._batch[integral], self._flags
        if outcome.kind in ("final", "value"):
            return self._value(name, self._period(outcome)[1], is_last=outcome.at is None), self._flags
        return self._peak(name, outcome)

    def _sampled_times(self) -> Iterator[float]:
        for outcome in self._structure.outcomes.values():
            if outcome.kind != "cumulative" and time_outside(outcome, self._start, self._end) is None:
                first, last = self._period(outcome)
                yield last
                if outcome.kind.startswith("peak") and first > self._start:
                    yield first

    def _period(self, outcome: Outcome) -> tuple[float, float]:
        first = self._start if outcome.start is None else outcome.start
        last = next(time for time in (outcome.at, outcome.end, self._end) if time is not None)
        return max(first, self._start), min(max(last, self._start), self._end)

    def _value(self, name: str, time: float, is_last: bool = False) -> np.ndarray:
        """At the last time of an outcome's period, a change that ends just then still holds."""
        schedule = self._schedule
        if time == self._end:
            states = self._batch[self._structure.system.layout.states]
        elif time in self._times:
            states = self._batch.samples[:, self._times.index(time)].T
        else:
            states = np.array(np.broadcast_arrays(*schedule.start.states))
        point = schedule.point(time, states)
        if is_last and time < self._end:
            point |= schedule.setting.timed.inputs(schedule.baseline, time)
        return schedule.evaluate([self._structure.measured[name]], point)[0]

    def _peak(self, name: str, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
        structure, layout = self._structure, self._structure.system.layout
        i, (start, end) = (
            structure.watched.index((structure.measured[name], structure.windows[name])),
            self._period(outcome),
        )
        first, last = self._value(name, start), self._value(name, end, is_last=True)
        found, time = np.maximum(self._batch[layout.peaks[i]], last), self._batch[layout.peak_times[i]]
        size, tolerance = np.abs(found), self._schedule.setting.tolerance
        over_start, over_end = found - first, found - last
        level = max(_LEVEL_WITHIN * tolerance, _LEAST_LEVEL) * size
        at_start = (over_start <= level) | (np.maximum(over_start, over_end) <= ACCURACY * size)
        at_end = (over_end <= level) & ~at_start
        if outcome.kind == "peak_time":
            near = _FLAT_WITHIN * tolerance * size
            self.flat |= (time > start) & ((over_start < near) | ((time < end) & (over_end < near)))
            found = np.where(np.isfinite(found), np.where(at_start, start, np.where(at_end, end, time)), np.nan)
        place = at_start * np.uint8(Flag.PEAK_AT_START) + at_end * np.uint8(Flag.PEAK_AT_END)
        return found, np.maximum(self._flags, place)
