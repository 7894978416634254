"""The error of EVPPI and the coverage of its 95% intervals, against closed forms and quadrature.

The first three figures are for independent draws, as a posterior's are, and the last three for a Latin hypercube.

python benchmarks/information.py [--seeds 100] [--draws 2000] [--only sin]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, stats
from threadpoolctl import threadpool_limits

from tbua.sampling.designs import SLICES, LatinHypercube
from tbua.sampling.inputs import Resampling
from tbua.stats.economics.information import PartialInformation, evpi


def gain(mean: float, sd: float) -> float:
    """The value of knowing a normal net benefit, against an option of 0."""
    return sd * stats.norm.pdf(mean / sd) - abs(mean) * stats.norm.cdf(-abs(mean) / sd)


def by_quadrature(conditional_mean: Callable[[float], float], distribution: stats.rv_continuous) -> float:
    def over_draws(function: Callable[[float], float]) -> float:
        return integrate.quad(lambda u: function(distribution.ppf(u)), 0, 1, limit=500)[0]

    return over_draws(lambda x: max(conditional_mean(x), 0)) - max(over_draws(conditional_mean), 0)


@dataclass(frozen=True)
class Case:
    draws: Callable[[np.ndarray], dict[str, np.ndarray]]  # from rows of standard normal values
    benefit: Callable[..., np.ndarray]
    exact: dict[str, float]  # by parameters, with spaces between; "" is the EVPI
    dependent: bool = False
    dimensions: int = 3


def independent(z: np.ndarray) -> dict[str, np.ndarray]:
    return {"p1": 1 + z[0], "p2": 2 * z[1], "p3": z[2]}


def correlated(z: np.ndarray) -> dict[str, np.ndarray]:
    return {"p1": 1 + z[0], "p2": 2 * (-0.6 * z[0] + 0.8 * z[1]), "p3": 0.8 * z[1] + 0.6 * z[2]}


def skewed(z: np.ndarray) -> dict[str, np.ndarray]:
    return {"p1": np.exp(0.5 * z[0]), "p2": np.exp(0.4 * z[1]), "p3": stats.norm.cdf(z[2])}


def uniform(z: np.ndarray) -> dict[str, np.ndarray]:
    return {f"p{i + 1}": stats.norm.cdf(row) for i, row in enumerate(z)}


def four_of_sixteen(p1: np.ndarray, **others: np.ndarray) -> np.ndarray:
    return p1 - 0.5 + 256 * np.prod([others[f"p{i}"] - 0.5 for i in range(13, 17)], axis=0)


_MEANS = np.exp(0.125), np.exp(0.08)
CASES = {
    "p1 - p2": Case(
        independent, lambda p1, p2, p3: p1 - p2, {"": gain(1, 5**0.5), "p1": gain(1, 1), "p2": gain(1, 2), "p3": 0}
    ),
    "p1 - p2, correlated": Case(
        correlated, lambda p1, p2, p3: p1 - p2, {"p1": gain(1, 2.2), "p2": gain(1, 2.6), "p3": gain(1, 1.28)}, True
    ),
    "p1*p2 - 2*p3^2 - 0.3": Case(
        skewed,
        lambda p1, p2, p3: p1 * p2 - 2 * p3**2 - 0.3,
        {
            "p1": by_quadrature(lambda x: x * _MEANS[1] - 2 / 3 - 0.3, stats.lognorm(0.5)),
            "p3": by_quadrature(lambda x: _MEANS[0] * _MEANS[1] - 2 * x**2 - 0.3, stats.uniform()),
            "p1 p2": by_quadrature(lambda x: x - 2 / 3 - 0.3, stats.lognorm(np.hypot(0.5, 0.4))),
        },
    ),
    # Neither option is better on average, and p2 drives the variance without being able to change the choice.
    "p2*p3": Case(independent, lambda p1, p2, p3: p2 * p3, {"p1": 0, "p2": 0, "p2 p3": 2 / np.pi}),
}
SHARP_CASES = {
    "20*(abs(p1 - 0.5) < 0.01) + 12*p2 - 7": Case(
        uniform, lambda p1, p2, p3: 20 * (abs(p1 - 0.5) < 0.01) + 12 * p2 - 7, {"p1": 0.38, "p2": 5.4**2 / 24}
    ),
    "sin(40*p1) + 2*p2 - 1.3": Case(
        uniform,
        lambda p1, p2, p3: np.sin(40 * p1) + 2 * p2 - 1.3,
        {"p1": by_quadrature(lambda x: np.sin(40 * x) - 0.3, stats.uniform())},
    ),
    "(p1 + p2 > 1) + p3 - 1.2": Case(
        uniform, lambda p1, p2, p3: (p1 + p2 > 1) + p3 - 1.2, {"p1": 0.3**2 / 2, "p1 p2": 0.15}
    ),
    "p1 - 1/2 + four of sixteen": Case(uniform, four_of_sixteen, {"p1": 1 / 8, "p13 p14 p15 p16": 0.5}, dimensions=16),
}


def trial(case: Case, seed: int, n: int, *, hypercube: bool = True) -> dict[str, tuple[float, float, float]]:
    rng = np.random.default_rng(seed)
    unit = LatinHypercube(seed, case.dimensions, n).rows(0, n) if hypercube else rng.random((n, case.dimensions))
    draws = case.draws(stats.norm.ppf(unit.T))
    benefits = np.array([np.zeros(n), case.benefit(**draws)])
    partners = {name: set(draws) - {name} if case.dependent else set() for name in draws}
    slices = Resampling(np.arange(n) % SLICES, n)
    partial = PartialInformation(benefits, draws, partners, slices)
    found = {names: partial.of(names.split())[0] if names else evpi(benefits, slices) for names in case.exact}
    return {names: (x.value, x.low, x.high) for names, x in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--draws", type=int, default=2_000)
    parser.add_argument("--only", default="", help="the cases whose name has this")
    arguments = parser.parse_args()
    print("| Net benefit | Known | Exact | Exactly 0 | Bias | Coverage | Mean width | Bias | Coverage | Mean width |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for title, case in ((title, case) for title, case in (CASES | SHARP_CASES).items() if arguments.only in title):
        designs = [
            [trial(case, seed, arguments.draws, hypercube=hypercube) for seed in range(arguments.seeds)]
            for hypercube in (False, True)
        ]
        for names, exact in case.exact.items():
            found = np.array([[trial[names] for trial in trials] for trials in designs])
            cells = [f"`{title}`", names or "all (EVPI)", f"{exact:.4f}", f"{np.mean(found[..., 0] == 0):.0%}"]
            for estimate, low, high in found.transpose(0, 2, 1):
                covered = (low <= exact) & (exact <= high)
                cells += [f"{estimate.mean() - exact:+.4f}", f"{covered.mean():.0%}", f"{np.mean(high - low):.4f}"]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
