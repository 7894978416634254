"""Draws in, outcomes or trajectories out. A run's result depends on its own draw alone."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.expressions.numeric import evaluate_all
from tbua.model.model import Model
from tbua.model.study import BASELINE, Scenario
from tbua.simulators.ode.outcomes import empty_runs, outcome_names, outcomes_of, with_prerequisites
from tbua.simulators.ode.schedule import PRECISE_TOLERANCE, TOLERANCE, Schedule, Setting, in_time
from tbua.simulators.runs import Runs
from tbua.simulators.threads import in_parts
from tbua.symbolic.r0.reproduction import reproduction

Draws = Mapping[str, ArrayLike]

# A part of a batch is large enough to hide NumPy's cost for each call, and small enough to stay in the cache.
_MOST_RUNS, _MOST_VALUES = 8192, 2**21


def simulate(
    model: Model,
    draws: Draws,
    *,
    duration: float,
    run_in: float = 0.0,
    scenario: Scenario = BASELINE,
    outcomes: Collection[str] | None = None,
    workers: int | None = None,
    precise: bool = False,
) -> Runs:
    """R0 and the outcomes for each draw. Parameters that `draws` leaves out keep their nominal value."""
    names = outcome_names(model) if outcomes is None else with_prerequisites(model, tuple(outcomes))
    if "R0" in names:
        reproduction(model)  # once, before the threads start
    runs = empty_runs(names, _count(draws))

    def work(schedule: Schedule, rows: slice | np.ndarray) -> None:
        part = outcomes_of(schedule, duration, names)
        runs.values[:, rows], runs.flags[:, rows] = part.values, part.flags

    _for_parts(_setting(model, run_in, scenario, precise), draws, work, 1, workers)
    return runs


def trajectories(
    model: Model,
    draws: Draws,
    quantities: Sequence[sp.Expr],
    times: ArrayLike,
    *,
    run_in: float = 0.0,
    scenario: Scenario = BASELINE,
    workers: int | None = None,
    precise: bool = False,
) -> np.ndarray:
    """[quantity, time, run] at the rising `times` from 0 on. NaN from where a run fails, or a value is not finite."""
    grid = np.asarray(times, dtype=float)
    found = np.empty((len(quantities), len(grid), _count(draws)))

    def work(schedule: Schedule, rows: slice | np.ndarray) -> None:
        batch, _, _ = schedule.solve(grid, sampled=True)
        states = batch.samples.T
        expressions = [in_time(quantity, schedule.setting.timing) for quantity in quantities]
        for curves, values in zip(found, evaluate_all(expressions, schedule.point(grid[:, None], states)), strict=True):
            curves[:, rows] = np.where(np.isfinite(values) & ~np.isnan(states[0]), values, np.nan)

    _for_parts(_setting(model, run_in, scenario, precise), draws, work, len(grid), workers)
    return found


def _setting(model: Model, run_in: float, scenario: Scenario, precise: bool) -> Setting:
    return Setting(model, run_in, scenario, PRECISE_TOLERANCE if precise else TOLERANCE)


def _count(draws: Draws) -> int:
    return max((np.size(column) for column in draws.values()), default=1)


def _for_parts(
    setting: Setting,
    draws: Draws,
    work: Callable[[Schedule, slice | np.ndarray], None],
    times: int,
    workers: int | None,
) -> None:
    count, nominal = _count(draws), setting.model.nominal
    columns = {name: np.broadcast_to(np.asarray(column, dtype=float), count) for name, column in draws.items()}

    # Failures are reported through flags, not through NumPy's warnings.
    @np.errstate(all="ignore")
    def run_part(rows: slice) -> None:
        values = nominal | {name: np.ascontiguousarray(column[rows]) for name, column in columns.items()}
        schedule = Schedule(setting, values, rows.stop - rows.start)
        work(schedule, rows)
        if setting.timing and schedule.unchanged.any():
            # Stops change the solver's steps. Where nothing else changes, the difference must be exactly 0.
            same = np.flatnonzero(schedule.unchanged)
            work(schedule.only(same, replace(setting, scenario=BASELINE)), rows.start + same)

    values_per_run = (times + 4) * len(setting.model.compartments) + len(nominal) + 1
    in_parts(run_part, count, max(8, min(_MOST_RUNS, _MOST_VALUES // values_per_run)), workers)
