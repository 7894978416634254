"""The scale on which an outcome is emulated: its own, or a power or the logarithm of its distance from a bound."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import boxcox, inv_boxcox

LEAST_SHIFT, MOST_SHIFT = 0.02, 20.0
_NEAR_LOG = 0.15


@dataclass(frozen=True)
class Scale:
    """A Box-Cox transformation of `heights`: the runs' distances from their short tail's end, in standard deviations.

    The `shift` is added to those, so that zeros and negative values are no obstacle.
    """

    heights: np.ndarray
    power: float = 1.0
    shift: float = 1.0

    @classmethod
    def of(cls, output: np.ndarray) -> Self:
        """Return the outcome's own scale, with the shift that a plain logarithm would have, if it can have one."""
        upright = output if np.mean((output - output.mean()) ** 3) >= 0 else -output
        least, spread = upright.min(), upright.std()
        shift = np.clip(least / spread, LEAST_SHIFT, MOST_SHIFT) if least > 0 else 1.0
        return cls((upright - least) / spread, 1.0, float(shift))

    def to(self, power: float, shift: float) -> Self:
        return replace(self, power=power, shift=shift)

    @property
    def name(self) -> str:
        return "outcome's own" if self.power == 1 else "log" if abs(self.power) < _NEAR_LOG else "Box-Cox"

    @property
    def values(self) -> np.ndarray:
        """The runs on this scale, with mean 0 and variance 1."""
        values = self._transformed(self.heights)
        return (values - values.mean()) / values.std()

    def log_jacobian(self, rows: np.ndarray) -> float:
        """Return the log of the factor by which this scale stretches the density of these runs."""
        logs = np.log(self.heights[rows] + self.shift)
        return float((self.power - 1) * logs.sum() - len(logs) * np.log(self._transformed(self.heights).std()))

    def restored(self, values: np.ndarray, reach: float) -> np.ndarray:
        """Return the heights that have these values on the scale, up to `reach` times that of the highest run."""
        known, highest = self._transformed(self.heights), self.heights.max()
        values = np.minimum(known.mean() + known.std() * values, self._transformed(reach * highest))
        if self.power == 1:
            return np.maximum(values + 1 - self.shift, (1 - reach) * highest)
        if self.power == 0:
            return np.exp(values) - self.shift
        return (
            inv_boxcox(np.maximum(values, -(1 - 1e-9) / self.power) if self.power > 0 else values, self.power)
            - self.shift
        )

    def _transformed(self, heights: np.ndarray | float) -> np.ndarray:
        return boxcox(heights + self.shift, self.power)
