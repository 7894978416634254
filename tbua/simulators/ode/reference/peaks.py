"""The reference solver's peaks: the highest of the steps' ends, refined by a bounded search."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from tbua.simulators.ode.runtime.batch import Task

_MOST_TOPS = 64
Watched = Callable[[float], np.ndarray]


def _depth(share: float, watched: Watched, i: int, low: float, high: float) -> float:
    return -float(watched(low + share * (high - low))[i])


class Peaks:
    def __init__(self, task: Task) -> None:
        count = len(task.system.watched)
        self.values, self.times = np.full(count, -np.inf), np.full(count, float(task.start))
        self.windows = np.tile([-np.inf, np.inf], (count, 1))
        self._tops: list[list[tuple[float, float, float, Watched]]] = [[] for _ in range(count)]
        for i, window in enumerate(task.system.windows):
            if window:
                self.windows[i] = [x.item() for x in task.system.evaluate(window, task.inputs)]

    def see(self, values: np.ndarray, t: float, before_event: bool = False) -> None:
        starts, ends = self.windows.T
        for i in np.flatnonzero((starts < t if before_event else starts <= t) & (t <= ends)):
            self._raise(int(i), values[i], t)

    def note(self, times: np.ndarray, values: np.ndarray, watched: Watched) -> None:
        """Note the tops of `values` [expression, time] for refining. No window starts or ends between the times."""
        middle = 0.5 * (times[0] + times[-1])
        for i in map(int, np.flatnonzero((self.windows[:, 0] <= middle) & (middle <= self.windows[:, 1]))):
            row, edge = values[i], np.array([-np.inf])
            self._raise(i, row.max(), times[row.argmax()])
            for top in np.flatnonzero(
                (row > np.concatenate([edge, row[:-1]])) & (row >= np.concatenate([row[1:], edge]))
            ):
                near = slice(max(top - 1, 0), top + 2)
                # A smooth top is seldom further above its highest point than that is above its neighbours.
                self._tops[i].append((2 * row[top] - row[near].min(), times[near][0], times[near][-1], watched))
            self._tops[i] = sorted(self._tops[i], key=lambda top: -top[0])[:_MOST_TOPS]

    def refine(self) -> None:
        for i, tops in enumerate(self._tops):
            for bound, low, high, watched in tops:
                if bound > self.values[i]:
                    best = minimize_scalar(_depth, bounds=(0, 1), args=(watched, i, low, high), method="bounded")
                    self._raise(i, -best.fun, low + best.x * (high - low))

    def _raise(self, i: int, value: float, t: float) -> None:
        if value > self.values[i] or np.isnan(value):
            self.values[i], self.times[i] = value, t
