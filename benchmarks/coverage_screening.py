"""How often the 95% intervals of Morris, eFAST, delta and PAWN hold the true index.

python benchmarks/coverage_screening.py [--seeds 200] [--lhs 2000] [--efast 513] [--morris 200]
"""

import argparse
from collections.abc import Iterator

import numpy as np
from interval_coverage import Function, andrawus_r0, g_function, ishigami
from scipy import stats

from tbua.sampling.designs import MORRIS_SPAN, EfastDesign, LatinHypercube, MorrisDesign
from tbua.stats import moment_independent, screening
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs

# Delta and PAWN have no closed form here. Their true values come from histograms of this many random rows.
REFERENCE_ROWS = 8_000_000
DELTA_BINS = 100


def true_morris(function: Function) -> dict[str, np.ndarray]:
    """Over every point of the grid of four levels, where a step is two levels."""
    k = len(function.first)
    levels = 0.5 + MORRIS_SPAN * (np.linspace(0, 1, 4) - 0.5)
    y = function.of_unit_cube(np.array(np.meshgrid(*[levels] * k, indexing="ij")).reshape(k, -1)).reshape([4] * k)
    effects = np.array([(y.take([2, 3], i) - y.take([0, 1], i)).ravel() for i in range(k)]) / (2 / 3 * MORRIS_SPAN)
    return {"morris_mu_star": abs(effects).mean(axis=1), "morris_sigma": effects.std(axis=1)}


def true_distances(function: Function) -> dict[str, np.ndarray]:
    """The noise of the histograms is taken out of delta by extrapolation from a quarter of the rows."""
    x = np.random.default_rng(0).random((len(function.first), REFERENCE_ROWS), dtype=np.float32)
    ranks = (stats.rankdata(function.of_unit_cube(x.astype(float)), "ordinal") - 1) / REFERENCE_ROWS

    def counts(u: np.ndarray, slices: int, bins: int) -> np.ndarray:
        cells = np.minimum((u * slices).astype(int), slices - 1) * bins + (ranks[: len(u)] * bins).astype(int)
        return np.bincount(cells, minlength=slices * bins).reshape(slices, bins) * slices / len(u)

    def delta(u: np.ndarray) -> float:
        return abs(counts(u, DELTA_BINS, DELTA_BINS) - 1 / DELTA_BINS).sum(axis=1).mean() / 2

    pawn = [np.median(abs((counts(u, 10, 2_000) - 1 / 2_000).cumsum(axis=1)).max(axis=1)) for u in x]
    return {"delta": np.array([2 * delta(u) - delta(u[: len(u) // 4]) for u in x]), "pawn": np.array(pawn)}


def estimates(function: Function, seed: int, options: argparse.Namespace) -> Iterator[Indices]:
    k = len(function.first)
    morris, efast = MorrisDesign(seed, k, options.morris), EfastDesign(seed, k, options.efast)
    yield from screening.morris(morris, Outputs(function.of_unit_cube(morris.rows(0, morris.size).T)), str)
    yield from screening.efast(efast, Outputs(function.of_unit_cube(efast.rows(0, efast.size).T)), str)
    x = LatinHypercube(seed, k, options.lhs).rows(0, options.lhs).T
    for estimator in (moment_independent.delta, moment_independent.pawn):
        yield estimator(x, function.of_unit_cube(x), seed, np.zeros(k, dtype=bool))


def rows(function: Function, options: argparse.Namespace) -> Iterator[str]:
    """Coverage is of the parameters that the function contains; false ranks are of those that it lacks."""
    truths = {"efast_first": function.first, "efast_total": function.total}
    truths |= true_morris(function) | true_distances(function)
    for found in zip(*(estimates(function, seed, options) for seed in range(options.seeds)), strict=True):
        method, present = found[0].method, function.present
        value, low, high = (
            np.array([getattr(x, end) for x in found])[:, present] for end in ("estimate", "low", "high")
        )
        truth, rounding = truths[method][present], 1e-9 * truths[method].max()
        covered, of_mean = (
            np.mean((low - rounding <= target) & (target <= high + rounding)) for target in (truth, value.mean(axis=0))
        )
        bias = max(value.mean(axis=0) - truth, key=abs)
        false = "" if present.all() else f"{np.mean([x.ranked[~present] for x in found]):.1%}"
        cells = f"{covered:.1%} | {of_mean:.1%} | {(high - low).mean():.3f} | {bias:+.3f} | {false}"
        yield f"| {function.name} | `{method}` | {cells} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"seeds": 200, "lhs": 2_000, "efast": 513, "morris": 200}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    print("| Function | Index | Coverage | Of the estimator's mean | Mean width | Largest bias | False ranks |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for function in (ishigami(), g_function(), andrawus_r0()):
        print(*rows(function, options), sep="\n", flush=True)


if __name__ == "__main__":
    main()
