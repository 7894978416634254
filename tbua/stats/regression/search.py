"""The search of a fit's residuals for what the smooth terms lack: spikes, waves, jumps and further products."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tbua.stats.association import relative_ranks
from tbua.stats.regression.basis import standardized

_BINS = 512
_LEVELS = 2 ** np.arange(2, 9)  # bumps across an input's ranks
_CENTRES = np.concatenate([np.linspace(0, 1, level + 1) for level in _LEVELS])
_WIDTHS = np.repeat(0.7 / _LEVELS, _LEVELS + 1)
_LEAST_GAIN = 3e-4  # of the output's variance
_MOST_PROPOSED = 48  # from one search
_SUSPECTS, _CARRIERS, _MOST_FACTORS = 8, 3, 3


def _bump(ranks: np.ndarray, bump: int | np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * np.minimum(((ranks - _CENTRES[bump]) / _WIDTHS[bump]) ** 2, 200))


_SHAPES = _bump((np.arange(_BINS)[:, None] + 0.5) / _BINS, np.arange(len(_CENTRES)))  # [bin, bump]
_SQUARED_SHAPES = _SHAPES**2


class Candidate(NamedTuple):
    """A term's value in each row, and the inputs that it reads."""

    values: np.ndarray  # [row]
    reads: np.ndarray  # [input]


class Axis(NamedTuple):
    """A quantity along which a term may be sharp: an input, or a fit's prediction."""

    ranks: np.ndarray
    bins: np.ndarray
    reads: np.ndarray

    @classmethod
    def along(cls, values: np.ndarray, reads: np.ndarray) -> "Axis":
        ranks = relative_ranks(values)
        return cls(ranks, (ranks * _BINS).astype(np.intp), reads)


class Search:
    """Proposes terms that go with the residuals of the `seen` rows. A row is worth 1/`inflation` independent ones."""

    def __init__(self, seen: np.ndarray, inflation: float, inputs: int) -> None:
        self._seen, self._rows = seen.astype(float), seen.sum()
        # The square of the z-score that the best of the candidates reaches by chance.
        self._chance = inflation * (2 * np.log(inputs * len(_CENTRES)) + 2)

    def sharp(self, axes: list[Axis], residuals: np.ndarray, carrier: Candidate | None = None) -> Iterator[Candidate]:
        """Yield bumps along these axes, and a step and a box within each; all times the `carrier`, if there is one."""
        factor = carrier.values if carrier else 1.0
        weights = residuals * factor * self._seen
        sums, squares = _bump_sums(axes, weights, _SHAPES), _bump_sums(axes, weights**2, _SQUARED_SHAPES)
        if not (sums**2 > self._chance * squares).any():
            return
        sizes = _bump_sums(axes, factor**2 * self._seen, _SQUARED_SHAPES)
        boxes: set[tuple[int, float, float]] = set()
        running: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for i, bump in self._best(sums, squares, sizes):
            ranks, reads = axes[i].ranks, axes[i].reads | (carrier.reads if carrier else False)
            yield Candidate(standardized(_bump(ranks, bump)) * factor, reads)
            if i not in running:
                levels, which = np.unique(ranks, return_inverse=True)
                running[i] = levels, np.cumsum(np.bincount(which, weights))
            for low, high in _edges(*running[i], bump):
                if (i, low, high) not in boxes:
                    boxes.add((i, low, high))
                    yield Candidate(standardized(((low < ranks) & (ranks <= high)).astype(float)) * factor, reads)

    def products(self, left: list[Candidate], right: list[Candidate], residuals: np.ndarray) -> Iterator[Candidate]:
        """Yield products of one term from each list."""
        a, b = np.array([x.values for x in left]) * self._seen, np.array([x.values for x in right])
        weighted, squared = a * residuals, (b**2).T
        for i, j in self._best(weighted @ b.T, weighted**2 @ squared, a**2 @ squared):
            yield Candidate(left[i].values * right[j].values, left[i].reads | right[j].reads)

    def interactions(self, axes: list[Axis], linear: list[Candidate], residuals: np.ndarray) -> Iterator[Candidate]:
        """Yield interactions of inputs that have no effect alone. Such inputs still change the residuals' size."""
        sizes = (abs(residuals) - abs(residuals) @ self._seen / self._rows) * self._seen
        scores = _bump_sums(axes, sizes, _SHAPES) ** 2 / (_bump_sums(axes, sizes**2, _SQUARED_SHAPES) + 1e-30)
        suspects = np.argsort(-scores.max(axis=1), kind="stable")[:_SUSPECTS]
        factors = [
            Candidate(np.prod([x.values for x in members], axis=0), np.any([x.reads for x in members], axis=0))
            for count in range(1, _MOST_FACTORS + 1)
            for members in combinations([linear[i] for i in suspects], count)
        ]
        yield from self.products(factors, factors, residuals)
        for carrier in suspects[:_CARRIERS]:
            yield from self.sharp([axes[i] for i in suspects if i != carrier], residuals, linear[carrier])

    def _best(self, sums: np.ndarray, squares: np.ndarray, sizes: np.ndarray) -> Iterator[tuple[int, int]]:
        """Yield the places of the candidates that explain the most, beyond chance, once for each that recurs.

        The arrays have each candidate's sum of products with the residuals, of those products' squares, and of its
        own squares. Judging a sum by its own terms keeps a few extreme rows from passing for an effect.
        """
        gains = np.where(sums**2 > self._chance * squares, sums**2 / np.maximum(sizes, 1.0) / self._rows, 0.0)
        distinct, places = np.unique(-gains.round(11), return_index=True)
        for place in places[-distinct > _LEAST_GAIN][:_MOST_PROPOSED]:
            yield divmod(int(place), gains.shape[1])


def _edges(levels: np.ndarray, totals: np.ndarray, bump: int) -> Iterator[tuple[float, float]]:
    """Yield the ends of the likeliest step and box near a bump, from the residuals' running `totals` at each rank.

    At a jump the residuals change sign, so their running total turns.
    """
    near = abs(levels - _CENTRES[bump]) < 3 * _WIDTHS[bump]
    if near.any():
        levels, totals = levels[near], totals[near]
        yield levels[abs(totals).argmax()], 1.0
        low, high = sorted(levels[[totals.argmin(), totals.argmax()]])
        yield low, high


def _bump_sums(axes: list[Axis], weights: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Return the sum over the rows of the weights times each shape, as [axis, bump]."""
    return np.array([np.bincount(axis.bins, weights, _BINS) for axis in axes]) @ shapes
