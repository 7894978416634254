"""Seeded fits with several modes, against quadrature. None may be wrong without a warning.

Usage: python benchmarks/calibration/multimodal.py [COUNT [FIRST_SEED]]

A fit is wrong if a parameter's cumulative distribution is off by more than 0.07, or the log evidence by more than 0.3.
The exact values come from NumPy and SciPy alone. Every prior is uniform.
"""

import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.special import logsumexp

import tbua
from tbua.analyses.calibration.fitting import fit
from tbua.api.model import validated
from tbua.calibration.convergence import FEWEST_EFFECTIVE, R_HAT_LIMIT
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

DRAWS, LARGEST_DISTANCE, LARGEST_EVIDENCE_ERROR = 2_000, 0.07, 0.3
MODELS = {
    "cycle": """
equations: {dX/dt: 0}
initial: {X: 1}
where: {y: X*sin(6.283185307179586*t/period + phase)}
parameters: {period: {range: [2, 300]}, phase: {range: [0, 6.283185307179586]}}
outcomes: {last: {final: X}}
""",
    "epidemic": """
equations: {dS/dt: -beta*S*I, dI/dt: beta*S*I - I}
initial: {S: 0.999, I: 0.001}
parameters: {beta: {range: [1, 30]}, seen: {range: [0.5, 1]}}
outcomes: {last: {final: I}}
""",
    "roots": """
parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, k: 1}
outcomes: {y: {value: sin(k*a^3) + b/4}}
""",
}


class Case(NamedTuple):
    model: object
    settings: dict
    targets: dict
    marginals: dict  # each parameter's grid, and its cumulative distribution there
    log_evidence: float


