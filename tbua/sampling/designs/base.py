"""What every design has: a size, a key, and rows that can be made in any part."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

Quantile = Callable[[np.ndarray], np.ndarray]

# Part of every key: raise it when a change here moves any design's rows.
VERSION = 2
_STREAMS = ("lhs", "sobol", "morris", "efast", "resampling", "table")
BITS = 30
# Half a cell of the Sobol grid. No point is nearer to a face of the cube, where a quantile may be infinite.
MARGIN = 0.5 ** (BITS + 1)


def random_stream(seed: int, method: str, replicate: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS.index(method), replicate)))


@dataclass(frozen=True)
class Design(ABC):
    seed: int
    dimensions: int

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of runs."""

    @property
    def key(self) -> str:
        """Everything that fixes the rows."""
        return f"{self!r} v{VERSION}"

    def rows(self, start: int, stop: int) -> np.ndarray:
        """Return runs `start` to `stop`, as [run, dimension]."""
        return self.columns(start, stop, [np.asarray] * self.dimensions).T

    def columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        """Return runs `start` to `stop` as [dimension, run], each dimension passed through its quantile function."""
        if not 0 <= start <= stop <= self.size:
            raise IndexError(f"runs {start} to {stop} are not within a design of {self.size}")
        if start == stop or not self.dimensions:
            return np.empty((self.dimensions, stop - start))
        return self._columns(start, stop, quantiles)

    @abstractmethod
    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray: ...


def transformed(unit: np.ndarray, quantiles: Sequence[Quantile]) -> np.ndarray:
    return np.array([quantile(np.ascontiguousarray(u)) for quantile, u in zip(quantiles, unit, strict=True)])
