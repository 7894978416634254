"""A set of candidate terms for a regression, with their covariances."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

RIDGE = 1e-10  # keeps exactly collinear terms, such as those of shares, from breaking a factorization
UNSEEN_EVERY = 5  # groups of rows


def seen_rows(groups: np.ndarray) -> np.ndarray:
    """Mark the rows that may choose a fit's form, given their groups' numbers. The others measure its error."""
    return np.not_equal(groups % UNSEEN_EVERY, UNSEEN_EVERY - 1)


@dataclass(frozen=True)
class TermPool:
    """Functions of the inputs, with mean 0 and variance 1 over all rows. Terms are chosen on the `seen` rows alone."""

    shared: np.ndarray  # [term, row]: those that serve every output, which are never copied
    found: np.ndarray  # [term, row]: those found for one output, numbered after the shared ones
    reads: np.ndarray  # [term, input]
    seen: np.ndarray  # [row]
    covariances: np.ndarray  # [term, term], over the seen rows

    @classmethod
    def of(cls, values: np.ndarray, reads: np.ndarray, seen: np.ndarray) -> Self:
        unseen, count = values[:, ~seen], seen.sum()
        means = -unseen.sum(axis=1) / count
        covariances = (values @ values.T - unseen @ unseen.T) / count - np.outer(means, means)
        return cls(values, values[:0], reads, seen, covariances)

    def values(self, terms: Sequence[int] | np.ndarray) -> np.ndarray:
        """Return these terms' values, as [term, row]."""
        numbers = np.asarray(terms, dtype=int)
        values, is_found = self.shared.take(numbers, axis=0, mode="clip"), numbers >= len(self.shared)
        values[is_found] = self.found[numbers[is_found] - len(self.shared)]
        return values

    def within(self, subset: np.ndarray) -> np.ndarray:
        """Mark the terms that read no input outside this subset."""
        return np.logical_not(self.reads[:, ~subset].any(axis=1))

    def covariances_with(self, columns: np.ndarray) -> np.ndarray:
        """Return each term's covariance over the seen rows with `columns[..., row]`, as [term, ...]."""
        weights = ((columns - columns[..., self.seen].mean(axis=-1, keepdims=True)) * self.seen).T / self.seen.sum()
        return np.concatenate([self.shared @ weights, self.found @ weights])

    def extended(self, values: np.ndarray, reads: np.ndarray) -> "TermPool":
        """Return these terms followed by further ones."""
        across, among = self.covariances_with(values), np.atleast_2d(np.cov(values[:, self.seen], ddof=0))
        covariances = np.block([[self.covariances, across], [across.T, among]])
        found, reads = np.vstack([self.found, values]), np.vstack([self.reads, reads])
        return TermPool(self.shared, found, reads, self.seen, covariances)

    def only(self, kept: np.ndarray) -> "TermPool":
        """Return a copy with the marked terms alone."""
        values = self.values(np.flatnonzero(kept))
        return TermPool(values, values[:0], self.reads[kept], self.seen, self.covariances[np.ix_(kept, kept)])
