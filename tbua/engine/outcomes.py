"""The outcomes of a batch of runs. Each fails on its own, with its reason."""

import numpy as np

from tbua.engine.course import Course, in_time
from tbua.engine.runs import FIRST_FAILURE, Flag, Runs
from tbua.spec.model import Model
from tbua.spec.numeric import evaluate, evaluate_all
from tbua.symbolic.reproduction import reproduction

# A peak no higher than this many tolerances above an end of the run is at that end: on a plateau the place
# of the highest value is solver noise.
_LEVEL_WITHIN = 4


def outcome_names(model: Model) -> tuple[str, ...]:
    return ("R0", *model.outcomes) if model.infected else tuple(model.outcomes)


def is_simulated(model: Model, name: str) -> bool:
    """Whether the outcome carries solver noise."""
    outcome = model.outcomes.get(name)
    if outcome is None:
        return False
    return outcome.kind != "value" or any(is_simulated(model, read.name) for read in outcome.expression.free_symbols)


def empty_runs(model: Model, count: int) -> Runs:
    names = outcome_names(model)
    return Runs(names, np.empty((len(names), count)), np.zeros((len(names), count), dtype=np.uint8))


def outcomes_of(course: Course, duration: float) -> Runs:
    model = course.setting.model
    runs = empty_runs(model, course.count)
    if derived := reproduction(model):
        values = derived.values(course.changed)
        _record(runs, "R0", values, np.where(np.isnan(values), Flag.NO_R0, Flag.OK))
    if any(outcome.kind != "value" for outcome in model.outcomes.values()):
        _record_simulated(runs, course, duration)
    for name, outcome in model.outcomes.items():
        if outcome.kind == "value":
            read = [
                runs.names.index(symbol.name) for symbol in outcome.expression.free_symbols if symbol.name in runs.names
            ]
            inherited = runs.flags[read].max(axis=0, initial=0)
            values = evaluate(outcome.expression, {**course.changed, **dict(zip(runs.names, runs.values, strict=True))})
            _record(runs, name, values, np.where(inherited >= FIRST_FAILURE, inherited, Flag.OK))
    runs.values[:, course.invalid], runs.flags[:, course.invalid] = np.nan, Flag.INVALID_SCENARIO
    return runs


def _record(runs: Runs, name: str, found: np.ndarray, found_flags: np.ndarray) -> None:
    values, flags = runs[name], runs.flags[runs.names.index(name)]
    values[:], flags[:] = found, found_flags
    if not np.isfinite(values).all() or flags.max(initial=0) >= FIRST_FAILURE:
        flags[np.isnan(values) & (flags < FIRST_FAILURE)] = Flag.NOT_A_NUMBER
        flags[np.isinf(values) & (flags < FIRST_FAILURE)] = Flag.INFINITE
        values[flags >= FIRST_FAILURE] = np.nan


def _record_simulated(runs: Runs, course: Course, duration: float) -> None:
    batch, flags, initial = course.solve(np.array([duration]))
    system, layout = batch.system, batch.system.layout
    end = course.point(duration, batch[layout.states])
    peaks = [
        _settle(batch[value], batch[time], first, last, duration, course.setting.tolerance)
        for value, time, first, last in zip(
            layout.peaks,
            layout.peak_times,
            evaluate_all(system.watched, course.point(0.0, initial)),
            evaluate_all(system.watched, end),
            strict=True,
        )
    ]
    for name, outcome in course.setting.model.outcomes.items():
        expression = in_time(outcome.expression, course.setting.timing)
        if outcome.kind == "final":
            _record(runs, name, evaluate(expression, end), flags)
        elif outcome.kind == "cumulative":
            _record(runs, name, batch[layout.integrals[system.integrands.index(expression)]], flags)
        elif outcome.kind != "value":
            value, time, place = peaks[system.watched.index(expression)]
            _record(runs, name, value if outcome.kind == "peak" else time, np.maximum(flags, place))


def _settle(
    value: np.ndarray, time: np.ndarray, first: np.ndarray, last: np.ndarray, duration: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A peak's value, its time and its flag, with both ends of the run taken in."""
    value = np.maximum(value, last)
    with np.errstate(invalid="ignore"):
        level = value - _LEVEL_WITHIN * tolerance * np.abs(value)
    at_start = first >= level
    at_end = (last >= level) & ~at_start
    time = np.where(at_start, 0.0, np.where(at_end, duration, time))
    place = at_start * np.uint8(Flag.PEAK_AT_START) + at_end * np.uint8(Flag.PEAK_AT_END)
    return value, np.where(np.isfinite(value), time, np.nan), place
