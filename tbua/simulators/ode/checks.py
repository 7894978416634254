"""Checks on a sample of runs: against an independent solver, and for what the outcomes alone would hide."""

from dataclasses import replace

import numpy as np
import sympy as sp

from tbua.model.cycle import LENGTH, Cycle, cycle_of
from tbua.model.model import Outcome
from tbua.model.study import Timeline
from tbua.simulators.base import DrawValues, RunSigns, run_count
from tbua.simulators.ode.outcomes import Rows
from tbua.simulators.ode.run_in import counters_of
from tbua.simulators.ode.runtime.integrate import Task, integrate
from tbua.simulators.ode.schedule import Schedule, Setting
from tbua.simulators.ode.simulate import for_parts, simulate
from tbua.simulators.runs import Flag
from tbua.simulators.timeline.agenda import Agenda
from tbua.simulators.timeline.conditions import of_runs

_STEADY_DRAWS = 2
_NEGLIGIBLE = 1e-9  # of a quantity's value at the start, or of the largest compartment


def disagreements(setting: Setting, draws: DrawValues) -> dict[str, np.ndarray]:
    """Return each outcome's relative difference from the reference solver's, in each run; NaN where either has none.

    The time of a peak is left out: a flat peak, or two of one height, leave it open to any solver.
    """
    from tbua.simulators.ode import reference

    model = setting.model
    names = [name for name, x in model.outcomes.items() if x.reads_the_run and x.kind != "peak_time"]
    if not names:
        return {}
    # The scenarios share the baseline's run-in, and a steady one takes several times as long as the run.
    count, checking = run_count(draws), replace(setting, solver=reference.integrate)
    has_run_in = setting.agenda.timeline.run_in and not setting.agenda.scenario.changes
    whole = (_STEADY_DRAWS if setting.agenda.is_steady else count) if has_run_in else 0
    careful = np.full((len(names), count), np.nan)
    # A run-in that is past the reference solver's work limit leaves the run itself to be checked.
    for own, last in (replace(checking, run_in_solver=reference.integrate), whole), (checking, count):
        if len(runs := np.flatnonzero(np.isnan(careful[:, :last]).all(axis=0))):
            careful[:, runs] = simulate(own, of_runs(draws, runs), names, 1).values
    fast = simulate(setting, draws, names, 1).values
    schedule = Schedule(setting, {**model.nominal, **draws}, count)
    found = {}
    with np.errstate(all="ignore"):
        for name, ours, theirs in zip(names, fast, careful, strict=True):
            size = np.fmax(np.maximum(abs(ours), abs(theirs)), _least_size(schedule, model.outcomes[name]))
            found[name] = np.where(ours == theirs, 0.0, abs(ours - theirs) / size)
    return found


def _least_size(schedule: Schedule, outcome: Outcome) -> np.ndarray:
    """Return what an error is relative to where the outcome is near 0: for a difference, the size of its terms."""
    terms = sp.Add.make_args(outcome.written)
    size = sum(map(np.abs, schedule.at_start(terms, schedule.start.states)), start=np.zeros(schedule.count))
    is_difference = len(terms) > 1 and any(term.could_extract_minus_sign() for term in terms)
    span = schedule.setting.agenda.timeline.duration if outcome.kind == "cumulative" else 1.0
    return size * span * (1.0 if is_difference else _NEGLIGIBLE)


def run_signs(setting: Setting, draws: DrawValues, workers: int | None) -> RunSigns:
    """Run the draws, and return what each run did that its outcomes do not show."""
    count, names = run_count(draws), np.array([*setting.model.compartments, ""], dtype=object)
    signs = RunSigns(
        np.full(count, "", dtype=object),
        np.zeros(count, dtype=bool),
        np.zeros(count, dtype=bool),
        np.zeros(count, dtype=bool),
        np.full(count, np.nan),
        np.full(count, "", dtype=object),
    )

    def work(schedule: Schedule, rows: Rows) -> None:
        batch, flags = schedule.solve(np.array([setting.agenda.end]))
        negative, restarted = batch.negative, batch.restarted
        run_in = schedule.start
        if run_in.negative is not None:
            signs.negative_in_run_in[rows] = run_in.negative >= 0
            negative, restarted = (
                np.where(run_in.negative >= 0, run_in.negative, negative),
                restarted | run_in.restarted,
            )
        signs.negative[rows], signs.restarted[rows] = names[negative], restarted
        signs.absolute[rows] = batch.is_absolute & (flags == Flag.OK)
        if setting.agenda.first < setting.agenda.start:
            rates = _relative_rates(schedule)
            signs.drift[rows], signs.drifting[rows] = rates.max(axis=0), names[rates.argmax(axis=0)]

    for_parts(setting, draws, work, 1, workers)
    return signs


def _relative_rates(schedule: Schedule) -> np.ndarray:
    """Return how fast each compartment changes at the end of each run-in; 0 for counters and for the nearly empty."""
    model, states = schedule.setting.model, np.array(schedule.before_scaling.states)
    slopes = np.array(
        [np.broadcast_to(x, schedule.count) for x in schedule.at_start(model.rates.values(), list(states))]
    )
    if cycle := cycle_of(model, events=True):
        slopes = _slopes_over_a_cycle(schedule, cycle, states, slopes)
    counts = ~counters_of(model)[:, None] & (abs(states) > _NEGLIGIBLE * abs(states).max(axis=0))
    return np.where(schedule.start.flags != 0, np.nan, np.where(counts, abs(slopes / states), 0.0))


def _slopes_over_a_cycle(schedule: Schedule, cycle: Cycle, states: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return the mean slopes over one more cycle, which are 0 on a settled one; `slopes` where nothing repeats."""
    setting, values = Setting(Agenda(cycle.model, Timeline(1.0))), cycle.values(schedule.conditions.baseline)
    system, inputs, length = setting.structure.system, values | setting.agenda.inputs, values[LENGTH.name]
    # The second cycle begins as the run does, with the events of that phase still to come.
    end, max_step = np.array([2.0]), cycle.model.max_step
    task = Task(system, schedule.count, inputs, list(states), 1.0, end, setting.tolerance, max_step)
    batch, flags = integrate(replace(task, events_at_end=False))
    return np.where((length > 0) & (flags == Flag.OK), (batch[system.layout.states] - states) / length, slopes)
