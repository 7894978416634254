"""R² of one output on any subset of the inputs: from all rows, and from all but each group of them."""

import numpy as np

from tbua.stats.regression.emulator import Emulation
from tbua.stats.regression.terms import RIDGE


class SubsetFits:
    """Fits an output on subsets of the inputs, each with the terms that read no other. Results are [replicate, ...]."""

    def __init__(self, emulation: Emulation, groups: np.ndarray) -> None:
        self._reads = emulation.reads
        columns = np.vstack([emulation.values, emulation.output])
        parts = [columns[:, groups == group] for group in np.unique(groups)]
        rows = _pooled(np.array([part.shape[1] for part in parts]))
        means = _pooled(np.array([part.sum(axis=1) for part in parts])) / rows[:, None]
        moments = _pooled(np.array([part @ part.T for part in parts])) / rows[:, None, None]
        self._covariances = moments - means[:, :, None] * means[:, None, :] + RIDGE * np.eye(len(columns))
        of_terms = self._covariances[:, :-1, :-1]
        self._inverse = np.linalg.inv(of_terms)
        self._slopes = np.linalg.solve(of_terms, self._covariances[:, :-1, -1:])[..., 0]

    def of_subset(self, subset: np.ndarray) -> np.ndarray:
        """Return R² on this subset of the inputs."""
        return nested_fits(np.flatnonzero(~self._reads[:, ~subset].any(axis=1)), self._covariances)[:, -1]

    def lost_without(self, subset: np.ndarray) -> np.ndarray:
        """Return what R² on all inputs loses without these, from one inverse for all subsets."""
        terms = np.flatnonzero(self._reads[:, subset].any(axis=1))
        own = self._slopes[:, terms, None]
        lost = own * np.linalg.solve(self._inverse.take(terms, axis=1).take(terms, axis=2), own)
        return lost.sum(axis=(1, 2)) / self._covariances[:, -1, -1]

    def gains(self, order: np.ndarray, *, replicated: bool) -> np.ndarray:
        """Return what each input of `order` adds to the R² of those before it, as [replicate, input]."""
        position = np.zeros(self._reads.shape[1], dtype=int)
        position[order] = np.arange(len(order))
        entering = (self._reads * position).max(axis=1)
        nested = nested_fits(np.argsort(entering, kind="stable"), self._covariances[: None if replicated else 1])
        gains = np.zeros((len(nested), len(position)))
        gains[:, order] = np.diff(nested[:, np.cumsum(np.bincount(entering, minlength=len(order)))], prepend=0.0)
        return gains


def nested_fits(terms: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return R² on none of the terms, the first, the first two, and so on: one Cholesky factor holds them all."""
    columns = np.append(terms, -1)
    last_row = np.linalg.cholesky(covariances.take(columns, axis=1).take(columns, axis=2))[:, -1] ** 2
    return (np.cumsum(last_row, axis=1) - last_row) / last_row.sum(axis=1, keepdims=True)


def _pooled(sums: np.ndarray) -> np.ndarray:
    """Return the total over the groups, then the total without each."""
    total = sums.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - sums])
