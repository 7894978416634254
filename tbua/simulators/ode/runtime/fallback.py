"""The last resort for one run that both kernels fail: SciPy's LSODA, on the kernel's own equations."""

import threading
import warnings

import numpy as np
from scipy.integrate import LSODA, DenseOutput
from scipy.optimize import minimize_scalar

from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.kernel import Batch, kernel_for

_MOST_STEPS = 20_000
_TOLERANCE = 1e-11
_RISING_FLOOR, _LEAST_FLOOR = 1e-8, 1e-20  # times the smallest initial value that is not 0
_one_at_a_time = threading.Lock()  # the warning filters are global


def solve_with_scipy(batch: Batch, run: int, smallest: float) -> bool:
    """Finish a restarted run in its record, and say whether that worked."""
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _Run(batch, run, smallest).solve()


class _Run:
    def __init__(self, batch: Batch, run: int, smallest: float) -> None:
        kernel = kernel_for(batch.system, stiff=False)
        assert kernel, "the run has been through this kernel"
        self.batch, self.run, self.layout, self.kernel = batch, run, batch.system.layout, kernel
        self.lanes = kernel.workspace()
        self.lanes[slots.FIRST_FIELD : slots.FIRST_FIELD + self.layout.fields] = batch.records[:, [run]]
        self.peaks, self.peak_times = (batch[place][:, run] for place in (self.layout.peaks, self.layout.peak_times))
        self.undefined = np.zeros(len(self.layout.values), dtype=bool)
        self.smallest, self.steps = smallest, 0

    def solve(self) -> bool:
        layout, t = self.layout, self.batch.start
        values = self.batch[layout.values][:, self.run].copy()
        for i, limit in enumerate(self.batch.times):
            while t < limit:
                self.lanes[slots.LIMIT] = limit
                for program in "plan", "prepare":
                    self._call(program, t, values)
                stop = float(self.lanes[layout.stop, 0])
                # LSODA refuses to go between two stops that differ by rounding alone.
                if stop - t > 1e-14 * abs(t) and not self._advance(t, stop, values):
                    return False
                t = stop
            self.batch.samples[self.run, i] = values[: self.batch.samples.shape[2]]
        self.batch[layout.values][:, self.run] = np.where(self.undefined, np.nan, values)
        return True

    def _advance(self, start: float, stop: float, values: np.ndarray) -> bool:
        cap = self.lanes[self.layout.step_cap, 0]
        floors = self.smallest * np.where(values == 0, _RISING_FLOOR, _LEAST_FLOOR)
        solver = LSODA(
            self._slopes, start, values.copy(), stop, max_step=cap, rtol=_TOLERANCE, atol=_TOLERANCE * floors
        )
        while solver.status == "running":
            solver.step()
            self.steps += 1
            if solver.status == "failed" or self.steps > _MOST_STEPS or not np.isfinite(solver.y).all():
                return False
            if len(self.peaks):
                self._raise_peaks(solver.dense_output())
        values[:] = solver.y
        return True

    def _call(self, program: str, t: float, values: np.ndarray) -> None:
        self.lanes[slots.TIME] = t
        self.lanes[self.layout.values.start : self.layout.values.stop] = values[:, None]
        self.kernel.call(program, self.lanes)

    def _slopes(self, t: float, values: np.ndarray) -> np.ndarray:
        self._call("probe", t, values)
        slopes = self.lanes[self.layout.probed_slopes, 0]
        count = len(self.layout.states)
        self.undefined[count:] |= ~np.isfinite(slopes[count:])
        return np.where(self.undefined, 0.0, slopes)

    def _watched(self, curve: DenseOutput, t: float) -> np.ndarray:
        self._call("probe", t, curve(t))
        return self.lanes[self.layout.probed_watched, 0]

    def _raise_peaks(self, curve: DenseOutput) -> None:
        start, end = curve.t_min, curve.t_max
        nudge = 1e-4 * (end - start)
        first, second, third, last = (self._watched(curve, t) for t in (start, start + nudge, end - nudge, end))
        for i in range(len(self.peaks)):
            found = [(first[i], start), (last[i], end)]
            if second[i] > first[i] and third[i] > last[i]:
                top = minimize_scalar(
                    lambda x, i=i: -self._watched(curve, start + x * (end - start))[i], bounds=(0, 1), method="bounded"
                )
                found.append((-top.fun, start + top.x * (end - start)))
            for value, time in found:
                if value > self.peaks[i] or np.isnan(value):
                    self.peaks[i], self.peak_times[i] = value, time
