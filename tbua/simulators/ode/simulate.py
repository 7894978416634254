"""Draws in, outcomes or trajectories out. A run's result depends on its own draw alone."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from tbua.model.model import Model
from tbua.model.study import EFFECTIVE_R
from tbua.simulators.base import Cost, DrawValues, Trajectories, run_count
from tbua.simulators.dependence import cost_of, with_prerequisites
from tbua.simulators.ode.outcomes import Rows, empty_runs, outcomes_of
from tbua.simulators.ode.schedule import Schedule, Setting
from tbua.simulators.reproduction.number import number_of
from tbua.simulators.runs import Runs
from tbua.simulators.timeline.agenda import Agenda
from tbua.threads import in_parts

# A part of a batch is large enough to hide NumPy's cost for each call, and small enough to stay in the cache.
_MOST_RUNS, _MOST_VALUES = 8192, 2**21
_STEADY_SAMPLES = 32


def simulate(setting: Setting, draws: DrawValues, outcomes: Collection[str] | None, workers: int | None) -> Runs:
    names, is_quick = _wanted(setting.model, None if outcomes is None else tuple(outcomes))
    count = run_count(draws)
    if count == 1 and not setting.agenda.courses.timing:
        return _one_run(setting, draws, names)
    for name in setting.model.reproduction_numbers.keys() & names:
        number_of(setting.model, name, setting.agenda.scenario).note  # noqa: B018 (derived before the threads start)
    runs = empty_runs(names, count)

    def work(schedule: Schedule, rows: Rows) -> None:
        part = outcomes_of(schedule, names)
        runs.values[:, rows], runs.flags[:, rows] = part.values, part.flags

    for_parts(setting, draws, work, 1, 1 if is_quick else workers)
    return runs


@lru_cache(maxsize=1024)
def _wanted(model: Model, outcomes: tuple[str, ...] | None) -> tuple[tuple[str, ...], bool]:
    """Return the outcomes to compute, and whether all are formulas, which take less time than starting threads."""
    names = model.outcome_names if outcomes is None else with_prerequisites(model, outcomes)
    return names, all(cost_of(model, name) == Cost.FORMULA for name in names)


@np.errstate(all="ignore")
def _one_run(setting: Setting, draws: DrawValues, names: tuple[str, ...]) -> Runs:
    """Compute one run with numbers in place of arrays, on which arithmetic is ten times as fast."""
    numbers = {name: x if type(x) is float else float(np.ravel(x)[0]) for name, x in draws.items()}
    return outcomes_of(Schedule(setting, setting.model.nominal | numbers, 1), names)


def follow(
    setting: Setting,
    draws: DrawValues,
    quantities: Sequence[sp.Expr],
    integrands: Sequence[sp.Expr],
    times: ArrayLike,
    workers: int | None,
    by_run: bool = False,
) -> Trajectories:
    """Return the trajectories. With `by_run`, a run's times are neighbours in memory, as the solver leaves them."""
    grid, count = np.asarray(times, dtype=float), run_count(draws)

    def room(curves: int, kind: type = float) -> np.ndarray:
        if by_run:
            return np.empty((curves, count, len(grid)), kind).transpose(0, 2, 1)
        return np.empty((curves, len(grid), count), kind)

    found = Trajectories(room(len(quantities)), room(len(integrands)), room(1, np.uint8)[0])
    if not (agenda := setting.agenda).timeline.duration:
        timeline = replace(agenda.timeline, duration=grid[-1] - agenda.start)
        setting = replace(setting, agenda=Agenda(agenda.model, timeline, agenda.scenario))

    def work(schedule: Schedule, rows: Rows) -> None:
        structure = schedule.setting.structure
        # Without integrals, the outcomes' kernel serves, and nothing is compiled.
        system = structure.integrating(integrands) if integrands else None
        # The difference of two interpolated integrals would lose digits, so their steps end at the times.
        batch, flags = schedule.solve(grid, sampled=True, system=system, interpolated=not integrands)
        states = batch.samples.T
        reached = ~np.isnan(states[0])
        values = quantities_at(schedule, quantities, schedule.point(grid[:, None], states))
        integrals = batch.sampled_integrals.T if integrands else ()
        for curves, own in zip([*found.values, *found.integrals], [*values, *integrals], strict=True):
            usable = np.isfinite(own) & reached
            curves[:, rows] = own if usable.all() else np.where(usable, own, np.nan)
        found.flags[:, rows] = 0 if reached.all() else ~reached * flags

    for_parts(setting, draws, work, len(grid), workers)
    return found


def quantities_at(schedule: Schedule, quantities: Sequence[sp.Expr], point: dict) -> list[np.ndarray]:
    setting = schedule.setting
    if any(quantity.has(EFFECTIVE_R) for quantity in quantities):
        from tbua.equilibria.r0.effective import effective_reproduction  # loads SciPy's sparse matrices

        point[EFFECTIVE_R.name] = effective_reproduction(setting.model, point | schedule.conditions.at(point["t"]))
    return setting.structure.system.evaluate(map(setting.agenda.timed.expression, quantities), point)


@cache
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc stops handing each part's arrays back to the system.

    Asking for them again, page by page, took a sixth of a fit's time.
    """
    np.empty(_MOST_VALUES)


def _column(values: ArrayLike, count: int) -> np.ndarray:
    column = np.asarray(values, dtype=float)
    return column if column.shape == (count,) else np.broadcast_to(column, count)


def for_parts(
    setting: Setting,
    draws: DrawValues,
    work: Callable[[Schedule, Rows], None],
    times: int,
    workers: int | None,
    few: int = 0,
) -> None:
    """Do the work on parts of the draws. `few` runs are not worth a thread; by default, a share of a part."""
    _keep_freed_memory()
    count, model = run_count(draws), setting.model
    nominal = model.nominal
    columns = {name: _column(column, count) for name, column in draws.items()}

    # Failures are reported through flags, not through NumPy's warnings.
    @np.errstate(all="ignore")
    def run_part(rows: slice) -> None:
        values = nominal | {name: np.ascontiguousarray(column[rows]) for name, column in columns.items()}
        schedule = Schedule(setting, values, rows.stop - rows.start)
        work(schedule, rows)
        if setting.agenda.courses.timing and len(same := np.flatnonzero(schedule.conditions.unchanged())):
            # Stops change the solver's steps. Where nothing else changes, the difference must be exactly 0.
            work(schedule.only(same, replace(setting, agenda=setting.agenda.baseline)), rows.start + same)

    is_steady = setting.agenda.is_steady
    values_per_run = (max(times, _STEADY_SAMPLES if is_steady else 1) + 4) * len(model.compartments) + len(nominal) + 1
    if model.events and setting.agenda.timed.rescheduled:
        lists = Schedule(setting, nominal, 1).conditions.rounds(setting.agenda.end).values()
        values_per_run += sum(len(rounds.times) for rounds in lists)
    most = max(8, min(_MOST_RUNS, _MOST_VALUES // values_per_run))
    in_parts(run_part, count, most, workers, few=few or most // (16 if is_steady else 4))
