"""How often the 95% intervals of Morris, delta and PAWN hold the true index.

python benchmarks/coverage_screening.py [--seeds 200] [--lhs 2000] [--morris 200]
"""

import argparse
from collections.abc import Iterator

import numpy as np
from interval_coverage import Function, andrawus_r0, g_function, ishigami, spike_and_jump
from scipy.ndimage import uniform_filter1d
from scipy.stats import qmc

from tbua.sampling.designs import MORRIS_SPAN, LatinHypercube, MorrisDesign
from tbua.stats import moment_independent, screening
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs

# Delta and PAWN have no closed form here. The true values come from so many runs at so many values of each input.
RUNS, VALUES = 2**15, 200


def true_morris(function: Function) -> dict[str, np.ndarray]:
    """Over every point of the grid of four levels, where a step is two levels."""
    k = len(function.first)
    levels = 0.5 + MORRIS_SPAN * (np.linspace(0, 1, 4) - 0.5)
    y = function.of_unit_cube(np.array(np.meshgrid(*[levels] * k, indexing="ij")).reshape(k, -1)).reshape([4] * k)
    effects = np.array([(y.take([2, 3], i) - y.take([0, 1], i)).ravel() for i in range(k)]) / (2 / 3 * MORRIS_SPAN)
    return {"morris_mu_star": abs(effects).mean(axis=1), "morris_sigma": effects.std(axis=1)}


def excess_shares(function: Function, i: int, edges: np.ndarray, seed: int) -> np.ndarray:
    """[value of input i, class of the outcome]: each class's share of the runs, less its share at all values."""
    points, shares = qmc.Sobol(len(function.first), seed=seed).random(RUNS).T.copy(), []
    for place in range(VALUES):
        points[i] = (place + 0.5) / VALUES
        below = np.searchsorted(np.sort(function.of_unit_cube(points)), edges)
        shares.append(np.diff(below, prepend=0, append=RUNS) / RUNS)
    return shares - np.mean(shares, axis=0)


def true_distances(function: Function) -> dict[str, np.ndarray]:
    """Delta takes its signs from one sample and its sizes from another, so that noise does not pass for an effect."""
    k = len(function.first)
    edges = np.quantile(function.of_unit_cube(qmc.Sobol(k, seed=0).random(2**20).T), np.linspace(0, 1, 401)[1:-1])
    deltas, pawns = np.zeros(k), np.zeros(k)
    for i in np.flatnonzero(function.present):
        one, other = (excess_shares(function, i, edges, seed) for seed in (1, 2))
        signs = (np.sign(uniform_filter1d(other, width)) for width in (1, 3, 9, 27, 81))
        deltas[i] = max((one * sign).sum(axis=1).mean() / 2 for sign in signs)
        pawns[i] = np.median(abs(one.reshape(10, VALUES // 10, -1).mean(axis=1).cumsum(axis=1)).max(axis=1))
    return {"delta": deltas, "pawn": pawns}


def estimates(function: Function, seed: int, options: argparse.Namespace) -> Iterator[Indices]:
    k = len(function.first)
    morris = MorrisDesign(seed, k, options.morris)
    yield from screening.morris(morris, Outputs(function.of_unit_cube(morris.rows(0, morris.size).T)), str)
    x = LatinHypercube(seed, k, options.lhs).rows(0, options.lhs).T
    for estimator in (moment_independent.delta, moment_independent.pawn):
        yield estimator(x, function.of_unit_cube(x), seed, np.zeros(k, dtype=bool))


def rows(function: Function, options: argparse.Namespace) -> Iterator[str]:
    """Coverage is of the parameters that the function contains, and then of those that it ignores."""
    truths = true_morris(function) | true_distances(function)
    for found in zip(*(estimates(function, seed, options) for seed in range(options.seeds)), strict=True):
        method, present = found[0].method, function.present
        value, low, high = (np.array([getattr(x, end) for x in found]) for end in ("estimate", "low", "high"))
        truth, rounding = truths[method], 1e-9 * truths[method].max()
        covered = ((low - rounding <= truth) & (truth <= high + rounding)).mean(axis=0)
        # An effect that is the same everywhere has no sampling error.
        sampled = present & (np.ptp(value, axis=0) > rounding)
        own, bias = covered[sampled], max(value.mean(axis=0) - truth, key=abs)
        cells = [f"{own.mean():.1%}", f"{own.min():.1%} to {own.max():.1%}", f"{(high - low)[:, sampled].mean():.3f}"]
        cells += [f"{bias:+.3f}", "" if present.all() else f"{covered[~present].mean():.1%}"]
        yield f"| {function.name} | `{method}` | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"seeds": 200, "lhs": 2_000, "morris": 200}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    print("| Function | Index | Coverage | By parameter | Mean width | Largest bias | Ignored inputs |")
    print("|---|---|--:|---|--:|--:|--:|")
    for function in (ishigami(), g_function(), andrawus_r0(), spike_and_jump()):
        print(*rows(function, options), sep="\n", flush=True)


if __name__ == "__main__":
    main()
