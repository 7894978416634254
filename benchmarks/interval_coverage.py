"""How often the 95% intervals hold the true index, and how they compare with SALib's in width and time.

python benchmarks/interval_coverage.py [--seeds 400] [--sobol 1024 4096 16384] [--lhs 1000 10000]
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from SALib.analyze import sobol as salib_sobol
from scipy import integrate, stats

from tbua.analyses.sensitivity.sobol_stream import blocks
from tbua.results import notes
from tbua.sampling.designs import SLICES, LatinHypercube, SobolDesign, salib_problem
from tbua.sampling.inputs import Resampling
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.prcc import prcc
from tbua.stats.sobol import SobolSums

G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
DEATH_RATE = 0.02041
# PRCC has no closed form here. At this size its error is a twentieth of that at 10,000 rows.
REFERENCE_ROWS = 4_000_000


@dataclass(frozen=True)
class Function:
    name: str
    of_unit_cube: Callable[[np.ndarray], np.ndarray]  # [dimension, run] -> [run]
    first: np.ndarray
    total: np.ndarray

    @property
    def present(self) -> np.ndarray:
        return self.total > 0

    @cached_property
    def prcc(self) -> np.ndarray:
        x = np.random.default_rng(0).random((len(self.first), REFERENCE_ROWS))
        precision = np.linalg.inv(np.corrcoef(stats.rankdata([*x, self.of_unit_cube(x)], axis=1)))
        return -precision[-1, :-1] / np.sqrt(precision[-1, -1] * np.diag(precision)[:-1])


def ishigami() -> Function:
    def function(u: np.ndarray) -> np.ndarray:
        x = np.pi * (2 * u - 1)
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    v1, v2, v13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance = v1 + v2 + v13
    return Function("Ishigami", function, np.array([v1, v2, 0]) / variance, np.array([v1 + v13, v2, v13]) / variance)


def g_function() -> Function:
    def function(u: np.ndarray) -> np.ndarray:
        return np.prod((abs(4 * u - 2) + G_WEIGHTS[:, None]) / (1 + G_WEIGHTS[:, None]), axis=0)

    parts = 1 / (3 * (1 + G_WEIGHTS) ** 2)
    product = np.prod(1 + parts)
    return Function("Sobol's g", function, parts / (product - 1), parts * product / (1 + parts) / (product - 1))


def andrawus_r0() -> Function:
    """Up to a factor, 1 / (mu + gamma1 + tau1 + delta1), with the three placed among the model file's eight rates."""
    used = np.isin(np.arange(8), [0, 2, 5])

    def expectation(function: Callable[[float], float], terms: int) -> float:
        density = stats.irwinhall(terms).pdf
        return sum(integrate.quad(lambda s: function(s + DEATH_RATE) * density(s), i, i + 1)[0] for i in range(terms))

    mean = expectation(lambda s: 1 / s, 3)
    variance = expectation(lambda s: 1 / s**2, 3) - mean**2
    given_one = expectation(lambda s: (s * np.log(s) - 2 * (s + 1) * np.log(s + 1) + (s + 2) * np.log(s + 2)) ** 2, 1)
    given_two = expectation(lambda s: np.log(1 + 1 / s) ** 2, 2)
    first, total = (given_one - mean**2) / variance, 1 - (given_two - mean**2) / variance
    return Function("Andrawus's R0", lambda u: 1 / (DEATH_RATE + u[used].sum(axis=0)), first * used, total * used)


def spike_and_jump() -> Function:
    """A spike over 2% of one range, a jump whose height is another input, a slope, and an input that is ignored."""

    def function(u: np.ndarray) -> np.ndarray:
        return 10 * (abs(u[0] - 0.5) < 0.01) + 6 * (u[1] > 0.6) * u[2] + 4 * u[3]

    first = np.array([100 * 0.02 * 0.98, 9 * 0.24, 2.4**2 / 12, 16 / 12, 0])
    together = 36 * 0.24 / 12
    variance = first.sum() + together
    return Function("Spike and jump", function, first / variance, (first + together * np.r_[0, 1, 1, 0, 0]) / variance)


def sobol_indices(design: SobolDesign, outputs: np.ndarray) -> list[Indices]:
    """First-order and total indices of one outcome, block by block as a study computes them."""
    sums = SobolSums(design)
    for start, stop in blocks(design):
        sums.add(Outputs(outputs[start * design.stride : stop * design.stride]))
    return sums.indices()


