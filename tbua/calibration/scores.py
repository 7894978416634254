"""The likelihoods of a batch of runs, as the sampler and the search see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Scores:
    """Each run's likelihood, and how it misses the targets. Arrays are [run, ...]."""

    log_likelihood: np.ndarray  # -inf for a run that failed or was not allowed
    allowed: np.ndarray  # by the prior's constraints
    failure: np.ndarray  # why a run failed, as a whole number below 256; 0 if it did not
    excesses: np.ndarray  # how far the run is past each bound of the `within` targets; below 0 inside
    residuals: np.ndarray  # if asked for: the log likelihood is nearly -1/2 the sum of their squares

    @property
    def miss(self) -> np.ndarray:
        return self.excesses.max(axis=1, initial=0.0)

    @property
    def is_possible(self) -> np.ndarray:
        return np.isfinite(self.log_likelihood) & (self.miss == 0)

    def __getitem__(self, rows: slice | np.ndarray) -> "Scores":
        return Scores(*(values[rows] for values in vars(self).values()))

    @classmethod
    def joined(cls, parts: "Sequence[Scores]") -> "Scores":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class Score(Protocol):
    def __call__(self, unit: np.ndarray, *, with_residuals: bool = False) -> Scores:
        """Run the model at rows of the unit cube, and score each run."""
