"""A run-in that lasts until each run has settled. The spans are fixed, so that no run depends on another."""

from collections.abc import Callable

import numpy as np

from tbua.simulators.runs import Flag

# (runs, their states [state, run], times from 0) -> their states [state, time, run], and their flags
Advance = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

_SPANS = 16.0 * 4.0 ** np.arange(11)
# Uneven, so that no period can fall in step with them.
_SHARES = np.append(np.sort(np.arange(1, 32) * 0.6180339887498949 % 1), 1.0)
_STILL, _LEAST_STILL = 10, 1e-10  # times the solver's tolerance: the most that a settled state moves over a span
_EXTINCT = 1e-9  # of a compartment's largest value
_RUNAWAY = 1e30  # times the largest initial value
# A run cycles once it has swung this often in each of so many spans, without losing half of its swing.
_TURNS, _CYCLING_SPANS = 10, 4


def settle(
    advance: Advance, initial: np.ndarray, counters: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The settled states [state, run], and each run's flag.

    `counters` marks the compartments that no equation reads. One that never settles gets its initial value back.
    """
    states, highest, count = initial.copy(), np.abs(initial), initial.shape[1]
    flags = np.full(count, Flag.UNSETTLED, dtype=np.uint8)
    swings, cycling_spans = np.zeros(count), np.zeros(count, dtype=int)
    runs, still = np.arange(count), max(_STILL * tolerance, _LEAST_STILL)
    for span in _SPANS:
        path, failures = advance(runs, states[:, runs], span * _SHARES)
        path = np.concatenate([states[:, None, runs], path], axis=1)
        size, steps = np.abs(path).max(axis=1), np.diff(path, axis=1)
        highest[:, runs] = np.maximum(highest[:, runs], size)
        moving = np.ptp(path, axis=1) > still * size
        # While all else stands still, a compartment that keeps falling is on its way to 0, and in no trough.
        dying = (size <= _EXTINCT * highest[:, runs]) & (np.diff(np.abs(path), axis=1) <= 0).all(axis=1)
        unsettled = moving & ~dying & ~counters[:, None]
        settled = ~unsettled.any(axis=0)
        limits = np.where(dying & moving, 0.0, np.where(moving, initial[:, runs], path[:, -1]))
        states[:, runs] = np.where(settled, limits, path[:, -1])

        swinging = unsettled & ((steps[:, 1:] * steps[:, :-1] < 0).sum(axis=1) >= _TURNS)
        swing = np.where(swinging, path.std(axis=1) / size, 0).max(axis=0)
        cycling_spans[runs] = np.where((swing > 0) & (swing >= swings[runs] / 2), cycling_spans[runs] + 1, 0)
        swings[runs] = swing
        runaway = (size * ~counters[:, None]).max(axis=0) > _RUNAWAY * np.maximum(
            np.abs(initial[:, runs]).max(axis=0), 1
        )
        doubling = (unsettled & (np.abs(path[:, -1]) > 1.5 * np.abs(path[:, 0]))).any(axis=0) & (span == _SPANS[-1])
        flags[runs] = np.select(
            [
                runaway | doubling | (failures == Flag.BLOW_UP),
                failures != Flag.OK,
                settled,
                cycling_spans[runs] >= _CYCLING_SPANS,
            ],
            [Flag.GROWS, failures, Flag.OK, Flag.CYCLES],
            Flag.UNSETTLED,
        )
        runs = runs[flags[runs] == Flag.UNSETTLED]
        if not len(runs):
            break
    return np.where(flags == Flag.OK, states, np.nan), flags
