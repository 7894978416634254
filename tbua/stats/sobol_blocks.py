"""All that Sobol indices need of one outcome's runs in one block of base rows: a few hundred numbers.

Blocks can be summed apart, in any process, and give the same digits as long as they are then added in order.
"""

from dataclasses import dataclass, fields
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from tbua.sampling.designs import SCRAMBLES, SobolDesign
from tbua.stats.outputs import Outputs, centre_and_scale

# Of so many base rows, the failed runs are remembered, to say where they lie.
ROWS_TO_LOCATE_FAILURES = 4096
_NO_COMMON_VALUE = np.inf, -np.inf


@dataclass(frozen=True)
class Sums:
    """The sums that Sobol indices need, each as [scramble, ...].

    `a` and `b` are the runs at A and B, and `d` is a mixed run minus `a`.
    """

    rows: np.ndarray
    a: np.ndarray
    aa: np.ndarray
    powers: np.ndarray  # the first four, of a and b together
    d: np.ndarray
    dd: np.ndarray
    da: np.ndarray
    e: np.ndarray  # as `d`, with the run that gives the first-order index
    eb: np.ndarray
    ee: np.ndarray  # this and the next, for the split subjects alone
    ea: np.ndarray
    ab: np.ndarray
    pairs: np.ndarray
    gains: np.ndarray  # in the squared difference from `a`, as each dimension joins those before it in the order

    def __add__(self, other: Self) -> "Sums":
        return Sums(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def means(self) -> "Sums":
        """Return the means over all scrambles, and then over all but each in turn."""

        def pooled(sums: np.ndarray) -> np.ndarray:
            total = sums.sum(axis=0, keepdims=True)
            return np.concatenate([total, total - sums])

        return Sums(*(pooled(getattr(self, f.name)) / pooled(self.rows) for f in fields(self)))


@dataclass(frozen=True)
class SummedBlock:
    rows: int
    failed: int  # of those rows
    floor: float
    centre: float  # the sums are of (value - centre) / scale
    scale: float
    common: tuple[float, float]  # the values that all runs agree with, up to their noise
    moves: np.ndarray  # for each mixed run, whether it ever differs from the run at A
    failed_runs: np.ndarray  # among the runs at A and B in turn, counted from the design's start
    sums: Sums | None  # None where no row counts

    def packed(self) -> np.ndarray:
        parts = [getattr(self.sums, entry.name) for entry in fields(Sums)] if self.sums else []
        # NumPy's order of summing follows the layout in memory, so the layout is kept too.
        by_column = [np.isfortran(part) for part in parts]
        arrays: list[np.ndarray] = [
            self.moves,
            self.failed_runs,
            np.array(by_column),
            *(part.ravel("A") for part in parts),
        ]
        numbers = [self.rows, self.failed, self.floor, self.centre, self.scale, *self.common]
        return np.concatenate([numbers, [len(arrays), *map(len, arrays)], *arrays], dtype=float)

    @classmethod
    def unpacked(cls, packed: np.ndarray) -> "SummedBlock":
        rows, failed, floor, centre, scale, low, high, count = packed[:8].tolist()
        edges = accumulate(map(int, packed[8 : 8 + int(count)].tolist()), initial=8 + int(count))
        moves, failed_runs, by_column, *parts = (packed[begin:end] for begin, end in pairwise(edges))
        shaped = [
            part.reshape(SCRAMBLES, len(part) // SCRAMBLES, order="F" if is_by_column else "C")
            for part, is_by_column in zip(parts, by_column, strict=True)
        ]
        sums = Sums(*shaped) if parts else None
        return cls(int(rows), int(failed), floor, centre, scale, (low, high), moves > 0, failed_runs.astype(int), sums)


def summed(design: SobolDesign, outputs: Outputs, start: int, first: SummedBlock | None) -> SummedBlock:
    """Sum the runs that begin at base row `start`, with the centre and scale of the design's `first` block."""
    runs = outputs.values.reshape(-1, design.stride)
    missing = np.isnan(runs)
    failed = missing.any(axis=1) if missing.any() else np.zeros(len(runs), dtype=bool)
    located = missing[:, [0, -1]] if start < ROWS_TO_LOCATE_FAILURES else missing[:0]
    centre, scale = (first.centre, first.scale) if first else centre_and_scale(runs[~failed][:, [0, -1]].ravel())
    common, sums = (-np.inf, np.inf), None
    moves = first.moves.copy() if first else np.zeros(len(design.total_runs), dtype=bool)
    if not failed.all() and len(runs) % SCRAMBLES == 0:
        # What the first block has shown needs no second look.
        common = _NO_COMMON_VALUE if first and first.common[0] > first.common[1] else outputs.common_range()
        if (unmoved := ~moves & (design.total_runs > 0)).any():
            noise = 2 * outputs[:: design.stride].noise
            moves[unmoved] = (abs(runs.T[design.total_runs[unmoved]] - runs[:, 0]) > noise).any(axis=1)
        with np.errstate(all="ignore"):
            sums = _block_sums(design, (runs - centre) / scale, failed, start)
    failed_runs = 2 * start + np.flatnonzero(located)
    return SummedBlock(len(runs), int(failed.sum()), outputs.floor, centre, scale, common, moves, failed_runs, sums)


def _block_sums(design: SobolDesign, y: np.ndarray, failed: np.ndarray, start: int) -> Sums:
    y[failed] = 0.0
    # [scramble, run of a base row, base row]. einsum sums in one order, whatever threads BLAS has.
    y = np.ascontiguousarray(y.reshape(-1, SCRAMBLES, design.stride).transpose(1, 2, 0))
    a, b = y[:, :1], y[:, -1:]
    # Each run is summed once, though it may serve both kinds of index, or, at A, all subjects that are skipped.
    d = y[:, : design.shapley_runs.start] - a
    total, first = design.total_runs, design.first_order_runs
    split = first[list(design.split)]
    plain, squared, with_a = d.sum(axis=2), np.einsum("smn,smn->sm", d, d), np.einsum("smn,sn->sm", d, a[:, 0])
    both = np.concatenate([a, b], axis=2)
    squares = both * both
    return Sums(
        rows=(~failed).reshape(-1, SCRAMBLES).sum(axis=0)[:, None],
        a=a.sum(axis=2),
        aa=(a * a).sum(axis=2),
        powers=np.hstack([power.sum(axis=2) for power in (both, squares, squares * both, squares * squares)]),
        d=plain[:, total],
        dd=squared[:, total],
        da=with_a[:, total],
        e=plain[:, first],
        eb=np.einsum("smn,sn->sm", d, b[:, 0])[:, first],
        ee=squared[:, split],
        ea=with_a[:, split],
        ab=(a * b).sum(axis=2),
        pairs=_pair_sums(design, y, d),
        gains=_gain_sums(design, y, start),
    )


def _gain_sums(design: SobolDesign, y: np.ndarray, start: int) -> np.ndarray:
    if not design.shapley:
        return np.zeros((SCRAMBLES, 0))
    k, rows = design.dimensions, SCRAMBLES * y.shape[2]
    squares, whole = (y[:, design.shapley_runs] - y[:, :1]) ** 2, (y[:, -1:] - y[:, :1]) ** 2
    forward = np.diff(squares[:, : k - 1], axis=1, prepend=0.0, append=whole)
    backward = -np.diff(squares[:, k - 1 :], axis=1, prepend=whole, append=0.0)
    positions = design.positions(start, start + rows).reshape(k, -1, SCRAMBLES).transpose(2, 0, 1)
    return np.take_along_axis(forward + backward, positions, axis=1).sum(axis=2)


def _pair_sums(design: SobolDesign, y: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Sum (BA_i - B)(AB_j - A), whose mean is the variance of the interaction of i and j."""
    if not design.second_order:
        return np.zeros((SCRAMBLES, 0))
    k = design.dimensions
    products = np.einsum("sin,sjn->sij", y[:, 1 + k : 1 + 2 * k] - y[:, -1:], d[:, 1 : 1 + k])
    i, j = np.triu_indices(k, 1)
    return (products[:, i, j] + products[:, j, i]) / 2
