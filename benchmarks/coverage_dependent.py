"""How often the 95% intervals hold the true index, where the parameters depend on each other.

python benchmarks/coverage_dependent.py [--seeds 100] [--sobol 4096] [--only banana]
"""

import argparse
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from scipy import signal, stats

from tbua.analyses.sensitivity.sobol_stream import blocks
from tbua.sampling.designs import LatinHypercube
from tbua.sampling.distributions import Distribution
from tbua.sampling.inputs import Inputs, Resampling
from tbua.sampling.joint.block import TiedBlock
from tbua.sampling.joint.draw_table import DrawTable
from tbua.sampling.joint.parts import Copula, Dirichlet, Marginal
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.own_effects import Moves
from tbua.stats.prcc import prcc
from tbua.stats.regression.shares import variance_shares
from tbua.stats.sobol import SobolSums

Explained = Callable[[tuple[int, ...]], float]  # Var(E[Y | these inputs]) / Var(Y)
NAMES = ("x1", "x2", "x3")
GROUP = (0, 1)
COVARIANCE = np.array([[1.0, 0, 0], [0, 1, 1], [0, 1, 4]])
UNIFORM = Distribution("uniform", 0.0, 1.0)
ROWS = 4_000
KINDS = {"first": "First-order", "total": "Total", "shapley": "Shapley", "prcc": "PRCC", "own": "Own effect"}


@dataclass(frozen=True)
class Case:
    name: str
    inputs: Callable[[np.random.Generator], Inputs]
    outcome: Callable[[np.ndarray], np.ndarray]
    truth: dict[str, np.ndarray]


