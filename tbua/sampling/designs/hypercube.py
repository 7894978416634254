"""The Latin hypercube."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tbua.sampling.designs.base import MARGIN, Design, Quantile, random_stream, transformed

LARGEST_HYPERCUBE = 1_000_000
SLICES = 20


@dataclass(frozen=True)
class LatinHypercube(Design):
    """One hypercube, or beyond LARGEST_HYPERCUBE runs a stack of independent ones.

    It is sliced: rows take turns among SLICES coarser hypercubes, whose spread shows the error of the whole.
    """

    runs: int

    @property
    def size(self) -> int:
        return self.runs

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        parts = []
        for first in range(start - start % LARGEST_HYPERCUBE, stop, LARGEST_HYPERCUBE):
            runs = min(LARGEST_HYPERCUBE, self.runs - first)
            cube = _hypercube(self.seed, first // LARGEST_HYPERCUBE, self.dimensions, runs)
            parts.append(cube[:, max(start - first, 0) : stop - first])
        return transformed(np.hstack(parts), quantiles)

    def midpoints(self, rows: np.ndarray) -> np.ndarray:
        """Return one more dimension of these rows: strata midpoints, so ordered that any first rows spread evenly."""
        points, cubes = np.empty(len(rows)), rows // LARGEST_HYPERCUBE
        for cube in np.unique(cubes).tolist():
            runs = min(LARGEST_HYPERCUBE, self.runs - cube * LARGEST_HYPERCUBE)
            strata = _balanced_strata(self.seed, cube, runs)
            points[cubes == cube] = (strata[rows[cubes == cube] % LARGEST_HYPERCUBE] + 0.5) / runs
        return points


@lru_cache(maxsize=2)
def _balanced_strata(seed: int, replicate: int, runs: int) -> np.ndarray:
    """Return a random permutation whose first half has one of each two neighbours, and so on within that half."""
    rng, early, late = random_stream(seed, "table", replicate), np.arange(runs), []
    while len(early) > 1:
        odd = rng.integers(len(early), size=len(early) % 2)
        pairs = rng.permuted(np.delete(early, odd).reshape(-1, 2), axis=1)
        late.append(rng.permutation(np.concatenate([pairs[:, 1], early[odd]])))
        early = pairs[:, 0]
    return np.concatenate([early, *reversed(late)])


@lru_cache(maxsize=1)
def _hypercube(seed: int, replicate: int, dimensions: int, runs: int) -> np.ndarray:
    rng = random_stream(seed, "lhs", replicate)
    cube = np.array([(_sliced_strata(rng, runs) + rng.random(runs)) / runs for _ in range(dimensions)])
    return cube.clip(MARGIN, 1 - MARGIN)


def _sliced_strata(rng: np.random.Generator, runs: int) -> np.ndarray:
    """Return a permutation in which each slice has one of every SLICES neighbouring strata. Any left over come last."""
    sliced, left_over = np.split(rng.permutation(runs), [runs - runs % SLICES])
    dealt = rng.permuted(np.sort(sliced).reshape(-1, SLICES), axis=1)
    return np.concatenate([rng.permuted(dealt, axis=0).ravel(), left_over])
