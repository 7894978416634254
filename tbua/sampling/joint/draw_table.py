"""Joint draws that were made elsewhere, such as a posterior's, and how many independent draws they are worth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tbua.sampling.distributions import Distribution

_KNOTS = 201
# The largest of many columns' estimates reaches this in independent draws.
_CHANCE_AUTOCORRELATION_TIME = 1.25
_FEWEST_DISTINCT = 30


@dataclass(frozen=True, eq=False)
class DrawTable:
    """Only whole rows are ever drawn. It is a `Part`, whose state is the values."""

    names: tuple[str, ...]
    columns: np.ndarray  # [parameter, row], a chain at a time
    weights: np.ndarray | None = None  # all above 0
    stated_effective: float | None = None  # from a sampler whose chains the rows no longer show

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
        return weights / weights.sum()

    def rows_at(self, u: np.ndarray) -> np.ndarray:
        """The rows in order fill the unit interval, each by its weight."""
        return np.searchsorted(np.cumsum(self._shares), u, side="right").clip(max=len(self) - 1)

    def state(self, unit: np.ndarray) -> np.ndarray:
        return self.columns[:, self.rows_at(unit[0])]

    def values(self, state: np.ndarray) -> np.ndarray:
        return state

    def redraw(self, kept: np.ndarray, fresh: np.ndarray, free: np.ndarray) -> np.ndarray:
        if (free != free[0]).any():
            raise ValueError("a row of given draws cannot be redrawn in part")
        return np.where(free, fresh, kept)

    @cached_property
    def originals(self) -> np.ndarray:
        """For each row, the first row of which it is a copy, as resampling or a rejected step leaves them.

        Rows of rounded or discrete values coincide by chance, and are no copies.
        """
        _, first, which = np.unique(self.columns, axis=1, return_index=True, return_inverse=True)
        finest = max(len(np.unique(column)) for column in self.columns)
        are_copies = len(self.names) > 1 and _FEWEST_DISTINCT <= len(first) <= 1.1 * finest
        return first[which.ravel()] if are_copies else np.arange(len(self))

    @cached_property
    def with_copies_together(self) -> Self:
        return self.take(np.argsort(self.originals, kind="stable"))

    @cached_property
    def autocorrelation_time(self) -> float:
        """The number of rows that are worth one independent row, in the slowest column."""
        longest = max(_autocorrelation_time(self._shares * ranks) for ranks in self._centred_ranks)
        return longest if longest > _CHANCE_AUTOCORRELATION_TIME else 1.0

    @cached_property
    def apparent_effective(self) -> float:
        """The effective sample size that the rows show: Kish's for the weights or the copies, over the time."""
        merged = np.bincount(self.originals, self._shares)
        return float(min(1 / np.sum(self._shares**2) / self.autocorrelation_time, 1 / np.sum(merged**2)))

    @property
    def effective(self) -> float:
        return min(self.apparent_effective, self.stated_effective or np.inf)

    @cached_property
    def _centred_ranks(self) -> np.ndarray:
        ranks = []
        for column in self.columns:
            which = np.unique(column, return_inverse=True)[1]
            shares = np.bincount(which, self._shares)
            ranks.append((np.cumsum(shares) - shares / 2)[which] - 0.5)
        return np.array(ranks)

    def central_row(self) -> dict[str, float]:
        """The row whose ranks are nearest to the medians. The medians themselves may be no plausible point."""
        row = np.argmin((self._centred_ranks**2).sum(axis=0))
        return {name: float(value) for name, value in zip(self.names, self.columns[:, row], strict=True)}

    def marginal(self, name: str) -> Distribution:
        column = self.columns[self.names.index(name)]
        order = np.argsort(column, kind="stable")
        shares = self._shares[order]
        knots = np.interp(np.linspace(0, 1, _KNOTS), np.cumsum(shares) - shares / 2, column[order])
        return Distribution("empirical", float(column.min()), float(column.max()), tuple(knots.tolist()))


def _autocorrelation_time(centred: np.ndarray) -> float:
    """Geyer's (1992) initial monotone sequence. Chains that disagree show as a long correlation."""
    n = len(centred)
    covariances = np.fft.irfft(abs(np.fft.rfft(centred, 2 * n)) ** 2)[: n - n % 2]
    if not len(covariances) or covariances[0] <= 0:
        return 1.0
    pairs = np.minimum.accumulate(covariances.reshape(-1, 2).sum(axis=1))
    return float(2 * pairs[pairs > 0].sum() / covariances[0] - 1)