def middles(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def edges(grid):
    padded = np.pad(grid, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def by_quadrature(grids, log_likelihood, log_widths=0.0):
    """Return the marginals and the log evidence from a grid of two parameters, by the midpoint rule."""
    log_masses = log_likelihood + log_widths
    masses = np.exp(log_masses - logsumexp(log_masses))
    sums = masses.sum(axis=1), masses.sum(axis=0)
    marginals = {
        name: (edges(grid), np.append(0, x.cumsum())) for (name, grid), x in zip(grids.items(), sums, strict=True)
    }
    return marginals, logsumexp(log_masses) - logsumexp(np.broadcast_to(log_widths, masses.shape))


def cycle(random, models):
    """A weak cycle of a short period, whose mode is a ten-thousandth of the prior, among its many aliases."""
    times, sd = np.sort(random.choice(300, 20, replace=False)), random.uniform(0.4, 0.8)
    seen = np.sin(2 * np.pi * times / random.uniform(3, 15) + random.uniform(0, 2 * np.pi)) + random.normal(0, sd, 20)
    frequencies, phases = middles(1 / 300, 1 / 2, 12_000)[::-1], middles(0, 2 * np.pi, 120)
    waves = np.exp(2j * np.pi * np.outer(frequencies, times))
    products = np.outer(waves @ seen, np.exp(1j * phases)).imag
    squares = (len(times) - np.outer((waves**2).sum(axis=1), np.exp(2j * phases)).real) / 2
    log_likelihood = stats.norm.logpdf(seen, 0, sd).sum() + (products - squares / 2) / sd**2
    grids, widths = {"period": 1 / frequencies, "phase": phases}, -2 * np.log(frequencies)[:, None]
    targets = {"y": {"data": {"time": times, "value": seen}, "error": "normal", "sd": sd}}
    return Case(models["cycle"], {"duration": 300}, targets, *by_quadrature(grids, log_likelihood, widths))


def epidemic(random, models):
    """One count, which may have been taken as an outbreak rose or as it fell."""
    when, betas, shares = random.uniform(1.5, 3), middles(1, 30, 3_000), middles(0.5, 1, 200)

    def rates(_, state):
        s, i = state.reshape(2, -1)
        return np.concatenate([-betas * s * i, betas * s * i - i])

    infected = solve_ivp(rates, (0, when), np.repeat([0.999, 0.001], len(betas)), t_eval=[when], rtol=1e-8, atol=1e-11)
    infected = infected.y[len(betas) :, 0]
    count = round(2_000 * infected[-1] * random.uniform(1.0, 1.5))
    targets = {"cases": {"quantity": "2000*seen*I", "data": {"time": when, "value": count}, "error": "poisson"}}
    log_likelihood = stats.poisson.logpmf(count, 2_000 * np.outer(infected, shares))
    exact = by_quadrature({"beta": betas, "seen": shares}, log_likelihood)
    return Case(models["epidemic"], {"duration": 3}, targets, *exact)


def roots(random, models):
    """Up to a dozen thin, curved ridges of unequal weight. Half of the cases accept or reject."""
    k, level, sd = random.uniform(10, 40), random.uniform(-0.6, 0.8), random.uniform(0.005, 0.02)
    a, b = middles(0, 1, 20_000), middles(0, 1, 50)
    y = np.sin(k * a**3)[:, None] + b / 4
    if random.random() < 0.5:
        target = {"data": {"low": level - sd, "high": level + sd}, "error": "within"}
        log_likelihood = np.where(abs(y - level) <= sd, 0.0, -np.inf)
    else:
        target, log_likelihood = {"data": level, "error": "normal", "sd": sd}, stats.norm.logpdf(level, y, sd)
    exact = by_quadrature({"a": a, "b": b}, log_likelihood)
    return Case(models["roots"], {"parameters": {"k": k}}, {"y": target}, *exact)


def needles(random, _):
    """A wide normal mode and up to three narrow, tilted ones, in 1 to 5 dimensions. One residual holds them all."""
    dimensions, count = int(random.integers(1, 6)), int(random.integers(2, 5))
    # A narrow mode's standard deviations multiply to between 1e-7 and 1e-5 of the prior; 1e-5 to 1e-4 in one dimension.
    exponents = random.uniform(*{1: (-5, -4), 2: (-6, -5)}.get(dimensions, (-7, -5)), count - 1)
    sds = np.minimum([0.05, *10 ** (exponents / dimensions)], 0.05)
    weights, modes = random.dirichlet(np.ones(count)), []
    for sd in sds:
        tilt = random.choice([-1, 1], dimensions) * random.uniform(0, 0.9)
        covariance = sd**2 * (np.outer(tilt, tilt) + np.diag(1 - tilt**2))
        modes.append(stats.multivariate_normal(random.uniform(4.5 * sd, 1 - 4.5 * sd, dimensions), covariance))
    ceiling = logsumexp([mode.logpdf(mode.mean) for mode in modes]) + 1

    def misfit(**values):
        points = np.column_stack(list(values.values()))
        logs = [
            np.log(weight) + np.atleast_1d(mode.logpdf(points)) for weight, mode in zip(weights, modes, strict=True)
        ]
        return np.sqrt(2 * (ceiling - np.logaddexp.reduce(logs)))

    names, marginals = [f"x{i}" for i in range(dimensions)], {}
    for i, name in enumerate(names):
        grid = np.sort([x.mean[i] + sd * np.linspace(-5, 5, 201) for x, sd in zip(modes, sds, strict=True)], axis=None)
        marginals[name] = grid, stats.norm.cdf(grid[:, None], [x.mean[i] for x in modes], sds) @ weights
    parameters = {name: {"range": [0, 1]} for name in names}
    model = tbua.from_function(misfit, parameters=parameters, outcomes=["y"], vectorized=True)
    targets = {"y": {"data": 0, "error": "normal", "sd": 1}}
    return Case(validated(model), {}, targets, marginals, -ceiling - np.log(2 * np.pi) / 2)


def is_doubted(posterior):
    """Whether the report would warn of the fit."""
    checks = vars(posterior)
    return (
        max(posterior.r_hat.values()) >= R_HAT_LIMIT
        or min(posterior.ess.values()) < FEWEST_EFFECTIVE
        or np.ptp(posterior.log_evidences) > 2
        or not all(value for value in checks.values() if isinstance(value, bool))
    )


def judged(case, seed):
    settings = {**case.settings, "calibrate": {"targets": case.targets, "draws": DRAWS}}
    experiment, began = (
        build_experiment(case.model, name="m", settings=settings, sampling={"seed": seed}),
        time.process_time(),
    )
    posterior = fit(experiment, workers=1)
    seconds = time.process_time() - began
    distance = max(
        stats.kstest(np.interp(posterior.draws[name], *exact), "uniform").statistic
        for name, exact in case.marginals.items()
    )
    error = logsumexp(posterior.log_evidences) - np.log(len(posterior.log_evidences)) - case.log_evidence
    is_right = distance <= LARGEST_DISTANCE and abs(error) <= LARGEST_EVIDENCE_ERROR
    verdict = f"{'right' if is_right else 'wrong'}, {'warned' if is_doubted(posterior) else 'confident'}"
    return verdict, distance, error, sum(n for name, n in vars(posterior).items() if name.endswith("runs")), seconds


def main(count=100, first_seed=0):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in MODELS.items():
            Path(folder, f"{name}.yaml").write_text(text, encoding="utf-8")
        models = {name: load_model(Path(folder, f"{name}.yaml")) for name in MODELS}
        families, results = (cycle, needles, epidemic, roots, needles), defaultdict(list)
        for seed in range(first_seed, first_seed + count):
            family = families[seed % len(families)]
            results[family.__name__].append(row := judged(family(np.random.default_rng(seed), models), seed))
            print(
                "{:3} {:9} {:17} distance {:.3f}, evidence {:+.2f}, {:9,} runs, {:.1f} s".format(
                    seed, family.__name__, *row
                ),
                flush=True,
            )
    for name, rows in results.items():
        verdicts, _, _, runs, seconds = zip(*rows, strict=True)
        print(f"{name}: {dict(Counter(verdicts))}; {np.mean(runs):,.0f} runs and {np.mean(seconds):.1f} CPU s a fit")
    wrong = sum(row[0] == "wrong, confident" for rows in results.values() for row in rows)
    print(f"{wrong} of {count} fits are wrong without a warning.")
    return wrong


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
