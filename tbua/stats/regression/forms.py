"""What every form of a fit over the unit cube has: a scale, coefficients without each group of runs, and its error."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tbua.stats.regression.scale import Scale
from tbua.stats.regression.terms import UNSEEN_EVERY

_GROUPS = 10
# A prediction may exceed the highest run by a factor between these: the further, the less the fit misses.
_LEAST_REACH, _MOST_REACH, _TRUST = 1.5, 50.0, 0.3


class Form(ABC):
    """An outcome's height on a `scale`, as a function of the inputs' polynomials up to `degrees`."""

    scale: Scale
    degrees: int
    missed: float  # the share of the variance that it misses in a run left out

    def mixed(self, a: np.ndarray, b: np.ndarray, from_b: np.ndarray, *, replicated: bool) -> np.ndarray:
        """Predict runs that mix the polynomials of points `a` and `b`, as [replicate, point, run].

        `from_b[input, point, run]` marks the inputs that a run takes from `b`. The first replicate is from all runs,
        and each other is from all but one group of them.
        """
        found = self._mixed(a, b, np.moveaxis(from_b, 2, 0), slice(None if replicated else 1))
        reach = np.clip(_TRUST / np.sqrt(self.missed + 1e-30), _LEAST_REACH, _MOST_REACH)
        return self.scale.restored(np.transpose(list(found)), reach)

    @abstractmethod
    def _mixed(self, a: np.ndarray, b: np.ndarray, runs: np.ndarray, replicates: slice) -> Iterator[np.ndarray]:
        """Yield the values on the scale, as [point, replicate], of each of `runs[run, input, point]`."""

    def _measure(self, left_out: np.ndarray, seen: np.ndarray) -> float:
        """Return the share that these predictions miss: in all runs or, if more, in those that chose nothing."""
        errors = (self.scale.restored(left_out, _LEAST_REACH) - self.scale.heights) ** 2
        return float(min(max(errors.mean(), errors[~seen].mean()), 1.0))


def run_groups(count: int) -> Iterator[np.ndarray]:
    """Yield the marks of each group of runs that a jackknife leaves out."""
    return (np.arange(count) // UNSEEN_EVERY % _GROUPS == group for group in range(min(_GROUPS, count // UNSEEN_EVERY)))
