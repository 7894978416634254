"""One outcome over a batch of runs, with the size of the differences that mean nothing."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

# Values that agree to this share of their size differ by the rounding of a long calculation.
ROUNDING = 1e-12
PRECISE_ROUNDING = 1e-15  # of one formula at nearby points, whose errors largely cancel


@dataclass(frozen=True)
class Outputs:
    """One outcome's value in each run, with its numerical noise."""

    values: np.ndarray  # NaN where the run failed
    accuracy: float = ROUNDING  # each value may be off by this share of its size
    floor: float = 0.0  # a standard deviation that noise alone can reach, whatever the size
    size: np.ndarray | None = None  # for a difference, the size of its terms

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return replace(self, values=self.values[rows], size=None if self.size is None else self.size[rows])

    def __sub__(self, other: "Outputs") -> "Outputs":
        size = np.maximum(abs(self.values), abs(other.values))
        return Outputs(self.values - other.values, max(self.accuracy, other.accuracy), self.floor + other.floor, size)

    @property
    def failed(self) -> np.ndarray:
        return np.isnan(self.values)

    @property
    def noise(self) -> np.ndarray:
        return self.accuracy * abs(self.values if self.size is None else self.size)

    @property
    def rounded(self) -> np.ndarray:
        """The values, with 0 for a difference that is only rounding, so that ranks do not follow it."""
        return self.values if self.size is None else np.where(abs(self.values) <= ROUNDING * self.size, 0, self.values)

    def common_range(self) -> tuple[float, float]:
        """Return the range of values that every run agrees with, up to noise. Low exceeds high if there are none."""
        noise = self.noise
        return np.fmax.reduce(self.values - noise, initial=-np.inf), np.fmin.reduce(self.values + noise, initial=np.inf)

    def is_constant(self) -> bool:
        low, high = self.common_range()
        return bool(low <= high or standard_deviation(self.values[~self.failed]) <= self.floor)


def centre_and_scale(values: np.ndarray) -> tuple[float, float]:
    """Return a centre and a scale that keep sums of the values' powers from cancelling or overflowing."""
    if not len(values):
        return 0.0, 1.0
    centre = np.partition(values, len(values) // 2)[len(values) // 2]
    exponent = np.frexp(abs(values - centre).max() or centre)[1]
    return float(centre), float(np.ldexp(0.5, exponent))


def standard_deviation(values: np.ndarray) -> float:
    centre, scale = centre_and_scale(values)
    return float(np.std((values - centre) / scale, ddof=1)) * scale if len(values) > 1 else np.nan
