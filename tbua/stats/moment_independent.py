"""The delta and PAWN indices, which compare an outcome's distribution with and without knowing an input.

Each is a distance, so noise alone takes its plain estimate above 0. The estimates and intervals here allow for that.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tbua.results import notes
from tbua.sampling.designs import random_stream
from tbua.stats.indices import Indices
from tbua.stats.rows import canonical_order

FEWEST_ROWS = 200
WIDEST = 0.1
_Z = 1.959964
_CHANCE = 7.5  # the error that kernels save for one in 25 inputs with no effect, whatever the number of rows
# Smoothing hides part of delta: up to this share of the runs' own weight, and this share of delta at its edges.
_OPTIMISM, _UNRESOLVED = 0.3, 0.03
_SLICES = 10
_Z_OF_A_MEDIAN = 2.25  # the median of noisy distances is not quite the median of the true ones
_DUMMIES = 40
_LEVELS, _RESAMPLES = 50, 100  # for PAWN's bootstrap

# Takes the outcome's ranks in the order of one input, and gives the estimate and the two ends of its interval.
Estimator = Callable[[np.ndarray], tuple[float, float, float]]


def delta(inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray) -> Indices:
    """Estimate Borgonovo's index for each of `inputs[input, row]` that `skip` does not mark."""
    return _indices("delta", _delta, inputs, output, seed, skip)


def pawn(inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray) -> Indices:
    """Estimate the median, over ten slices of each input, of the Kolmogorov-Smirnov distance from all runs."""
    return _indices("pawn", _pawn, inputs, output, seed, skip)


def _indices(
    method: str, estimator: Estimator, inputs: np.ndarray, output: np.ndarray, seed: int, skip: np.ndarray
) -> Indices:
    k, n = inputs.shape
    if n < FEWEST_ROWS:
        return Indices.refused(method, k, n, notes.TOO_FEW_ROWS(needed=f"{method} needs at least {FEWEST_ROWS}"))
    # Shuffled, so that the order within an input's ties is random.
    order = canonical_order(np.vstack([inputs, output]), seed)
    inputs, output = inputs[:, order], output[order]
    if method == "delta":
        # A density needs distinct values. Spreading each tie at random leaves the distance between densities as it is.
        output = np.argsort(np.lexsort([random_stream(seed, "resampling", 1).random(n), output]))
    ranks = np.searchsorted(np.sort(output), output)
    constant, found = np.ptp(inputs, axis=1) == 0, np.zeros((3, k))
    for i in np.flatnonzero(~skip & ~constant):
        found[:, i] = estimator(ranks[np.argsort(inputs[i], kind="stable")])
    indices = Indices(method, found[0], found[1], found[2], n)
    indices.judge_intervals(WIDEST)
    indices.overrule(constant, np.nan, notes.CONSTANT_INPUT)
    return indices


def _delta(ranks: np.ndarray) -> tuple[float, float, float]:
    """Estimate delta as the excess share of runs in the region where they are denser than under independence.

    The region comes from a kernel density of the two ranks. Each run helps to put itself inside, so the excess is too
    high; with each left out in turn it is too low, as no region has a larger excess than the true one.
    """
    n = len(ranks)
    cells = int(np.clip(3 * np.sqrt(n), 64, 256))  # along the ranks of the input, and of the outcome
    x, y = np.arange(n) * cells // n, ranks * cells // n
    shares = np.bincount(x * cells + y, minlength=cells**2).reshape(cells, cells) / n
    independent = np.outer(*[shares.sum(axis=1)] * 2)
    across, up, evidence = _best_kernels(shares - independent, shares, n)
    density = across @ (shares - independent) @ up
    inside = density > 0
    expected = (independent * inside).sum()
    seen = inside[x, y].mean() - expected
    unseen = np.mean(density[x, y] > across[x, x] * up[y, y] / n) - expected
    half = _Z * (inside[x, y] - inside.mean(axis=1)[x] - inside.mean(axis=0)[y]).std() / np.sqrt(n)
    # Where the kernels are narrow, a run's own weight moves `seen` far more than a wrong region moves `unseen`.
    estimate = unseen + min((seen - unseen) / 2, 1 / np.sqrt(n))
    low = unseen - half if evidence > _CHANCE else 0.0
    high = (estimate + _OPTIMISM * (seen - estimate)) * (1 + _UNRESOLVED) + half
    return max(estimate, 0.0), max(low, 0.0), min(max(high, half), 1.0)


