"""R² of one output on any subset of the inputs: from all rows, and from all but each group of them."""

import numpy as np

from tbua.stats.regression.basis import Basis
from tbua.stats.regression.selection import RIDGE


class SubsetFits:
    """A subset's fit has those of the chosen terms that read no other input. Results are [replicate, ...]."""

    def __init__(self, basis: Basis, terms: list[int], output: np.ndarray, groups: np.ndarray) -> None:
        self._reads = basis.reads[terms]
        columns = np.vstack([basis.values[terms], output])
        parts = [columns[:, groups == group] for group in np.unique(groups)]
        rows = _pooled(np.array([part.shape[1] for part in parts]))
        means = _pooled(np.array([part.sum(axis=1) for part in parts])) / rows[:, None]
        moments = _pooled(np.array([part @ part.T for part in parts])) / rows[:, None, None]
        self._covariances = moments - means[:, :, None] * means[:, None, :] + RIDGE * np.eye(len(columns))
        of_terms = self._covariances[:, :-1, :-1]
        self._inverse = np.linalg.inv(of_terms)
        self._slopes = np.linalg.solve(of_terms, self._covariances[:, :-1, -1:])[..., 0]

    def of_subset(self, subset: np.ndarray) -> np.ndarray:
        return _nested(np.flatnonzero(~self._reads[:, ~subset].any(axis=1)), self._covariances)[:, -1]

    def lost_without(self, subset: np.ndarray) -> np.ndarray:
        """What R² on all inputs loses without these, from one inverse for all subsets."""
        terms = np.flatnonzero(self._reads[:, subset].any(axis=1))
        own = self._slopes[:, terms, None]
        lost = own * np.linalg.solve(self._inverse.take(terms, axis=1).take(terms, axis=2), own)
        return lost.sum(axis=(1, 2)) / self._covariances[:, -1, -1]

    def gains(self, order: np.ndarray, *, replicated: bool) -> np.ndarray:
        """[replicate, input]: what each input of `order` adds to those before it."""
        position = np.zeros(self._reads.shape[1], dtype=int)
        position[order] = np.arange(len(order))
        entering = (self._reads * position).max(axis=1)
        nested = _nested(np.argsort(entering, kind="stable"), self._covariances[: None if replicated else 1])
        gains = np.zeros((len(nested), len(position)))
        gains[:, order] = np.diff(nested[:, np.cumsum(np.bincount(entering, minlength=len(order)))], prepend=0.0)
        return gains


def _nested(terms: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """R² on none of the terms, the first, the first two, and so on: one Cholesky factor holds them all."""
    columns = np.append(terms, -1)
    last_row = np.linalg.cholesky(covariances.take(columns, axis=1).take(columns, axis=2))[:, -1] ** 2
    return (np.cumsum(last_row, axis=1) - last_row) / last_row.sum(axis=1, keepdims=True)


def _pooled(sums: np.ndarray) -> np.ndarray:
    total = sums.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - sums])
