"""Checks on a sample of runs: against an independent solver, and for what the outcomes alone would hide."""

from dataclasses import replace

import numpy as np
import sympy as sp

from tbua.model.model import Outcome
from tbua.simulators.base import RunSigns, Values, run_count
from tbua.simulators.ode.outcomes import Rows
from tbua.simulators.ode.run_in import counters_of
from tbua.simulators.ode.schedule import Schedule, Setting
from tbua.simulators.ode.simulate import for_parts, simulate
from tbua.simulators.timeline.conditions import of_runs

_STEADY_DRAWS = 2
_NEGLIGIBLE = 1e-9  # of a quantity's value at the start, or of the largest compartment


def disagreements(setting: Setting, draws: Values) -> dict[str, np.ndarray]:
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
    whole = 0 if setting.agenda.scenario.changes else _STEADY_DRAWS if setting.agenda.is_steady else count
    first, rest = np.split(np.arange(count), [whole])
    parts = (first, replace(checking, run_in_solver=reference.integrate)), (rest, checking)
    solved = [simulate(own, of_runs(draws, runs), names, 1) for runs, own in parts if len(runs)]
    fast, careful = simulate(setting, draws, names, 1), {name: np.hstack([x[name] for x in solved]) for name in names}
    schedule = Schedule(setting, {**model.nominal, **draws}, count)
    found = {}
    with np.errstate(all="ignore"):
        for name in names:
            size = np.fmax(np.maximum(abs(fast[name]), abs(careful[name])), _least_size(schedule, model.outcomes[name]))
            found[name] = np.where(fast[name] == careful[name], 0.0, abs(fast[name] - careful[name]) / size)
    return found


def _least_size(schedule: Schedule, outcome: Outcome) -> np.ndarray:
    """Return what an error is relative to where the outcome is near 0: for a difference, the size of its terms."""
    terms = sp.Add.make_args(outcome.written)
    size = sum(map(np.abs, schedule.at_start(terms, schedule.start.states)), start=np.zeros(schedule.count))
    is_difference = len(terms) > 1 and any(term.could_extract_minus_sign() for term in terms)
    span = schedule.setting.agenda.timeline.duration if outcome.kind == "cumulative" else 1.0
    return size * span * (1.0 if is_difference else _NEGLIGIBLE)


def run_signs(setting: Setting, draws: Values, workers: int | None) -> RunSigns:
    """Run the draws, and return what each run did that its outcomes do not show."""
    count, names = run_count(draws), np.array([*setting.model.compartments, ""], dtype=object)
    signs = RunSigns(
        np.full(count, "", dtype=object),
        np.zeros(count, dtype=bool),
        np.zeros(count, dtype=bool),
        np.full(count, np.nan),
        np.full(count, "", dtype=object),
    )

    def work(schedule: Schedule, rows: Rows) -> None:
        batch, _ = schedule.solve(np.array([setting.agenda.end]))
        negative, restarted = batch.negative, batch.restarted
        run_in = schedule.start
        if run_in.negative is not None:
            signs.negative_in_run_in[rows] = run_in.negative >= 0
            negative, restarted = (
                np.where(run_in.negative >= 0, run_in.negative, negative),
                restarted | run_in.restarted,
            )
        signs.negative[rows], signs.restarted[rows] = names[negative], restarted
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
    counts = ~counters_of(model)[:, None] & (abs(states) > _NEGLIGIBLE * abs(states).max(axis=0))
    return np.where(schedule.start.flags != 0, np.nan, np.where(counts, abs(slopes / states), 0.0))
