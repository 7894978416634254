"""The outcomes of a batch of runs. Each fails on its own, with its reason."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.numeric import evaluate
from tbua.model.model import Model
from tbua.simulators.ode.measurement import measure
from tbua.simulators.ode.plain_r0 import plain_r0
from tbua.simulators.ode.schedule import FLAT_PEAK_TOLERANCE, Schedule
from tbua.simulators.runs import FIRST_MISSING, Flag, Runs, any_missing, is_failure
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.terms import names_in

Rows = slice | np.ndarray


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


def empty_runs(names: tuple[str, ...], count: int) -> Runs:
    return Runs(names, np.empty((len(names), count)), np.zeros((len(names), count), dtype=np.uint8))


def outcomes_of(schedule: Schedule, names: tuple[str, ...]) -> Runs:
    setting, conditions, runs = schedule.setting, schedule.conditions, empty_runs(names, schedule.count)
    rows, places, derived = _kinds(setting.model, names)
    if "R0" in names:
        runs.values[0], runs.flags[0] = _reproduction_number(schedule)
    flat = False
    if places is not None:
        values, flags, flat = measure(schedule)
        runs.values[rows], runs.flags[rows] = values[places], flags[places]
    _flag_missing(runs.values, runs.flags)
    if derived:
        known = {**conditions.complete, **dict(zip(names, runs.values, strict=True))}
    for row, read in derived.items():
        worst = runs.flags[read].max(axis=0, initial=0)
        runs.values[row] = evaluate(setting.model.outcomes[names[row]].written, known)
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
    """The measured outcomes' rows, their places among all that are measured, and the rows that each other one reads."""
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
    """Where they are in a row: NumPy is quicker with a slice."""
    return (
        slice(rows[0], rows[-1] + 1) if rows and rows == list(range(rows[0], rows[-1] + 1)) else np.array(rows, np.intp)
    )


def _flag_missing(values: np.ndarray, flags: np.ndarray) -> None:
    if np.count_nonzero(np.isfinite(values)) < values.size or any_missing(flags):
        flags[np.isnan(values) & (flags < FIRST_MISSING)] = Flag.NOT_A_NUMBER
        flags[np.isinf(values) & (flags < FIRST_MISSING)] = Flag.INFINITE
        values[flags >= FIRST_MISSING] = np.nan


def _reproduction_number(schedule: Schedule) -> tuple[np.ndarray, np.ndarray | int]:
    """That of the full change."""
    model, changed = schedule.setting.model, schedule.conditions.complete
    if (plain := plain_r0(model)) and (values := plain.values(changed)) is not None:
        return values, 0
    derived = reproduction(model)
    assert derived, "only a model that has R0 is asked for it"
    known: dict[str, Any] = {name: value for name, value in changed.items() if name not in model.time_tables}
    for name in schedule.setting.agenda.scenario.changes.keys() & model.time_tables.keys():
        to = schedule.setting.agenda.scenario.changes[name].phases[-1].to
        known[name] = lambda time, order=0, to=to: evaluate(to, {**schedule.conditions.baseline, "t": model.start})
    values = derived.values(known)
    return values, np.isnan(values) * np.uint8(Flag.NO_R0 if derived.applies else Flag.NOT_APPLICABLE)