def true_indices(explained: Explained, k: int, block_size: int | None = None) -> dict[str, np.ndarray]:
    """By enumeration. With `block_size`, the outcome is a sum over independent blocks of so many inputs."""
    explained, size, everything = cache(explained), block_size or k, set(range(k))
    shapley = np.zeros(k)
    for i in range(k):
        others = [j for j in range(k) if j != i and j // size == i // size]
        for count in range(size):
            gains = (explained(tuple(sorted((*u, i)))) - explained(u) for u in combinations(others, count))
            shapley[i] += sum(gains) / math.comb(size - 1, count) / size
    return {
        "sobol_first": np.array([explained((i,)) for i in range(k)]),
        "sobol_total": np.array([1 - explained(tuple(everything - {i})) for i in range(k)]),
        "shapley": shapley,
        "sobol_group_first": np.array([explained(GROUP)]),
        "sobol_group_total": np.array([1 - explained(tuple(everything - set(GROUP)))]),
        "shapley_group": np.array([shapley[list(GROUP)].sum()]),
    }


def linear_variance(covariance: np.ndarray, slopes: np.ndarray, known: tuple[int, ...]) -> float:
    """Of E[slopes · x | known], where that is linear: for normal inputs, and for Dirichlet ones."""
    shared = (covariance @ slopes)[list(known)]
    return float(shared @ np.linalg.pinv(covariance[np.ix_(known, known)]) @ shared) if known else 0.0


def linear(covariance: np.ndarray, slopes: np.ndarray) -> Explained:
    return lambda known: linear_variance(covariance, slopes, known) / (slopes @ covariance @ slopes)


def exponential_sum(covariance: np.ndarray, slopes: np.ndarray, size: int) -> Explained:
    """For the sum, over independent blocks of normal inputs, of exp(slopes · x)."""
    masks = np.arange(len(slopes)) // size == np.arange(len(slopes) // size)[:, None]

    def variance(known: tuple[int, ...]) -> float:
        own = masks * slopes
        return sum(math.exp(s @ covariance @ s) * math.expm1(linear_variance(covariance, s, known)) for s in own)

    return lambda known: variance(known) / variance(tuple(range(len(slopes))))


def on_grid(axes: list[np.ndarray], density: Callable, outcome: Callable) -> Explained:
    x = np.array(np.meshgrid(*axes, indexing="ij"))
    weights, y = density(x) / density(x).sum(), outcome(x)
    y = y - (weights * y).sum()

    def explained(known: tuple[int, ...]) -> float:
        others = tuple(set(range(len(axes))) - set(known))
        mass, moment = weights.sum(axis=others), (weights * y).sum(axis=others)
        return float((moment**2 / np.maximum(mass, 1e-300)).sum() / (weights * y * y).sum())

    return explained


def true_own_effects(case: Case) -> np.ndarray:
    """By their definition, from every row of 200 tables."""
    x = np.hstack([draws_of(case.inputs(_rng(seed)), seed)[0] for seed in range(200)])
    effects = np.zeros(len(x))
    for i, values in enumerate(x):
        for low, high in pairwise(np.quantile(values, np.linspace(0.025, 0.975, 11))):
            rows = x[:, (low <= values) & (values < high)]
            ends = [case.outcome(np.where(np.arange(len(x))[:, None] == i, end, rows)) for end in (low, high)]
            effects[i] += np.mean(ends[1] - ends[0])
    return effects / np.ptp(np.quantile(case.outcome(x), [0.025, 0.975]))


def draws_of(inputs: Inputs, seed: int) -> tuple[np.ndarray, Resampling]:
    cube = LatinHypercube(seed, inputs.dimensions, len(inputs.table) if inputs.table else ROWS)
    return np.array(list(inputs.draws(cube, 0, cube.size).values())), inputs.resampling(cube, np.arange(cube.size))


def table_of(columns: np.ndarray, weights: np.ndarray | None = None, independent: int = 0) -> Inputs:
    """The first inputs are `independent` standard normal ones."""
    names = [f"x{i + 1}" for i in range(len(columns))]
    table = DrawTable(tuple(names[independent:]), columns[independent:], weights)
    marginals = {name: Distribution("normal", -np.inf, np.inf, (0, 1)) for name in names}
    return Inputs(marginals, (TiedBlock((table,), tuple(range(independent, len(names)))),))


def normal_draws(rng: np.random.Generator, covariance: np.ndarray, rows: int = ROWS, lag: float = 0.0) -> np.ndarray:
    noise = rng.standard_normal((len(covariance), rows + 200))
    return np.linalg.cholesky(covariance) @ signal.lfilter([math.sqrt(1 - lag**2)], [1, -lag], noise)[:, 200:]


def weighted(rng: np.random.Generator) -> Inputs:
    x = normal_draws(rng, 4 * COVARIANCE, 10_000)
    return table_of(x, np.exp(-0.375 * np.einsum("in,ij,jn->n", x, np.linalg.inv(COVARIANCE), x)))


def banana(rng: np.random.Generator) -> Inputs:
    z = rng.standard_normal((3, ROWS))
    return table_of(np.array([z[0], z[0] ** 2 + 0.5 * z[1], z[2]]))


def cases() -> Iterator[Case]:
    def total(x: np.ndarray) -> np.ndarray:
        return x.sum(axis=0)

    def product(x: np.ndarray) -> np.ndarray:
        return 3 * x[0] * x[1] + x[0] * x[2]

    normals = {x: Distribution("normal", -np.inf, np.inf, (0, sd)) for x, sd in zip(NAMES, (1, 1, 2), strict=True)}
    spearman = np.where(np.eye(2), 1, 6 / np.pi * np.arcsin(0.25))
    copula = Inputs(normals, (TiedBlock((Copula({x: normals[x] for x in NAMES[1:]}, spearman),), (1, 2)),))
    of_sum, slopes = true_indices(linear(COVARIANCE, np.ones(3)), 3), np.array([0.3, 0.3, -0.2])
    of_exponential = true_indices(exponential_sum(COVARIANCE, slopes, 3), 3)
    yield Case("Copula, a sum", lambda _: copula, total, of_sum)
    yield Case("Copula, an exponential", lambda _: copula, lambda x: np.exp(slopes @ x), of_exponential)

    counts, costs = np.array([8.0, 3, 2, 1]), np.array([1.0, 4, 0, 6])
    shares = Dirichlet({f"x{i + 1}": count for i, count in enumerate(counts)})
    dirichlet = Inputs(dict.fromkeys(shares.names, UNIFORM), (TiedBlock((shares,), (0, 1, 2, 3)),))
    truth = true_indices(linear(stats.dirichlet(counts).cov(), costs), 4)
    yield Case("Shares", lambda _: dirichlet, lambda x: costs @ x, truth)

    parts = tuple(Marginal(name, UNIFORM) for name in NAMES[:2])
    ordered = Inputs(dict.fromkeys(NAMES, UNIFORM), (TiedBlock(parts, (0, 1), (lambda x: x["x2"] <= x["x1"],), 0.5),))
    middles = (np.arange(400) + 0.5) / 400
    explained = on_grid([middles, middles, middles[2::5]], lambda x: (1 + np.sign(x[0] - x[1])) / 2, product)
    yield Case("Constraint", lambda _: ordered, product, true_indices(explained, 3))

    whole = np.linalg.inv(np.corrcoef(stats.rankdata(_with_sum(normal_draws(_rng(0), COVARIANCE, 2_000_000)), axis=1)))
    # Only the first input is independent, and has a PRCC.
    with_prcc = of_sum | {"prcc": -whole[-1, :1] / np.sqrt(whole[-1, -1] * whole[0, 0])}
    yield Case("Draws, a sum", lambda rng: table_of(normal_draws(rng, COVARIANCE)), total, with_prcc)
    yield Case("Draws, autocorrelated", lambda rng: table_of(normal_draws(rng, COVARIANCE, lag=0.8)), total, with_prcc)
    yield Case("Draws, weighted", weighted, total, with_prcc)
    beside = {method: values[:1] for method, values in of_sum.items() if method in ("sobol_first", "sobol_total")}
    yield Case("Beside draws", lambda rng: table_of(normal_draws(rng, COVARIANCE, lag=0.8), None, 1), total, beside)

    def bent(x: np.ndarray) -> np.ndarray:
        return 2 * x[0] + x[1] + x[0] * x[2]

    axes = [np.linspace(-5.5, 5.5, 441), np.linspace(-3, 33, 361), np.linspace(-5, 5, 41)]
    explained = on_grid(axes, lambda x: np.exp(-(x[0] ** 2 + 4 * (x[1] - x[0] ** 2) ** 2 + x[2] ** 2) / 2), bent)
    yield Case("Draws, a banana", banana, bent, true_indices(explained, 3))

    def cube(k: int) -> Callable[[np.random.Generator], Inputs]:
        return lambda rng: table_of(rng.random((k, ROWS)))

    def spike(x: np.ndarray) -> np.ndarray:
        return 20 * (abs(x[0] - 0.5) < 0.01) + 12 * x[1]

    def wave(x: np.ndarray) -> np.ndarray:
        return np.sin(40 * x[0]) * (0.5 + x[2]) + 2 * x[1]

    def jump(x: np.ndarray) -> np.ndarray:
        return (x[0] + x[1] > 1.001) + x[2]

    for name, function in {"a spike": spike, "a wave": wave, "a slanting jump": jump}.items():
        explained = on_grid([middles, middles, middles[2::5]], lambda x: np.ones(x.shape[1:]), function)
        yield Case(f"Draws, {name}", cube(3), function, true_indices(explained, 3))
    yield Case(
        "Draws, a product of 4 of 8",
        cube(8),
        lambda x: 64 * np.prod(x[4:] - 0.5, axis=0) + x[0],
        true_indices(lambda known: ((0 in known) * 27 + ({4, 5, 6, 7} <= set(known)) * 64) / 91, 8),
    )

    factors = _rng(1).standard_normal((4, 5, 5))
    wide = np.zeros((20, 20))
    for i, factor in enumerate(factors):
        wide[5 * i : 5 * i + 5, 5 * i : 5 * i + 5] = np.corrcoef(factor @ _rng(i).standard_normal((5, 50)))
    powers = 0.15 * _rng(2).standard_normal(20)
    yield Case(
        "Draws, 20 lognormal",
        lambda rng: table_of(np.exp(0.3 * normal_draws(rng, wide))),
        lambda x: (x ** (powers[:, None] / 0.3)).reshape(4, 5, -1).prod(axis=1).sum(axis=0),
        true_indices(exponential_sum(wide, powers, 5), 20, 5),
    )


def _rng(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 1])


