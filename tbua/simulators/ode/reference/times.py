"""The times at which the reference solver starts afresh, found by search and not from the form of the equations."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from tbua.simulators.ode.reference.evaluator import Evaluator
from tbua.simulators.ode.runtime.batch import Task
from tbua.simulators.timeline.timed_model import Jump

_GRID, _MOST_ROUNDS, _MOST_TIMES = 4097, 48, 20_000


class GaveUp(Exception):
    """The run is past the work limit, or cannot be solved."""


def turning_times(evaluator: Evaluator, start: float, end: float) -> np.ndarray:
    """Return the times at which a term of time alone changes branch, or turns back, as at the top of a pulse.

    Each round looks on both sides of the times found so far, and so finds a window that lies within one cell.
    """
    turns = evaluator.formulas.timed_turns
    if not turns or end <= start:
        return np.zeros(0)
    grid = np.linspace(start, end, _GRID)
    found = [_extremes(evaluator, grid)]
    grid = np.union1d(grid, found[0])
    resolution = 4 * np.spacing(max(abs(start), abs(end)))

    def pieces(times: np.ndarray) -> np.ndarray:
        return evaluator.pieces(turns, evaluator.in_time(times))

    for _ in range(_MOST_ROUNDS):
        known = pieces(grid)
        cells = np.flatnonzero((known[:, 1:] != known[:, :-1]).any(axis=0) & (np.diff(grid) > resolution))
        if not len(cells):
            return np.unique(np.concatenate(found))
        low, high = _bisected(pieces, known[:, cells], grid[cells], grid[cells + 1], resolution / 4)
        found.append(high)
        grid = np.union1d(grid, [low, high])
        if len(grid) > _MOST_TIMES:
            break
    raise GaveUp


def _bisected(
    pieces: Callable[[np.ndarray], np.ndarray], first: np.ndarray, low: np.ndarray, high: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    while (high - low > width).any():
        middle = 0.5 * (low + high)
        is_same = (pieces(middle) == first).all(axis=0)
        low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    return low, high


def _extremes(evaluator: Evaluator, grid: np.ndarray) -> np.ndarray:
    values = evaluator.in_time(grid)
    changes = np.diff(values, axis=1)
    changes = np.where(np.abs(changes) > 1e-13 * np.abs(values[:, 1:]), np.sign(changes), 0)
    turns, cells = np.nonzero((changes[:, :-1] != 0) & (changes[:, :-1] != changes[:, 1:]))
    if len(cells) > _MOST_TIMES:
        raise GaveUp
    side, low, high, each = changes[turns, cells], grid[cells], grid[cells + 2], np.arange(len(cells))
    for _ in range(40 if len(cells) else 0):
        middle, nudge = 0.5 * (low + high), 0.01 * (high - low)
        left, right = (evaluator.in_time(middle + sign * nudge)[turns, each] for sign in (-1, 1))
        is_later = side * right > side * left
        low, high = np.where(is_later, middle - nudge, low), np.where(is_later, high, middle + nudge)
    return np.asarray(0.5 * (low + high))


def event_times(task: Task) -> dict[float, list[Jump]]:
    """Return the events at each time. One within rounding of a requested time, or of another event, is moved there."""
    start, end = task.start, float(task.times[-1])
    slack, found = 1e-14 * (abs(start) + abs(end)), defaultdict[float, list[Jump]](list)
    known = np.append(task.times, start)
    for event in task.system.events:
        times = task.inputs[event.rounds].of_run(0) if event.rounds else _repeated(event, task, slack)
        if len(times) > _MOST_TIMES or np.isnan(times).any():
            raise GaveUp
        for time in times:
            nearest = known[np.abs(known - time).argmin()]
            at = float(nearest if abs(nearest - time) <= slack else time)
            if start <= at <= end and (at < end or task.events_at_end):
                known = np.append(known, at)
                found[at] += [] if any(event is other for other in found[at]) else [event]
    return dict(found)


def _repeated(event: Jump, task: Task, slack: float) -> list[float]:
    """Return an event's times, with their repeats up to the end of the task."""
    start, end = task.start, float(task.times[-1])
    repeats = [1 if event.every is None else event.every, np.inf if event.until is None else event.until]
    *times, every, until = (x.item() for x in task.system.evaluate([*event.times, *repeats], task.inputs))
    if np.isnan([*times, every, until]).any() or every <= 0:
        raise GaveUp
    if event.every is None:
        return times
    if (end - start) / every > _MOST_TIMES:
        raise GaveUp
    last = min(until + 1e-9 * every, end + slack)
    rounds = [(x, max(0, (start - x) // every), (last - x) // every) for x in times if x <= last]
    return [x + k * every for x, first, final in rounds for k in np.arange(first, final + 1)]
