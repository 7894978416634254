"""SALib's designs for Morris's method and eFAST."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tbua.sampling.designs.base import MARGIN, Design, Quantile, random_stream, transformed

MORRIS_LEVELS = 4
MORRIS_SPAN = 0.98  # the grid runs from the 1% to the 99% quantile
EFAST_CURVES = 8
EFAST_HARMONICS = 4


def salib_problem(dimensions: int) -> dict:
    """Return the problem that SALib sees: the unit cube with neutral names. Quantiles and labels stay ours."""
    return {"num_vars": dimensions, "names": [f"x{i}" for i in range(dimensions)], "bounds": [[0, 1]] * dimensions}


@dataclass(frozen=True)
class MorrisDesign(Design):
    """SALib's trajectories, on a grid that stops short of the faces of the cube."""

    trajectories: int

    @property
    def size(self) -> int:
        return self.trajectories * (self.dimensions + 1)

    @cached_property
    def grid(self) -> np.ndarray:
        """[run, dimension], on SALib's levels from 0 to 1."""
        from SALib.sample import morris

        rng = random_stream(self.seed, "morris")
        return morris.sample(salib_problem(self.dimensions), self.trajectories, MORRIS_LEVELS, seed=rng)

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        return transformed(0.5 + MORRIS_SPAN * (self.grid[start:stop].T - 0.5), quantiles)


@dataclass(frozen=True)
class EfastDesign(Design):
    """EFAST_CURVES of SALib's designs, each a search curve for every dimension in turn.

    They differ in phase and in which dimension has which frequency, so that their spread shows both errors.
    After them come as many curves of a dummy parameter, which the model does not read (Marino et al. 2008).
    """

    requested_points: int

    @property
    def points(self) -> int:
        """The runs on a curve. With fewer, two dimensions would share a frequency and so move as one."""
        return max(self.requested_points, 4 * EFAST_HARMONICS**2 * max(self.dimensions - 1, 1) + 1)

    @property
    def dummy_points(self) -> int:
        """On the dummy's curves, every dimension needs a low frequency."""
        return max(self.points, 4 * EFAST_HARMONICS**2 * self.dimensions + 1)

    @property
    def dummy_start(self) -> int:
        return EFAST_CURVES * self.dimensions * self.points

    @property
    def size(self) -> int:
        return self.dummy_start + EFAST_CURVES * self.dummy_points

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        length = self.dimensions * self.points
        parts = [
            self._replicate(first // length)[:, max(start - first, 0) : stop - first]
            for first in range(start - start % length, min(stop, self.dummy_start), length)
        ]
        if stop > self.dummy_start:
            dummies = np.hstack([self._dummy_curve(replicate) for replicate in range(EFAST_CURVES)])
            parts.append(dummies[:, max(start - self.dummy_start, 0) : stop - self.dummy_start])
        return transformed(np.hstack(parts), quantiles)

    def _dummy_curve(self, replicate: int) -> np.ndarray:
        from SALib.sample import fast_sampler

        rng = random_stream(self.seed, "efast", EFAST_CURVES + replicate)
        sample = fast_sampler.sample(salib_problem(self.dimensions + 1), self.dummy_points, EFAST_HARMONICS, seed=rng)
        return rng.permutation(sample[: self.dummy_points, 1:].T).clip(MARGIN, 1 - MARGIN)

    def _replicate(self, replicate: int) -> np.ndarray:
        from SALib.sample import fast_sampler

        rng = random_stream(self.seed, "efast", replicate)
        sample = fast_sampler.sample(salib_problem(self.dimensions), self.points, EFAST_HARMONICS, seed=rng)
        order = rng.permutation(self.dimensions)
        curves = sample.reshape(self.dimensions, self.points, self.dimensions)[order][:, :, order]
        return curves.reshape(-1, self.dimensions).T.clip(MARGIN, 1 - MARGIN)