def _with_sum(x: np.ndarray) -> np.ndarray:
    return np.vstack([x, x.sum(axis=0)])


def estimate(case: Case, seed: int, base_rows: int) -> list[Indices]:
    """As a study does."""
    inputs = case.inputs(np.random.default_rng(seed))
    x, resampling = draws_of(inputs, seed)
    y, moves = case.outcome(x), Moves(dict(zip(inputs.names, x, strict=True)), resampling, 12)
    moved = np.concatenate([case.outcome(np.array(list(draws.values()))) for draws in moves.batches()])
    found = [moves.effects(Outputs(moved), Outputs(y))]
    if len(inputs.inseparable) < inputs.dimensions:
        design = inputs.sobol_design(seed, base_rows, (GROUP,), shapley=True)
        sums = SobolSums(design)
        for start, stop in blocks(design):
            draws = inputs.draws(design, start * design.stride, stop * design.stride)
            sums.add(Outputs(case.outcome(np.array(list(draws.values())))))
        return found + sums.indices()
    return found + variance_shares(x, [y], resampling, groups=[GROUP])[0] + prcc(x, y[None], resampling)


def cells(case: Case, seeds: int, base_rows: int) -> Iterator[str]:
    """Each kind of index's coverage and mean width. Indices that are exactly 0 or 1 are left out."""
    found = [{indices.method: indices for indices in estimate(case, seed, base_rows)} for seed in range(seeds)]
    truths = case.truth | ({} if case.name in ("Shares", "Beside draws") else {"own_effect": true_own_effects(case)})
    for word in KINDS:
        methods = [method for method in truths if word in method]
        truth = np.concatenate([[], *(truths[method] for method in methods)])
        if not (kept := (abs(truth) > 1e-9) & (abs(truth - 1) > 1e-9)).any():
            yield ""
            continue
        low, high = (
            np.array([np.concatenate([getattr(x[m], end)[: len(truths[m])] for m in methods]) for x in found])[:, kept]
            for end in ("low", "high")
        )
        covered = ((low <= truth[kept]) & (truth[kept] <= high)).mean(axis=0)
        yield f"{covered.mean():.0%} ({covered.min():.0%}); {(high - low).mean():.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--sobol", type=int, default=4_096)
    parser.add_argument("--only", default="", help="the cases whose name has this")
    options = parser.parse_args()
    print(f"| Case | {' | '.join(KINDS.values())} |\n|---|{'--:|' * len(KINDS)}")
    for case in cases():
        if options.only in case.name:
            print(f"| {case.name} | {' | '.join(cells(case, options.seeds, options.sobol))} |", flush=True)


if __name__ == "__main__":
    main()
