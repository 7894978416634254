"""Joint draws that were made elsewhere, such as a posterior's, and how many independent draws they are worth."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tbua.sampling.distributions import Distribution

_KNOTS = 201
_SPLITS = 10  # halvings of the table, by each column in turn, that put similar rows together
_BEYOND_CHANCE = 4  # standard errors
_FEWEST_DISTINCT = 30


@dataclass(frozen=True, eq=False)
class DrawTable:
    """A table of joint draws, of which only whole rows are drawn. It is a `JointPart`, whose state is the values.

    Which rows are drawn depends on their values alone. Their order counts only where it shows a Markov chain.
    """

    names: tuple[str, ...]
    columns: np.ndarray  # [parameter, row], a chain at a time
    weights: np.ndarray | None = None  # all above 0
    stated_effective: float | None = None  # from a sampler whose chains the rows no longer show
    by_kinship: bool = False  # rows fill the unit interval with those that they depend on, and not with similar ones

    def __len__(self) -> int:
        return self.columns.shape[1]

    def take(self, rows: np.ndarray) -> Self:
        columns = self.columns[:, rows]
        stated = self.stated_effective and self.stated_effective * columns.shape[1] / len(self)
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, columns=columns, weights=weights, stated_effective=stated)

    @cached_property
    def _shares(self) -> np.ndarray:
        weights = np.ones(len(self)) if self.weights is None else self.weights / self.weights.max()
        return weights / math.fsum(weights)

    @cached_property
    def _by_value(self) -> np.ndarray:
        """The rows in an order that their values alone decide, with similar rows together."""
        order = np.lexsort([self._shares, *self.columns[::-1]])
        for level in range(_SPLITS if len(self.names) > 1 else 0):
            cells = (np.arange(len(self)) << level) // len(self)
            order = order[np.lexsort([self.columns[level % len(self.names), order], cells])]
        return order

    @cached_property
    def _filling(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows as they fill the unit interval, and where each one's stretch of it ends."""
        order = self._by_value
        if self.by_kinship:
            order = order[np.argsort(self.kinship[order], kind="stable")]
        return order, np.cumsum(self._shares[order])

    def rows_at(self, u: np.ndarray) -> np.ndarray:
        """Return the row at each point of the unit interval, which the rows fill in proportion to their weights."""
        order, ends = self._filling
        return order[np.searchsorted(ends, u, side="right").clip(max=len(self) - 1)]

    def state(self, unit: np.ndarray) -> np.ndarray:
        return self.columns[:, self.rows_at(unit[0])]

    def values(self, state: np.ndarray) -> np.ndarray:
        return state

    def redraw(self, kept: np.ndarray, fresh: np.ndarray, free: np.ndarray) -> np.ndarray:
        if (free != free[0]).any():
            raise ValueError("a row of given draws cannot be redrawn in part")
        return np.where(free, fresh, kept)

    @cached_property
    def _copies(self) -> np.ndarray:
        """A label for each row that its copies share, as resampling or a rejected step leaves them.

        Rows of rounded or discrete values coincide by chance, and are no copies.
        """
        distinct, which = np.unique(self.columns, axis=1, return_inverse=True)
        finest = max(len(np.unique(column)) for column in self.columns)
        are_copies = len(self.names) > 1 and _FEWEST_DISTINCT <= distinct.shape[1] <= 1.1 * finest
        return which.ravel() if are_copies else np.argsort(self._by_value)

    @cached_property
    def _originals(self) -> np.ndarray:
        """For each label of `_copies`, the first row that has it."""
        return np.unique(self._copies, return_index=True)[1]

    @cached_property
    def _is_chain(self) -> bool:
        """Whether neighbouring rows are alike beyond chance, and not because they were sorted."""
        rows = np.sort(self._originals)
        ranks = self._centred_ranks[:, rows]
        steps = np.sign(np.diff([*ranks, self._shares[rows]]))
        # A sampler steps up about as often as down.
        moves, drift = abs(steps).sum(axis=1), abs(steps.sum(axis=1))
        if (drift > np.maximum(0.8 * moves, _BEYOND_CHANCE * np.sqrt(moves))).any():
            return False
        ranks = ranks - ranks.mean(axis=1, keepdims=True)
        neighbours, spread = (ranks[:, 1:] * ranks[:, :-1]).sum(axis=1), (ranks**2).sum(axis=1)
        return bool((neighbours * np.sqrt(len(rows)) > _BEYOND_CHANCE * spread).any())

    @cached_property
    def kinship(self) -> np.ndarray:
        """A number for each row: equal for copies, close for neighbours in a chain, and otherwise random."""
        places = self._originals if self._is_chain else np.random.default_rng(0).permutation(len(self._originals))
        return places[self._copies]

    @cached_property
    def in_stretches(self) -> Self:
        """The same table, of which separate stretches of the unit interval are independent samples."""
        return replace(self, by_kinship=True)

    @cached_property
    def autocorrelation_time(self) -> float:
        """The number of rows that are worth one independent row, in the slowest column."""
        if not self._is_chain:
            return 1.0
        return max(1.0, *(_autocorrelation_time(self._shares * ranks) for ranks in self._centred_ranks))

    @cached_property
    def apparent_effective(self) -> float:
        """The effective sample size that the rows show: Kish's for the weights or the copies, over the time."""
        shares = self._shares[self._by_value]
        merged = np.bincount(self._copies[self._by_value], shares)
        return float(min(1 / np.sum(shares**2) / self.autocorrelation_time, 1 / np.sum(merged**2)))

    @property
    def effective(self) -> float:
        return min(self.apparent_effective, self.stated_effective or np.inf)

    @cached_property
    def _centred_ranks(self) -> np.ndarray:
        ranks = []
        for column in self.columns:
            which = np.unique(column, return_inverse=True)[1]
            shares = np.bincount(which[self._by_value], self._shares[self._by_value])
            ranks.append((np.cumsum(shares) - shares / 2)[which] - 0.5)
        return np.array(ranks)

    def central_row(self) -> dict[str, float]:
        """Return the row nearest to the medians in rank, of those with the fewest values outside the central 90%.

        The medians together may be no plausible point.
        """
        ranks = self._centred_ranks[:, self._by_value]
        row = self._by_value[np.lexsort([(ranks**2).sum(axis=0), (abs(ranks) > 0.45).sum(axis=0)])[0]]
        return {name: float(value) for name, value in zip(self.names, self.columns[:, row], strict=True)}

    def marginal(self, name: str) -> Distribution:
        column = self.columns[self.names.index(name)]
        order = np.lexsort([self._shares, column])
        shares = self._shares[order]
        knots = np.interp(np.linspace(0, 1, _KNOTS), np.cumsum(shares) - shares / 2, column[order])
        return Distribution("empirical", float(column.min()), float(column.max()), tuple(knots.tolist()))


def _autocorrelation_time(centred: np.ndarray) -> float:
    """Return the autocorrelation time by Geyer's (1992) initial monotone sequence. Chains that disagree lengthen it."""
    n = len(centred)
    covariances = np.fft.irfft(abs(np.fft.rfft(centred, 2 * n)) ** 2)[: n - n % 2]
    if not len(covariances) or covariances[0] <= 0:
        return 1.0
    pairs = np.minimum.accumulate(covariances.reshape(-1, 2).sum(axis=1))
    return float(2 * pairs[pairs > 0].sum() / covariances[0] - 1)
