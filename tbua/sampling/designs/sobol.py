"""The design for Sobol indices and Shapley effects, on scrambled Sobol sequences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tbua.sampling.designs.base import BITS, MARGIN, VERSION, Design, Quantile, random_stream, transformed

SCRAMBLES = 8


@dataclass(frozen=True)
class SobolDesign(Design):
    """Saltelli's design. A base row is two points, A and B, and its runs are:

    A; A with each dimension from B; for `second_order`, B with each dimension from A; A with each group from B;
    the runs of `split`; those of `shapley`; B.
    Base rows take turns among SCRAMBLES independent scrambles, so every power of two of them is a design too.

    A subject is a dimension or a group, numbered in that order. Where inputs are dependent, a run keeps its values
    from A and redraws those from B given them, which gives a total index. The first-order index of a subject in
    `split` then needs one more run, which keeps the subject's values from B and redraws the others.
    """

    base_rows: int
    second_order: bool = False
    groups: tuple[tuple[int, ...], ...] = ()
    split: tuple[int, ...] = ()
    skipped: tuple[int, ...] = ()  # the subjects that have no runs
    # The dimensions come from B one more at a time, in a random order and then in its reverse.
    shapley: bool = False

    @property
    def stride(self) -> int:
        """The runs in a base row."""
        return self.shapley_runs.stop + 1

    @property
    def size(self) -> int:
        return self.base_rows * self.stride

    @property
    def key(self) -> str:
        layout = f"dimensions={self.dimensions}, second_order={self.second_order}, groups={self.groups}"
        if self.split or self.skipped or self.shapley:
            layout += f", split={self.split}, skipped={self.skipped}, shapley={self.shapley}"
        return f"SobolDesign(seed={self.seed}, {layout}, scrambles={SCRAMBLES}) v{VERSION}"

    @cached_property
    def shapley_runs(self) -> slice:
        mixed = self.dimensions * (1 + self.second_order) + len(self.groups) - len(self.skipped) + len(self.split)
        return slice(1 + mixed, 1 + mixed + (2 * (self.dimensions - 1) if self.shapley else 0))

    @cached_property
    def total_runs(self) -> np.ndarray:
        """For each subject, the run of a base row that gives its total index. A skipped one has A itself."""
        subjects = np.arange(self.dimensions + len(self.groups))
        has_run = ~np.isin(subjects, self.skipped)
        return has_run * (np.cumsum(has_run) + (subjects >= self.dimensions) * self.dimensions * self.second_order)

    @cached_property
    def first_order_runs(self) -> np.ndarray:
        runs = self.total_runs.copy()
        runs[list(self.split)] = np.arange(self.shapley_runs.start - len(self.split), self.shapley_runs.start)
        return runs

    @cached_property
    def keeps_b(self) -> np.ndarray:
        """For each run of a base row, whether it keeps B's values and redraws A's."""
        return np.isin(np.arange(self.stride), self.first_order_runs[list(self.split)])

    @cached_property
    def _pattern(self) -> np.ndarray:
        """[dimension, run of a base row]: whether the value is B's, apart from Shapley's runs."""
        k, pattern = self.dimensions, np.zeros((self.dimensions, self.stride), dtype=bool)
        for subject, members in enumerate([*zip(range(k), strict=True), *self.groups]):
            for runs in (self.total_runs, self.first_order_runs) if subject not in self.skipped else ():
                pattern[list(members), runs[subject]] = True
        if self.second_order:
            pattern[:, 1 + k : 1 + 2 * k] = ~np.eye(k, dtype=bool)
        pattern[:, -1] = True
        return pattern

    def from_b(self, first: int, last: int) -> np.ndarray:
        """Return whether each value is B's, as [dimension, base row, run of a base row]."""
        from_b = np.repeat(self._pattern[:, None], last - first, axis=1)
        if self.shapley:
            early = self.positions(first, last)[:, :, None] < np.arange(1, self.dimensions)
            from_b[:, :, self.shapley_runs] = np.concatenate([early, ~early], axis=2)
        return from_b

    def positions(self, first: int, last: int) -> np.ndarray:
        """Return each dimension's place in each base row's random order, as [dimension, base row]."""
        return _positions(self.seed, self.dimensions, first, last)

    def points(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B, each as [dimension, base row]."""
        points = _net_points(self.seed, 2 * self.dimensions, first, last)
        return points[0::2], points[1::2]

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        first, last = start // self.stride, -(-stop // self.stride)
        a, b = (transformed(point, quantiles) for point in self.points(first, last))
        runs = np.repeat(a[:, :, None], self.stride, axis=2)
        if self.shapley:
            np.copyto(runs, b[:, :, None], where=self.from_b(first, last))
        else:
            for dimension, run in zip(*np.nonzero(self._pattern), strict=True):
                runs[dimension, :, run] = b[dimension]
        offset = first * self.stride
        return runs.reshape(self.dimensions, -1)[:, start - offset : stop - offset]


@lru_cache(maxsize=1)
def _positions(seed: int, dimensions: int, first: int, last: int) -> np.ndarray:
    """Return each dimension's place in a base row's order, from the net's next coordinates, which spread it evenly."""
    keys = _net_points(seed + 1, 3 * dimensions, first, last)[2 * dimensions :]
    return np.argsort(np.argsort(keys, axis=0, kind="stable"), axis=0)


def _net_points(seed: int, coordinates: int, first: int, last: int) -> np.ndarray:
    """Return the net's points as [coordinate, base row]: point n is point 0, XORed with a vector for each bit of n."""
    start, stop = first // SCRAMBLES, -(-last // SCRAMBLES)
    bits, low_bits = int(stop - 1).bit_length(), int(stop - start - 1).bit_length()
    basis = _net_basis(seed, coordinates, max(bits, 11)).transpose(0, 2, 1)
    # Points whose high bits agree are the first points of the net, all XORed with the same vector.
    length = 1 << low_bits
    firsts = np.empty((coordinates, length, SCRAMBLES), dtype=np.uint32)
    firsts[:, 0] = basis[0]
    for bit in range(low_bits):
        firsts[:, 1 << bit : 2 << bit] = firsts[:, : 1 << bit] ^ basis[bit + 1, :, None]
    parts = []
    for high in range(start - start % length, stop, length):
        shift = np.bitwise_xor.reduce(basis[[bit + 1 for bit in range(bits) if high >> bit & 1]], axis=0)
        parts.append(firsts[:, max(start - high, 0) : stop - high] ^ shift[:, None])
    offset = start * SCRAMBLES
    points = np.concatenate(parts, axis=1).reshape(coordinates, -1)[:, first - offset : last - offset] * 0.5**BITS
    points += MARGIN
    return points


@lru_cache(maxsize=4)
def _net_basis(seed: int, coordinates: int, bits: int) -> np.ndarray:
    """Return point 0 and then each bit's vector, as [vector, scramble, coordinate], from SciPy's points 0, 1, 2, 4...

    SciPy's own `fast_forward` walks from the start, which for every block of a long design takes quadratic time.
    """
    from scipy.stats import qmc

    points = np.empty((bits + 1, SCRAMBLES, coordinates), dtype=np.uint32)
    for scramble in range(SCRAMBLES):
        engine = qmc.Sobol(coordinates, bits=BITS, rng=random_stream(seed, "sobol", scramble))
        for row, index in enumerate([0, *(2**bit for bit in range(bits))]):
            if index > engine.num_generated:
                engine.fast_forward(index - engine.num_generated)
            points[row, scramble] = engine.random(1)[0] * 2**BITS
    points[1:] ^= points[0]
    return points
