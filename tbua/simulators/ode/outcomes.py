"""The outcomes of a batch of runs. Each fails on its own, with its reason."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate, evaluate_all
from tbua.model.model import Model
from tbua.simulators.ode.schedule import FLAT_PEAK_TOLERANCE, Schedule, in_time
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


def is_simulated(model: Model, name: str) -> bool:
    """Whether the outcome carries solver noise."""
    outcome = model.outcomes.get(name)
    if outcome is None:
        return False
    return outcome.kind != "value" or any(is_simulated(model, read.name) for read in outcome.expression.free_symbols)


@lru_cache(maxsize=1024)
def with_prerequisites(model: Model, wanted: tuple[str, ...]) -> tuple[str, ...]:
    """These outcomes and those that they read, in the model's order."""
    reads = {name: names_in(x.expression) for name, x in model.outcomes.items() if x.kind == "value"}
    needed = upstream(reads, wanted)
    return tuple(name for name in outcome_names(model) if name in needed)


def empty_runs(names: tuple[str, ...], count: int) -> Runs:
    return Runs(names, np.empty((len(names), count)), np.zeros((len(names), count), dtype=np.uint8))


def outcomes_of(schedule: Schedule, duration: float, names: tuple[str, ...]) -> Runs:
    model = schedule.setting.model
    runs = empty_runs(names, schedule.count)
    outcomes = {name: outcome for name, outcome in model.outcomes.items() if name in names}
    if "R0" in names and (derived := reproduction(model)):
        values = derived.values(schedule.changed)
        _record(runs, "R0", values, np.isnan(values) * np.uint8(Flag.NO_R0 if derived.applies else Flag.NOT_APPLICABLE))
    flat = np.zeros(schedule.count, dtype=bool)
    if any(outcome.kind != "value" for outcome in outcomes.values()):
        flat = _record_simulated(runs, schedule, duration)
    known = {**schedule.changed, **dict(zip(runs.names, runs.values, strict=True))}
    for name, outcome in outcomes.items():
        if outcome.kind == "value":
            read = [i for i, other in enumerate(runs.names) if outcome.expression.has(symbol(other))]
            worst = runs.flags[read].max(axis=0, initial=0)
            _record(runs, name, evaluate(outcome.expression, known), np.where(worst >= FIRST_MISSING, worst, Flag.OK))
    if schedule.invalid.any():
        runs.values[:, schedule.invalid], runs.flags[:, schedule.invalid] = np.nan, Flag.INVALID_SCENARIO
    if flat.any() and schedule.setting.tolerance > FLAT_PEAK_TOLERANCE:
        rows = np.flatnonzero(flat)
        closer = outcomes_of(
            schedule.only(rows, replace(schedule.setting, tolerance=FLAT_PEAK_TOLERANCE)), duration, names
        )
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


def _record_simulated(runs: Runs, schedule: Schedule, duration: float) -> np.ndarray:
    """Returns the runs in which the time of a peak is asked for, and the peak is too flat to place."""
    batch, flags, initial = schedule.solve(np.array([duration]))
    system, layout = batch.system, batch.system.layout
    end = schedule.point(duration, batch[layout.states])
    firsts, lasts = evaluate_all(system.watched, schedule.point(0.0, initial)), evaluate_all(system.watched, end)
    flat = np.zeros(schedule.count, dtype=bool)
    for name, outcome in schedule.setting.model.outcomes.items():
        if name not in runs.names:
            continue
        expression = in_time(outcome.expression, schedule.setting.timing)
        if outcome.kind == "final":
            _record(runs, name, evaluate(expression, end), flags)
        elif outcome.kind == "cumulative":
            _record(runs, name, batch[layout.integrals[system.integrands.index(expression)]], flags)
        elif outcome.kind != "value":
            i = system.watched.index(expression)
            found, time = np.maximum(batch[layout.peaks[i]], lasts[i]), batch[layout.peak_times[i]]
            size, tolerance = np.abs(found), schedule.setting.tolerance
            over_start, over_end = found - firsts[i], found - lasts[i]
            level = max(_LEVEL_WITHIN * tolerance, _LEAST_LEVEL) * size
            at_start = (over_start <= level) | (np.maximum(over_start, over_end) <= ACCURACY * size)
            at_end = (over_end <= level) & ~at_start
            if outcome.kind == "peak_time":
                near = _FLAT_WITHIN * tolerance * size
                flat |= (time > 0) & ((over_start < near) | ((time < duration) & (over_end < near)))
                found = np.where(np.isfinite(found), np.where(at_start, 0, np.where(at_end, duration, time)), np.nan)
            place = at_start * np.uint8(Flag.PEAK_AT_START) + at_end * np.uint8(Flag.PEAK_AT_END)
            _record(runs, name, found, np.maximum(flags, place))
    return flat