def _best_kernels(excess: np.ndarray, shares: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the kernels for the input and for the outcome that smooth `excess` best, by cross-validation.

    The last value is the squared error that they save over independence, on the scale of a chi-squared statistic.
    """
    cosines, damping, own = _cosine_kernels(len(shares))
    spectrum = (cosines @ excess @ cosines.T) ** 2
    saved = 2 * (damping @ spectrum @ damping.T - own @ shares @ own.T / n) - damping**2 @ spectrum @ damping.T**2
    across, up = ((cosines.T * damping[i]) @ cosines for i in np.unravel_index(saved.argmax(), saved.shape))
    return across, up, float(saved.max()) * n * shares.size


@lru_cache(maxsize=2)
def _cosine_kernels(cells: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a cosine basis, how each Gaussian kernel damps each cosine, and each kernel's weight on its own cell.

    Cosines reflect a kernel at the edges. The constant is left out, since ranks fix both margins.
    """
    waves = np.pi * np.arange(1, cells)
    cosines = np.sqrt(2 / cells) * np.cos(np.outer(waves, (np.arange(cells) + 0.5) / cells))
    bandwidths = 2.0 ** -np.arange(2, np.log2(cells) + 1.5)
    damping = np.exp(-0.5 * np.outer(bandwidths, waves) ** 2)
    return cosines, damping, damping @ cosines**2


def _pawn(ranks: np.ndarray) -> tuple[float, float, float]:
    """Estimate PAWN, less the distance that noise alone gives.

    A true distance d and noise e give about (d^p + e^p)^(1/p): p is 1.5 where the gap between the distributions has
    a broad top, and 2 where it has a sharp one. The interval allows for either.
    """
    n, sorted_ranks = len(ranks), np.sort(ranks)
    found, noise = float(_median_distance(_gaps(_counts(ranks)))), _pawn_of_noise(sorted_ranks.tobytes())
    middles = (ranks + np.searchsorted(sorted_ranks, ranks, side="right")) / 2
    counts = _counts((middles * _LEVELS / n).astype(int))
    sizes, rng = counts.sum(axis=1), random_stream(0, "resampling", 2)
    resampled = _gaps(rng.multinomial(sizes, counts / sizes[:, None], (_RESAMPLES, _SLICES)))
    half = _Z_OF_A_MEDIAN * _median_distance(resampled).std(ddof=1)
    # A slice in which the outcome hardly varies has less noise than one of an input with no effect.
    own_noise = min(noise, _median_distance(resampled - _gaps(counts)).mean())
    return (
        _less(found, (noise + own_noise) / 2, 1.5),
        _less(found - half, noise, 1.5),
        _less(found + half, own_noise, 2),
    )


def _less(distance: float, noise: float, power: float) -> float:
    return float(max(max(distance, 0.0) ** power - noise**power, 0.0) ** (1 / power))


@lru_cache(maxsize=4)
def _pawn_of_noise(sorted_ranks: bytes) -> float:
    """Return the mean plain estimate for an input with no effect, which depends on the outcome's ties."""
    ranks, rng = np.frombuffer(sorted_ranks, dtype=np.intp), random_stream(0, "resampling", 6)
    return float(np.mean([_median_distance(_gaps(_counts(rng.permutation(ranks)))) for _ in range(_DUMMIES)]))


def _counts(levels: np.ndarray) -> np.ndarray:
    """Count the runs, which are in the order of an input, as [slice, level of the outcome]."""
    n, count = len(levels), levels.max() + 1
    return np.bincount(np.arange(n) * _SLICES // n * count + levels, minlength=_SLICES * count).reshape(_SLICES, -1)


def _gaps(counts: np.ndarray) -> np.ndarray:
    """Return each slice's cumulative distribution less that of all runs, from `counts[..., slice, level]`."""
    below = counts.cumsum(axis=-1)
    overall = below.sum(axis=-2, keepdims=True)
    return below / below[..., -1:] - overall / overall[..., -1:]


def _median_distance(gaps: np.ndarray) -> np.ndarray:
    return np.median(abs(gaps).max(axis=-1), axis=-1)
