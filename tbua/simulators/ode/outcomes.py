"""The outcomes of a batch of runs. Each fails on its own, with its reason."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tbua.expressions.numeric import evaluate
from tbua.model.model import Model
from tbua.simulators.ode.measurement import Measured, measure
from tbua.simulators.ode.schedule import FLAT_PEAK_TOLERANCE, PRECISE_TOLERANCE, Schedule
from tbua.simulators.reproduction.number import number_of
from tbua.simulators.runs import FIRST_MISSING, Flag, Runs, any_missing, is_failure
from tbua.symbolic.algebra.terms import names_in

Rows = slice | np.ndarray


def empty_runs(names: tuple[str, ...], count: int) -> Runs:
    return Runs(names, np.empty((len(names), count)), np.zeros((len(names), count), dtype=np.uint8))


def outcomes_of(schedule: Schedule, names: tuple[str, ...], measure: Callable[[Schedule], Measured] = measure) -> Runs:
    setting, conditions, runs = schedule.setting, schedule.conditions, empty_runs(names, schedule.count)
    model, scenario, is_precise = setting.model, setting.agenda.scenario, setting.tolerance == PRECISE_TOLERANCE
    rows, places, derived = _kinds(model, names)
    for row, name in enumerate(names):
        if name not in model.reproduction_numbers:
            break
        number = number_of(model, name, scenario)
        runs.values[row], runs.flags[row] = number.values(conditions.baseline, schedule.count, is_precise)
    flat = False
    if places is not None:
        values, flags, flat = measure(schedule)
        runs.values[rows], runs.flags[rows] = values[places], flags[places]
    _flag_missing(runs.values, runs.flags)
    if derived:
        known = {**conditions.complete, **dict(zip(names, runs.values, strict=True))}
    for row, read in derived.items():
        worst = runs.flags[read].max(axis=0, initial=0)
        point = known
        # Beside a reproduction number, as in beta/R0, the parameters are those that it was computed from.
        if scenario.changes and (name := names[min(read, default=row)]) in model.reproduction_numbers:
            point = {**known, **number_of(model, name, scenario).parameters(conditions.baseline)}
        runs.values[row] = evaluate(model.outcomes[names[row]].written, point)
        runs.flags[row] = np.where(worst >= FIRST_MISSING, worst, Flag.OK)
        _flag_missing(runs.values[row], runs.flags[row])
    if np.count_nonzero(conditions.invalid):
        runs.values[:, conditions.invalid], runs.flags[:, conditions.invalid] = np.nan, Flag.INVALID_SCENARIO
    if np.count_nonzero(flat) and setting.tolerance > FLAT_PEAK_TOLERANCE:
        again = np.flatnonzero(flat)
        closer = outcomes_of(schedule.only(again, replace(setting, tolerance=FLAT_PEAK_TOLERANCE)), names)
        solved = ~(is_failure(closer.flags) & ~is_failure(runs.flags[:, again])).any(axis=0)
        runs.values[:, again[solved]], runs.flags[:, again[solved]] = closer.values[:, solved], closer.flags[:, solved]
    return runs


@lru_cache(maxsize=1024)
def _kinds(model: Model, names: tuple[str, ...]) -> tuple[Rows, Rows | None, dict[int, list[int]]]:
    """Return the measured outcomes' rows, their places among all measured, and the rows that each other one reads."""
    rows = {name: row for row, name in enumerate(names)}
    measured = [name for name, outcome in model.outcomes.items() if outcome.reads_the_run]
    others = {name: x.written for name, x in model.outcomes.items() if name in rows and not x.reads_the_run}
    places = [place for place, name in enumerate(measured) if name in rows]
    return (
        _as_slice([rows[name] for name in measured if name in rows]),
        _as_slice(places) if places else None,
        {rows[name]: [rows[x] for x in names_in(written) if x in rows] for name, written in others.items()},
    )


def _as_slice(rows: list[int]) -> Rows:
    """Return the rows as a slice if they are consecutive, which NumPy reads faster, and else as an array."""
    return (
        slice(rows[0], rows[-1] + 1) if rows and rows == list(range(rows[0], rows[-1] + 1)) else np.array(rows, np.intp)
    )


def _flag_missing(values: np.ndarray, flags: np.ndarray) -> None:
    if np.count_nonzero(np.isfinite(values)) < values.size or any_missing(flags):
        flags[np.isnan(values) & (flags < FIRST_MISSING)] = Flag.NOT_A_NUMBER
        flags[np.isinf(values) & (flags < FIRST_MISSING)] = Flag.INFINITE
        values[flags >= FIRST_MISSING] = np.nan
