"""A time table's values between its times, as cubic pieces that NumPy and the kernels both read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Between = Literal["linear", "step", "smooth"]


@dataclass(frozen=True, eq=False)
class Interpolant:
    """A piecewise cubic curve through a time table's values.

    With k times there are k + 1 pieces, and the piece of x is the number of times that are not above x.
    On piece i the value is the sum of coefficients[i, p] * (x - times[max(i - 1, 0)])^p, for p from 0 to 3.
    The first and the last piece are constant.
    """

    times: np.ndarray  # rising
    coefficients: np.ndarray  # [piece, power], or [piece, power, run] where the values differ between runs

    @classmethod
    def through(cls, times: ArrayLike, values: Sequence[ArrayLike], between: Between) -> "Interpolant":
        """Return the curve through `values`, which has a number for each time, or an array with one for each run."""
        knots = np.asarray(times, dtype=float)
        levels = np.array(np.broadcast_arrays(*values), dtype=float)
        pieces = np.zeros((len(knots) + 1, 4, *levels.shape[1:]))
        pieces[0, 0], pieces[1:, 0] = levels[0], levels
        if between != "step" and len(knots) > 1:
            widths = np.diff(knots).reshape(-1, *[1] * (levels.ndim - 1))
            with np.errstate(all="ignore"):
                secants = np.diff(levels, axis=0) / widths
                pieces[1:-1, 1] = secants
                if between == "smooth":
                    slopes = _monotone_slopes(knots, levels)
                    bend = (slopes[:-1] + slopes[1:] - 2 * secants) / widths
                    pieces[1:-1, 1] = slopes[:-1]
                    pieces[1:-1, 2] = (secants - slopes[:-1]) / widths - bend
                    pieces[1:-1, 3] = bend / widths
        return cls(knots, pieces)

    @property
    def is_shared(self) -> bool:
        """Whether one curve serves every run."""
        return self.coefficients.ndim == 2

    def take(self, runs: slice | np.ndarray) -> "Interpolant":
        return self if self.is_shared else Interpolant(self.times, self.coefficients[:, :, runs])

    def __call__(self, x: ArrayLike, order: int = 0) -> np.ndarray:
        """Return the value, or its derivative of that order. The runs broadcast against the last axes of x."""
        x = np.asarray(x, dtype=float)
        piece = np.searchsorted(self.times, x, side="right")
        offset = np.clip(x, self.times[0], self.times[-1]) - self.times[np.maximum(piece - 1, 0)]
        runs = np.indices(self.coefficients.shape[2:], sparse=True)
        result = 0 * offset
        for power in range(3, order - 1, -1):
            result = result * offset + math.perm(power, order) * self.coefficients[(piece, power, *runs)]
        return result


def _monotone_slopes(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the slopes of PCHIP at the times; NaN for a run with a value that is not finite."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and few models need it

    is_finite = np.isfinite(values).all(axis=0)
    return np.where(is_finite, PchipInterpolator(times, np.where(is_finite, values, 0.0))(times, 1), np.nan)