def sobol_outputs(function: Function, seed: int, rows: int) -> tuple[SobolDesign, np.ndarray]:
    design = SobolDesign(seed, len(function.first), rows)
    return design, function.of_unit_cube(design.rows(0, design.size).T)


def coverage_row(function: Function, rows: int, index: str, found: list[Indices], truth: np.ndarray) -> str:
    low, high = (np.array([getattr(indices, end) for indices in found])[:, function.present] for end in ("low", "high"))
    covered = ((low <= truth[function.present]) & (truth[function.present] <= high)).mean(axis=0)
    warned = np.mean([indices.says(notes.HEAVY_TAIL).any() for indices in found])
    cells = f"{covered.mean():.1%} | {covered.min():.1%} to {covered.max():.1%} | {(high - low).mean():.4f}"
    return f"| {function.name} | {index} | {rows:,} | {cells} | {warned:.0%} | {false_orders(function, found)} |"


def false_orders(function: Function, found: list[Indices]) -> str:
    """The share of the samples that rank one parameter above another whose true index is the same."""
    equal = np.isclose(function.total[:, None], function.total) & function.present
    np.fill_diagonal(equal, False)
    ranks = np.array([[row["rank"] for row in indices.rows([""] * len(equal))] for indices in found])
    return f"{(ranks[:, :, None] < ranks[:, None])[:, equal].any(axis=1).mean():.1%}" if equal.any() else ""


def print_coverage(function: Function, seeds: range, sobol_sizes: list[int], lhs_sizes: list[int]) -> None:
    for rows in sobol_sizes:
        first, total = zip(*(sobol_indices(*sobol_outputs(function, seed, rows)) for seed in seeds), strict=True)
        print(coverage_row(function, rows, "S1", list(first), function.first))
        print(coverage_row(function, rows, "ST", list(total), function.total))
    for rows in lhs_sizes:
        samples = (LatinHypercube(seed, len(function.first), rows).rows(0, rows).T for seed in seeds)
        found = [
            prcc(x, function.of_unit_cube(x)[None], Resampling(np.arange(rows) % SLICES, rows))[0] for x in samples
        ]
        print(coverage_row(function, rows, "PRCC", found, function.prcc), flush=True)


def width_against_salib(function: Function, rows: int, seeds: range) -> np.ndarray:
    """Our mean width over that of SALib's bootstrap on the same runs, as [first or total, parameter]."""
    ours, theirs = [], []
    for seed in seeds:
        design, outputs = sobol_outputs(function, seed, rows)
        ours.append([indices.high - indices.low for indices in sobol_indices(design, outputs)])
        result = salib_sobol.analyze(salib_problem(design.dimensions), outputs, calc_second_order=False, seed=seed + 1)
        theirs.append([2 * result["S1_conf"], 2 * result["ST_conf"]])
    return np.mean(ours, axis=0) / np.mean(theirs, axis=0)


def seconds_against_salib(outcomes: int = 10, rows: int = 16_384) -> tuple[float, float]:
    """CPU seconds, ours and SALib's, for the indices and intervals of so many outcomes of eight parameters."""
    design, outputs = sobol_outputs(g_function(), 1, rows)
    all_outputs = [outputs ** (1 + i / outcomes) for i in range(outcomes)]

    def seconds(analyse: Callable[[np.ndarray], object]) -> float:
        start = time.process_time()
        for values in all_outputs:
            analyse(values)
        return time.process_time() - start

    problem = salib_problem(design.dimensions)
    ours = min(seconds(lambda y: sobol_indices(design, y)) for _ in range(3))
    return ours, min(seconds(lambda y: salib_sobol.analyze(problem, y, False, seed=1)) for _ in range(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--sobol", type=int, nargs="*", default=[1_024, 4_096, 16_384])
    parser.add_argument("--lhs", type=int, nargs="*", default=[1_000, 10_000])
    parser.add_argument("--only", default="", help="the functions whose name has this")
    options = parser.parse_args()
    print("| Function | Index | Rows | Coverage | By parameter | Mean width | Heavy-tail note | False order |")
    print("|---|---|--:|--:|---|--:|--:|--:|")
    for function in (ishigami(), g_function(), andrawus_r0(), spike_and_jump()):
        if options.only in function.name:
            print_coverage(function, range(options.seeds), options.sobol, options.lhs)
    for rows in options.sobol if options.only in "Ishigami" else ():
        ratios = width_against_salib(ishigami(), rows, range(min(options.seeds, 40)))
        print(f"Ishigami, {rows:,} rows: width over SALib's {ratios.mean():.2f} (largest {ratios.max():.2f})")


if __name__ == "__main__":
    main()
