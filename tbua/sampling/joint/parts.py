"""Joint distributions of a few parameters, with their conditional draws. Arrays are [parameter, run].

No run's numbers depend on the other runs of its batch, so that shards change no digit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tbua.sampling.distributions import Distribution

_VALUES_AT_ONCE = 2**21
_TINY = np.finfo(float).tiny


class JointPart(Protocol):
    """A joint distribution of a few parameters. A draw has a state, in which conditioning is simple, and values."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def state(self, unit: np.ndarray) -> np.ndarray: ...

    def values(self, state: np.ndarray) -> np.ndarray: ...

    def redraw(self, kept: np.ndarray, fresh: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Return `kept` with its `free` entries redrawn given the others, from the independent state `fresh`."""


@dataclass(frozen=True)
class Marginal:
    name: str
    distribution: Distribution

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def state(self, unit: np.ndarray) -> np.ndarray:
        return self.distribution.quantile(unit)

    def values(self, state: np.ndarray) -> np.ndarray:
        return state

    def redraw(self, kept: np.ndarray, fresh: np.ndarray, free: np.ndarray) -> np.ndarray:
        return np.where(free, fresh, kept)


def normal_correlation(spearman: np.ndarray) -> np.ndarray:
    """Return the correlations of the normal scores that give these rank correlations."""
    return np.where(spearman == 1, 1.0, 2 * np.sin(np.pi * spearman / 6))


class Copula:
    """A Gaussian copula. Its state is the normal scores."""

    def __init__(self, marginals: Mapping[str, Distribution], spearman: np.ndarray) -> None:
        self.names = tuple(marginals)
        self._marginals = tuple(marginals.values())
        self._correlation = normal_correlation(spearman)
        self._factor = np.linalg.cholesky(self._correlation)

    def state(self, unit: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        return _product(self._factor, ndtri(np.clip(unit, 2.0**-53, 1 - 2.0**-53)))

    def values(self, state: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        return np.array([marginal.quantile(ndtr(z)) for marginal, z in zip(self._marginals, state, strict=True)])

    def redraw(self, kept: np.ndarray, fresh: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Redraw by Matheron's rule: move the free scores by their regression on the gap in the kept ones."""
        k, weights = len(free), np.zeros(free.shape)
        counts = k - free.sum(axis=0)
        for count in np.unique(counts[(counts > 0) & (counts < k)]):
            alike = np.flatnonzero(counts == count)
            for runs in np.array_split(alike, 1 + len(alike) * count**2 // _VALUES_AT_ONCE):
                given = np.nonzero(~free[:, runs].T)[1].reshape(len(runs), count)
                at = given, runs[:, None]
                matrices = self._correlation[given[:, :, None], given[:, None, :]]
                weights[at] = np.linalg.solve(matrices, (kept[at] - fresh[at])[..., None])[..., 0]
        return np.where(free, fresh + _product(self._correlation, weights), kept)


def _product(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return `matrix @ columns`, summed in one order whatever the number of columns."""
    result = np.zeros(columns.shape)
    for i, j in zip(*np.nonzero(matrix), strict=True):
        result[i] += matrix[i, j] * columns[j]
    return result


@dataclass(frozen=True)
class Dirichlet:
    """Shares that add up to 1. Any part of them, divided by its sum, is independent of the rest."""

    counts: Mapping[str, float]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.counts)

    def state(self, unit: np.ndarray) -> np.ndarray:
        gammas = [Distribution("gamma", 0.0, np.inf, (count, 1.0)) for count in self.counts.values()]
        sizes = np.maximum([gamma.quantile(u) for gamma, u in zip(gammas, unit, strict=True)], _TINY)
        return np.maximum(sizes / sum(sizes), _TINY)

    def values(self, state: np.ndarray) -> np.ndarray:
        return np.minimum(state, 1.0)

    def redraw(self, kept: np.ndarray, fresh: np.ndarray, free: np.ndarray) -> np.ndarray:
        proportions = fresh * free / np.maximum(sum(fresh * free), _TINY)
        return np.where(free.all(axis=0), fresh, np.where(free, proportions * sum(kept * free), kept))
