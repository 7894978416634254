"""A run-in that lasts until each run has settled. The spans are fixed, so that no run depends on another."""

from collections.abc import Callable

import numpy as np

from tbua.simulators.runs import Flag

# (runs, their states [state, run], times from 0, which runs the stiff solver takes at once)
# -> their states [time, state, run], their flags, and the lengths of their last steps
Advance = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

_SPANS = 16.0 * 4.0 ** np.arange(11)
_SPANS_OF_CYCLES = 8  # each cycle costs its steps, however smooth the run
_STILL, _LEAST_STILL = 10, 1e-10  # times the solver's tolerance: the most that a settled state moves over a span
_EXTINCT = 1e-9  # of a compartment's largest value
_RUNAWAY = 1e30  # times the largest initial value
# A run is looked at a few times in each span, and often once it has swung by this share after the first span.
_FEW_LOOKS, _MANY_LOOKS, _NOTABLE_SWING = 3, 32, 1e-3
# It cycles once it has turned this often in each of so many spans, without losing half of its swing.
_TURNS, _CYCLING_SPANS = 10, 4
# A run that no longer swings is smooth. If a span would take it this many explicit steps, stiff ones are far cheaper.
_MANY_STEPS = 600


def settle(
    advance: Advance, initial: np.ndarray, counters: np.ndarray, tolerance: float, has_cycle: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the settled states [state, run], and each run's flag.

    `counters` marks the compartments that feed nothing back. One that never settles gets its initial value back.
    With a cycle, the runs are looked at only after whole cycles, which are the units of time.
    """
    runs = _Settling(initial, counters, max(_STILL * tolerance, _LEAST_STILL))
    steps = np.full(initial.shape[1], np.inf)
    spans = _SPANS[:_SPANS_OF_CYCLES] if has_cycle else _SPANS
    for span in spans:
        waiting, swung = runs.flags == Flag.UNSETTLED, (runs.swings > _NOTABLE_SWING) & (span > _SPANS[1])
        for chosen, looks in (waiting & ~swung, _FEW_LOOKS), (waiting & swung, _MANY_LOOKS):
            if len(rows := np.flatnonzero(chosen)):
                start = runs.states[:, rows]
                is_stiff = (span > _MANY_STEPS * steps[rows]) & (looks == _FEW_LOOKS) & (not has_cycle)
                times = _whole_looks(span, looks) if has_cycle else span * _shares(looks)
                path, failures, last_steps = advance(rows, start, times, is_stiff)
                steps[rows] = np.where(is_stiff, steps[rows], last_steps)
                runs.judge(rows, np.concatenate([start[None], path]), failures, is_last=span == spans[-1])
    return np.where(runs.flags == Flag.OK, runs.states, np.nan), runs.flags


def _shares(count: int) -> np.ndarray:
    """Return rising shares of a span, so uneven that no period can fall in step with them."""
    return np.append(np.sort(np.arange(1, count) * 0.6180339887498949 % 1), 1.0)


def _whole_looks(span: float, count: int) -> np.ndarray:
    """Return whole times in a span. The last two are neighbours, which differ in a run that takes several cycles."""
    return np.union1d(np.ceil(span * _shares(count)), [span - 1])


class _Settling:
    def __init__(self, initial: np.ndarray, counters: np.ndarray, still: float) -> None:
        self._initial, self._read, self._still = initial, ~counters[:, None], still
        count = initial.shape[1]
        self.states, self._highest = initial.copy(), np.abs(initial)
        self._ceiling = _RUNAWAY * np.maximum(self._highest.max(axis=0), 1)
        self.flags = np.full(count, Flag.UNSETTLED, dtype=np.uint8)
        self.swings, self._cycling_spans = np.zeros(count), np.zeros(count, dtype=int)

    def judge(self, rows: np.ndarray, path: np.ndarray, failures: np.ndarray, is_last: bool) -> None:
        """Flag the runs that have settled, cycle or grow, from their `path` [time, state, run] over one span."""
        top, bottom = path.max(axis=0), path.min(axis=0)
        size = np.maximum(np.abs(top), np.abs(bottom))
        self._highest[:, rows] = highest = np.maximum(self._highest[:, rows], size)
        moving = top - bottom > self._still * size
        # While all else stands still, a compartment that keeps falling is on its way to 0, and in no trough.
        dying = moving & (size <= _EXTINCT * highest)
        magnitudes = np.abs(path[:, dying])
        dying[dying.nonzero()] = (magnitudes[1:] <= magnitudes[:-1]).all(axis=0) & (magnitudes[-1] <= magnitudes[0] / 2)
        unsettled = moving & ~dying & self._read
        settled = ~unsettled.any(axis=0)
        limits = np.where(dying, 0.0, np.where(moving, self._initial[:, rows], path[-1]))
        self.states[:, rows] = np.where(settled, limits, path[-1])
        self._watch_swings(rows, path, np.where(unsettled, size, np.inf))
        grows = (failures == Flag.BLOW_UP) | ((size * self._read).max(axis=0) > self._ceiling[rows])
        if is_last:
            grows |= (unsettled & (np.abs(path[-1]) > 1.5 * np.abs(path[0]))).any(axis=0)
        self.flags[rows] = np.select(
            [grows, failures != Flag.OK, settled, self._cycling_spans[rows] >= _CYCLING_SPANS],
            [Flag.GROWS, failures, Flag.OK, Flag.CYCLES],
            Flag.UNSETTLED,
        )

    def _watch_swings(self, rows: np.ndarray, path: np.ndarray, size: np.ndarray) -> None:
        rises, is_close_look = path[1:] > path[:-1], len(path) > _MANY_LOOKS
        turns = (rises[1:] != rises[:-1]).sum(axis=0, dtype=np.uint8)
        swinging, swings = (turns >= (_TURNS if is_close_look else 1)) & (size < np.inf), np.zeros(size.shape)
        swings[swinging] = path[:, swinging].std(axis=0) / size[swinging]
        swing = swings.max(axis=0)
        holds = is_close_look & (swing > 0) & (swing >= self.swings[rows] / 2)
        self._cycling_spans[rows], self.swings[rows] = np.where(holds, self._cycling_spans[rows] + 1, 0), swing
