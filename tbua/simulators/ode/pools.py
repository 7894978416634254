"""Outcomes that share one integral or peak. It starts anew at each time, so each joins its own stretches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.batch import Batch


class Pooled(NamedTuple):
    """Where an outcome is in its pool."""

    slots: tuple[int, ...]  # of the integral, or of the peak and its time
    stretches: range  # each is known by the place of the time at which it ends
    factor: float  # undoes the discount from the pool's start to the outcome's


class PoolReader:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._joined: dict[tuple[tuple[int, ...], int, int], np.ndarray] = {}

    def integral(self, pooled: Pooled) -> np.ndarray | float:
        return pooled.factor * self._over(pooled, np.add)[0] if pooled.stretches else 0.0

    def peak(self, pooled: Pooled) -> tuple[np.ndarray | float, np.ndarray | float]:
        """Return the peak and its time."""
        if not pooled.stretches:
            return -np.inf, self._batch.start
        value, time = self._over(pooled, _higher)
        return pooled.factor * value, time + self._batch.origin

    def _over(self, pooled: Pooled, join: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Join the stretches in blocks of powers of 2, which periods that overlap have in common."""
        first, last = pooled.stretches[0], pooled.stretches[-1]
        if first == last:
            return self._batch.sampled_slots[:, first].T[[slot - slots.FIRST_STATE for slot in pooled.slots]]
        if (key := (pooled.slots, first, last)) not in self._joined:
            bit = (first ^ last).bit_length() - 1
            middle = last >> bit << bit
            halves = (pooled._replace(stretches=x) for x in (range(first, middle), range(middle, last + 1)))
            self._joined[key] = join(*(self._over(half, join) for half in halves))
        return self._joined[key]


def _higher(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    return np.where((later[0] > earlier[0]) | np.isnan(later[0]), later, earlier)
