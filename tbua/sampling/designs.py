"""Points in the unit cube, addressable by row, so that a shard can make its own part of a design from the seed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

Quantile = Callable[[np.ndarray], np.ndarray]

# Part of every key: raise it when a change here moves any design's rows.
_VERSION = 2
_STREAMS = ("lhs", "sobol", "morris", "efast", "resampling")
_BITS = 30
# Half a cell of the Sobol grid. No point is nearer to a face of the cube, where a quantile may be infinite.
_MARGIN = 0.5 ** (_BITS + 1)

LARGEST_HYPERCUBE = 1_000_000
SLICES = 20
SCRAMBLES = 8
MORRIS_LEVELS = 4
MORRIS_SPAN = 0.98  # the grid runs from the 1% to the 99% quantile
EFAST_CURVES = 8
EFAST_HARMONICS = 4


def random_stream(seed: int, method: str, replicate: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS.index(method), replicate)))


def salib_problem(dimensions: int) -> dict:
    """SALib sees only the unit cube and neutral names: the quantile transform and the labels stay ours."""
    return {"num_vars": dimensions, "names": [f"x{i}" for i in range(dimensions)], "bounds": [[0, 1]] * dimensions}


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
        return f"{self!r} v{_VERSION}"

    def rows(self, start: int, stop: int) -> np.ndarray:
        """Runs `start` to `stop`, as [run, dimension]."""
        return self.columns(start, stop, [np.asarray] * self.dimensions).T

    def columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        """The same runs as [dimension, run], with each dimension passed through its quantile function."""
        if not 0 <= start <= stop <= self.size:
            raise IndexError(f"runs {start} to {stop} are not within a design of {self.size}")
        if start == stop or not self.dimensions:
            return np.empty((self.dimensions, stop - start))
        return self._columns(start, stop, quantiles)

    @abstractmethod
    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray: ...


def _transform(unit: np.ndarray, quantiles: Sequence[Quantile]) -> np.ndarray:
    return np.array([quantile(np.ascontiguousarray(u)) for quantile, u in zip(quantiles, unit, strict=True)])


@dataclass(frozen=True)
class LatinHypercube(Design):
    """One hypercube, or beyond LARGEST_HYPERCUBE runs a stack of independent ones.

    It is sliced: rows take turns among SLICES coarser hypercubes, whose spread shows the error of the whole.
    """

    runs: int

    @property
    def size(self) -> int:
        return self.runs

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        parts = []
        for first in range(start - start % LARGEST_HYPERCUBE, stop, LARGEST_HYPERCUBE):
            runs = min(LARGEST_HYPERCUBE, self.runs - first)
            cube = _hypercube(self.seed, first // LARGEST_HYPERCUBE, self.dimensions, runs)
            parts.append(cube[:, max(start - first, 0) : stop - first])
        return _transform(np.hstack(parts), quantiles)


@lru_cache(maxsize=1)
def _hypercube(seed: int, replicate: int, dimensions: int, runs: int) -> np.ndarray:
    rng = random_stream(seed, "lhs", replicate)
    cube = np.array([(_sliced_strata(rng, runs) + rng.random(runs)) / runs for _ in range(dimensions)])
    return cube.clip(_MARGIN, 1 - _MARGIN)


def _sliced_strata(rng: np.random.Generator, runs: int) -> np.ndarray:
    """A permutation in which each slice has one of every SLICES neighbouring strata. Any left over come last."""
    sliced, left_over = np.split(rng.permutation(runs), [runs - runs % SLICES])
    dealt = rng.permuted(np.sort(sliced).reshape(-1, SLICES), axis=1)
    return np.concatenate([rng.permuted(dealt, axis=0).ravel(), left_over])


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
        return f"SobolDesign(seed={self.seed}, {layout}, scrambles={SCRAMBLES}) v{_VERSION}"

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
        """[dimension, base row, run of a base row]: whether the value is B's."""
        from_b = np.repeat(self._pattern[:, None], last - first, axis=1)
        if self.shapley:
            early = self.positions(first, last)[:, :, None] < np.arange(1, self.dimensions)
            from_b[:, :, self.shapley_runs] = np.concatenate([early, ~early], axis=2)
        return from_b

    def positions(self, first: int, last: int) -> np.ndarray:
        """[dimension, base row]: its place in that row's random order."""
        return _positions(self.seed, self.dimensions, first, last)

    def points(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """A and B, each as [dimension, base row]."""
        points = _net_points(self.seed, 2 * self.dimensions, first, last)
        return points[0::2], points[1::2]

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        first, last = start // self.stride, -(-stop // self.stride)
        a, b = (_transform(point, quantiles) for point in self.points(first, last))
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
    """The orders sort the net's next coordinates, which spreads them evenly against A and B."""
    keys = _net_points(seed + 1, 3 * dimensions, first, last)[2 * dimensions :]
    return np.argsort(np.argsort(keys, axis=0, kind="stable"), axis=0)


def _net_points(seed: int, coordinates: int, first: int, last: int) -> np.ndarray:
    """[coordinate, base row]. Point n of a digital net is point 0, XORed with a vector for each bit of n."""
    start, stop = first // SCRAMBLES, -(-last // SCRAMBLES)
    bits = int(stop - 1).bit_length()
    basis = _net_basis(seed, coordinates, max(bits, 11))
    index = np.arange(start, stop)
    points = np.repeat(basis[:1], len(index), axis=0)
    for bit in range(bits):
        points[(index >> bit) & 1 == 1] ^= basis[bit + 1]
    offset = start * SCRAMBLES
    return points.reshape(-1, coordinates)[first - offset : last - offset].T * 0.5**_BITS + _MARGIN


@lru_cache(maxsize=4)
def _net_basis(seed: int, coordinates: int, bits: int) -> np.ndarray:
    """[point 0 and then each bit's vector, scramble, coordinate], read off SciPy's points 0, 1, 2, 4, 8...

    SciPy's own `fast_forward` walks from the start, which for every block of a long design takes quadratic time.
    """
    from scipy.stats import qmc

    points = np.empty((bits + 1, SCRAMBLES, coordinates), dtype=np.uint32)
    for scramble in range(SCRAMBLES):
        engine = qmc.Sobol(coordinates, bits=_BITS, rng=random_stream(seed, "sobol", scramble))
        for row, index in enumerate([0, *(2**bit for bit in range(bits))]):
            if index > engine.num_generated:
                engine.fast_forward(index - engine.num_generated)
            points[row, scramble] = engine.random(1)[0] * 2**_BITS
    points[1:] ^= points[0]
    return points


@dataclass(frozen=True)
class MorrisDesign(Design):
    """SALib's trajectories, on a grid that stops short of the faces of the cube."""

    trajectories: int

    @property
    def size(self) -> int:
        return self.trajectories * (self.dimensions + 1)

    @cached_property
    def grid(self) -> np.ndarray:
        """[run, dimension], on SALib's levels from 0 to 1."""
        from SALib.sample import morris

        rng = random_stream(self.seed, "morris")
        return morris.sample(salib_problem(self.dimensions), self.trajectories, MORRIS_LEVELS, seed=rng)

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        return _transform(0.5 + MORRIS_SPAN * (self.grid[start:stop].T - 0.5), quantiles)


@dataclass(frozen=True)
class EfastDesign(Design):
    """EFAST_CURVES of SALib's designs, each a search curve for every dimension in turn.

    They differ in phase and in which dimension has which frequency, so that their spread shows both errors.
    After them come as many curves of a dummy parameter, which the model does not read (Marino et al. 2008).
    """

    requested_points: int

    @property
    def points(self) -> int:
        """The runs on a curve. With fewer, two dimensions would share a frequency and so move as one."""
        return max(self.requested_points, 4 * EFAST_HARMONICS**2 * max(self.dimensions - 1, 1) + 1)

    @property
    def dummy_points(self) -> int:
        """On the dummy's curves, every dimension needs a low frequency."""
        return max(self.points, 4 * EFAST_HARMONICS**2 * self.dimensions + 1)

    @property
    def dummy_start(self) -> int:
        return EFAST_CURVES * self.dimensions * self.points

    @property
    def size(self) -> int:
        return self.dummy_start + EFAST_CURVES * self.dummy_points

    def _columns(self, start: int, stop: int, quantiles: Sequence[Quantile]) -> np.ndarray:
        length = self.dimensions * self.points
        parts = [
            self._replicate(first // length)[:, max(start - first, 0) : stop - first]
            for first in range(start - start % length, min(stop, self.dummy_start), length)
        ]
        if stop > self.dummy_start:
            dummies = np.hstack([self._dummy_curve(replicate) for replicate in range(EFAST_CURVES)])
            parts.append(dummies[:, max(start - self.dummy_start, 0) : stop - self.dummy_start])
        return _transform(np.hstack(parts), quantiles)

    def _dummy_curve(self, replicate: int) -> np.ndarray:
        from SALib.sample import fast_sampler

        rng = random_stream(self.seed, "efast", EFAST_CURVES + replicate)
        sample = fast_sampler.sample(salib_problem(self.dimensions + 1), self.dummy_points, EFAST_HARMONICS, seed=rng)
        return rng.permutation(sample[: self.dummy_points, 1:].T).clip(_MARGIN, 1 - _MARGIN)

    def _replicate(self, replicate: int) -> np.ndarray:
        from SALib.sample import fast_sampler

        rng = random_stream(self.seed, "efast", replicate)
        sample = fast_sampler.sample(salib_problem(self.dimensions), self.points, EFAST_HARMONICS, seed=rng)
        order = rng.permutation(self.dimensions)
        curves = sample.reshape(self.dimensions, self.points, self.dimensions)[order][:, :, order]
        return curves.reshape(-1, self.dimensions).T.clip(_MARGIN, 1 - _MARGIN)
