"""The error of EVPPI and the coverage of its 95% intervals, against closed forms and quadrature.

python benchmarks/information.py [--seeds 200] [--draws 10000]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, stats
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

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
    draws: Callable[[np.ndarray], dict[str, np.ndarray]]  # from three standard normal rows
    benefit: Callable[..., np.ndarray]
    exact: dict[str, float]  # by parameters, with spaces between; "" is the EVPI
    dependent: bool = False


def independent(z: np.ndarray) -> dict[str, np.ndarray]:
    return {"p1": 1 + z[0], "p2": 2 * z[1], "p3": z[2]}


def correlated(z: np.ndarray) -> dict[str, np.ndarray]:
    return {"p1": 1 + z[0], "p2": 2 * (-0.6 * z[0] + 0.8 * z[1]), "p3": 0.8 * z[1] + 0.6 * z[2]}


def skewed(z: np.ndarray) -> dict[str, np.ndarray]:
    return {"p1": np.exp(0.5 * z[0]), "p2": np.exp(0.4 * z[1]), "p3": stats.norm.cdf(z[2])}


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


def trial(case: Case, seed: int, n: int) -> dict[str, tuple[float, float, float]]:
    draws = case.draws(stats.norm.ppf(qmc.LatinHypercube(3, seed=seed).random(n).T))
    benefits = np.array([np.zeros(n), case.benefit(**draws)])
    partners = {name: set(draws) - {name} if case.dependent else set() for name in draws}
    partial = PartialInformation(benefits, draws, partners, effective=n, stratified=not case.dependent)
    found = {names: partial.of(names.split())[0] if names else evpi(benefits, n) for names in case.exact}
    return {names: (value.estimate, value.low, value.high) for names, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--draws", type=int, default=10_000)
    arguments = parser.parse_args()
    print("| Net benefit | Known | Exact | Bias | Largest error | Exactly 0 | Coverage | Mean width |")
    print("|---|---|---|---|---|---|---|---|")
    for title, case in CASES.items():
        trials = [trial(case, seed, arguments.draws) for seed in range(arguments.seeds)]
        for names, exact in case.exact.items():
            estimate, low, high = np.array([found[names] for found in trials]).T
            errors, covered = estimate - exact, (low <= exact) & (exact <= high)
            print(
                f"| `{title}` | {names or 'all (EVPI)'} | {exact:.4f} | {errors.mean():+.4f} | {abs(errors).max():.4f} "
                f"| {np.mean(estimate == 0):.1%} | {covered.mean():.1%} | {np.mean(high - low):.4f} |"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
