"""The outcomes and the trajectories of a batch of realisations."""

from collections import defaultdict

import numpy as np

from tbua.model.study import Timeline
from tbua.results.chance import CHANCE
from tbua.simulators.jumps.walk import Walk
from tbua.simulators.ode.measurement import Measured
from tbua.simulators.ode.schedule import Schedule
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.conditions import Conditions
from tbua.simulators.timeline.population import scaled
from tbua.simulators.timeline.windows import period_within, time_outside


def started(schedule: Schedule) -> Walk:
    """Return the runs at the start. A run-in of fixed length is random too; a steady one is the equations'."""
    conditions, agenda, model = schedule.conditions, schedule.setting.agenda, schedule.setting.model
    # The last bits are left out, so that a value that went through a text file gives the same run.
    seeds = np.rint(np.broadcast_to(conditions.parameters[CHANCE], schedule.count) * 2.0**44).astype(np.int64)
    if agenda.first < agenda.start:
        before = Conditions(Agenda(model, Timeline(run_in=agenda.timeline.run_in)), conditions.parameters, len(seeds))
        initial = model.evaluate(model.initial.values(), conditions.baseline)
        walk = Walk(before, ~seeds, initial, np.zeros(len(seeds)), (agenda.first, agenda.start))
        walk.go_to(agenda.start, events_at_end=False)
        states, flags = list(walk.states), walk.flags
        if model.population:
            states, is_empty = scaled(model, conditions.baseline, states)
            flags = np.where((flags == Flag.OK) & is_empty, Flag.NO_POPULATION, flags)
    else:
        states, flags = schedule.start.states, schedule.start.flags
    flags = np.where(conditions.invalid, Flag.INVALID_SCENARIO, flags)
    return Walk(conditions, seeds, states, flags, (agenda.start, agenda.end))


def sample(schedule: Schedule, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the states as [compartment, time, run], and the flags as [time, run]."""
    walk, states, flags = started(schedule), [], []
    for time in times.tolist():
        walk.go_to(time)
        states.append(walk.states)
        flags.append(walk.flags)
    return np.stack(states, axis=1), np.array(flags)


def measure(schedule: Schedule) -> Measured:
    """Make the runs and measure every outcome that reads them."""
    agenda, walk = schedule.setting.agenda, started(schedule)
    outcomes, system, records = agenda.timed.outcomes, walk.system, walk.records
    fields = dict(zip(system.watched, zip(system.peaks, system.peak_times, strict=True), strict=True))
    periods = {
        name: period_within(x, agenda.start, agenda.end)
        for name, x in outcomes.items()
        if time_outside(x, agenda.start, agenda.end) is None
    }
    beginning, ending = defaultdict[float, list[str]](list), defaultdict[float, list[str]](list)

    def begin_peak(name: str, time: float) -> None:
        records[:, fields[name][0]], records[:, fields[name][1]] = *walk.read([agenda.timed.measured[name]]), time

    for name, (first, last) in periods.items():
        if name in fields and outcomes[name].start is None:
            begin_peak(name, first)  # before the events at the start
        elif name in fields:
            beginning[first].append(name)
        ending[last] += [] if name in system.integrands else [name]
    values, places = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for time in sorted({*beginning, *ending, agenda.end}):
        walk.go_to(time)
        for name in beginning[time]:
            begin_peak(name, time)
        for name in ending[time]:
            held = agenda.held_through(time) if outcomes[name].at is None else None
            (values[name],) = walk.read([agenda.timed.measured[name]], held)
            if name in fields:
                seen, seen_at = records[:, fields[name]].T
                values[name], places[name] = _peak(values[name], seen, seen_at, periods[name], outcomes[name].kind)
    values |= {name: records[:, field] for name, field in zip(system.integrands, system.integrals, strict=True)}
    found = Measured(np.full((len(outcomes), schedule.count), np.nan), np.tile(walk.flags, (len(outcomes), 1)), False)
    for row, name in enumerate(outcomes):
        found.values[row] = values[name] if name in periods else np.nan
        found.flags[row] = np.maximum(found.flags[row], places.get(name, 0)) if name in periods else Flag.OUTSIDE_RUN
    return found


def _peak(
    last: np.ndarray, seen: np.ndarray, seen_at: np.ndarray, period: tuple[float, float], kind: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return a peak, or the time at which it was first reached, and the flag of its place."""
    peak, time = np.maximum(last, seen), np.where(last > seen, period[1], seen_at)
    place = np.select([time <= period[0], last >= peak], [Flag.PEAK_AT_START, Flag.PEAK_AT_END], Flag.OK)
    return (np.where(np.isnan(peak), np.nan, time) if kind == "peak_time" else peak), place
