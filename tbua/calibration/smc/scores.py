"""What a batch of runs is worth to the sampler."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Scores:
    """Arrays are [run, ...]."""

    log_likelihood: np.ndarray  # -inf for a run that failed or was not allowed
    allowed: np.ndarray  # by the prior's constraints
    failure: np.ndarray  # why a run failed, as a whole number below 256; 0 if it did not
    excesses: np.ndarray  # how far the run is past each bound of the `within` targets; below 0 inside
    residuals: np.ndarray  # for an emulator: the log likelihood is nearly -1/2 the sum of their squares

    @property
    def miss(self) -> np.ndarray:
        return self.excesses.max(axis=1, initial=0.0)

    @property
    def is_possible(self) -> np.ndarray:
        return np.isfinite(self.log_likelihood) & (self.miss == 0)

    def __getitem__(self, rows: slice | np.ndarray) -> "Scores":
        return Scores(*(values[rows] for values in vars(self).values()))


Score = Callable[[np.ndarray], Scores]  # of rows of the unit cube
