"""The reference solver's peaks: the highest of a few points in each step, refined by a bounded search."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from tbua.simulators.ode.runtime.batch import Task

_CONTENDING = 1e-3  # a sampled top this near the highest might be the true one


class Peaks:
    def __init__(self, task: Task) -> None:
        count = len(task.system.watched)
        self.values, self.times = np.full(count, -np.inf), np.full(count, float(task.start))
        self.windows = np.tile([-np.inf, np.inf], (count, 1))
        for i, window in enumerate(task.system.windows):
            if window:
                self.windows[i] = [x.item() for x in task.system.evaluate(window, task.inputs)]

    def see(self, values: np.ndarray, t: float, before_event: bool = False) -> None:
        starts, ends = self.windows.T
        for i in np.flatnonzero((starts < t if before_event else starts <= t) & (t <= ends)):
            self._raise(int(i), values[i], t)

    def search(self, watched: Callable[[np.ndarray], np.ndarray], times: np.ndarray) -> None:
        """`watched` gives [expression, time] within the span of the times. No window starts or ends inside it."""
        values, middle = watched(times), 0.5 * (times[0] + times[-1])
        for i in map(int, np.flatnonzero((self.windows[:, 0] <= middle) & (middle <= self.windows[:, 1]))):
            row = values[i]
            self._raise(i, row.max(), times[row.argmax()])
            padded = np.concatenate([[-np.inf], row, [-np.inf]])
            level = self.values[i] - _CONTENDING * abs(self.values[i])
            tops = np.flatnonzero((row > padded[:-2]) & (row >= padded[2:]) & (row >= level))
            for top in tops[np.argsort(-row[tops])][:8]:
                low, high = times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)]
                best = minimize_scalar(
                    lambda x, i=i, low=low, high=high: -watched(np.array([low + x * (high - low)]))[i, 0],
                    bounds=(0, 1),
                    method="bounded",
                )
                self._raise(i, -best.fun, low + best.x * (high - low))

    def _raise(self, i: int, value: float, t: float) -> None:
        if value > self.values[i] or np.isnan(value):
            self.values[i], self.times[i] = value, t
