"""`p_leads` and `lead_lost_at` against brute force, and the coverage of intervals that stop when they are narrow.

    python benchmarks/robustness.py [--sets 256] [--rows 512] [--seeds 200] [MODEL ...]

Brute force draws each set of uniform ranges with SciPy, and gives it a pick-and-freeze design of its own.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import tbua
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.robustness.tables import robustness_tables
from tbua.analyses.sensitivity.indices import sensitivity_tables
from tbua.readers.study.file import load_study

STUDY = Path(__file__).parents[1] / "config" / "config.yaml"


def variances(ensemble: Ensemble, factors: np.ndarray, rows: int, seed: int) -> dict[str, np.ndarray]:
    """Return each outcome's total variances, by parameter, with the widths multiplied."""
    model, k = ensemble.experiment.model, len(factors)
    assert all(x.kind == "uniform" for x in model.varying.values())
    low, high, least, most = np.array([(x.low, x.high, *model.parameters[n].valid) for n, x in model.varying.items()]).T
    middle, half = (low + high) / 2, factors * (high - low) / 2
    low, high = np.maximum(middle - half, least), np.minimum(middle + half, most)
    a, b = (low + unit * (high - low) for unit in np.hsplit(qmc.Sobol(2 * k, rng=seed).random(rows), 2))
    points = np.concatenate([a, *(np.where(np.arange(k) == i, b, a) for i in range(k))])
    runs = ensemble.simulator.run(dict(zip(model.varying, points.T.copy(), strict=True)))
    outputs = runs.values.reshape(len(runs.names), k + 1, rows)
    return dict(zip(runs.names, np.nanmean((outputs[:, 1:] - outputs[:, :1]) ** 2, axis=2), strict=True))


def against_brute_force(name: str, sets: int, rows: int) -> None:
    ensemble = Ensemble(replace(load_study(STUDY, only=name).experiments[name], scenarios=(), over_time={}))
    table, k = robustness_tables(ensemble, sensitivity_tables(ensemble))["robustness"], ensemble.inputs.dimensions
    all_factors = 2 ** (2 * qmc.Sobol(k, rng=0).random(sets) - 1)
    found = [variances(ensemble, factors, rows, seed) for seed, factors in enumerate(all_factors)]
    for outcome, own in table[~table["codes"].str.contains("rescaled")].groupby("outcome", sort=False):
        shares = np.bincount([x[outcome].argmax() for x in found], minlength=k) / sets
        leader, ours = int(own["codes"].str.contains("leader").argmax()), own["p_leads"].to_numpy()
        factors = np.where(np.arange(k) == leader, own["lead_lost_at"].fillna(1).iloc[leader], 1.0)
        there = variances(ensemble, factors, 16 * rows, 0)[outcome]
        print(
            f"{name} {outcome}: p_leads {ours[leader]:.2f}, brute force {shares[leader]:.2f}; largest gap "
            f"{abs(ours - shares).max():.3f}; at {factors[leader]:.2f} the leader has "
            f"{there[leader] / np.delete(there, leader).max():.2f} of its rival's index",
            flush=True,
        )


def coverage(seeds: int) -> None:
    """Print how often default intervals hold the exact total indices of Sobol's g function and of a jump."""
    a = np.array([0, 0.5, 3, 9, 99])
    parts = 1 / (3 * (1 + a) ** 2)
    exact = {"g": parts * np.prod(1 + parts) / (1 + parts) / (np.prod(1 + parts) - 1), "jump": np.full(2, 2 / 3)}

    def f(**x: np.ndarray) -> dict[str, np.ndarray]:
        values = np.array(list(x.values()))
        g = np.prod((abs(4 * values - 2) + a[:, None]) / (1 + a[:, None]), axis=0)
        return {"g": g, "jump": 1.0 * (values[0] > values[1])}

    parameters = {f"x{i}": {"value": 0.4, "range": [0, 1]} for i in range(len(a))}
    model, held = tbua.from_function(f, parameters, list(exact), vectorized=True), {name: [] for name in exact}
    for seed in range(seeds):
        table = tbua.analyze(model, seed=seed, lhs=100, methods=["sobol"], range_factor=1).indices
        for name, totals in exact.items():
            own = table[(table["outcome"] == name) & (table["method"] == "sobol_total")].head(len(totals))
            held[name].append((own["ci_low"] <= totals) & (totals <= own["ci_high"]))
    for name, found in held.items():
        print(f"coverage, {name}: {np.mean(found):.1%}; least for a parameter {np.mean(found, axis=0).min():.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=["andam2013", "gilbert2019_frequency", "andrawus2020"])
    parser.add_argument("--sets", type=int, default=256)
    parser.add_argument("--rows", type=int, default=512)
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    for entry in arguments.models:
        against_brute_force(entry, arguments.sets, arguments.rows)
    if arguments.seeds:
        coverage(arguments.seeds)
