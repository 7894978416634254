"""`p_leads` and `lead_lost_at` against brute force, and the coverage of intervals that stop when they are narrow.

    python benchmarks/robustness.py [--sets 1024] [--rows 512] [--seeds 200] [MODEL ...]

Brute force draws each set of uniform ranges with SciPy, and gives it a pick-and-freeze design of its own.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import qmc

from tbua.analyses.ensemble import Ensemble, sobol_design
from tbua.analyses.responses import responses_of
from tbua.analyses.robustness.tables import robustness_tables
from tbua.analyses.sensitivity.indices import sensitivity_tables
from tbua.analyses.sensitivity.settling import Settling
from tbua.analyses.sensitivity.sobol_stream import sobol_results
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
        covered = abs(ours - shares) <= own["p_leads_error"]
        print(
            f"{name} {outcome}: p_leads {ours[leader]:.2f}, brute force {shares[leader]:.2f}; largest gap "
            f"{abs(ours - shares).max():.3f}; {covered[shares > 0].sum()} of {(shares > 0).sum()} within their error; "
            f"at {factors[leader]:.2f} the leader has "
            f"{there[leader] / np.delete(there, leader).max():.2f} of its rival's index",
            flush=True,
        )


def coverage(seeds: int) -> None:
    """Print how often the default design's intervals hold the exact total indices: smooth, at a jump and in a tail."""
    a = np.array([0, 0.5, 3, 9])
    outcomes = {
        "g": "*".join(f"(abs(4*x{i} - 2) + {x})/(1 + {x})" for i, x in enumerate(a)),
        "jump": "(x0 - x1)/max(abs(x0 - x1), 1e-12)",
        "tail": "(x0*x1*x2)^4",
    }
    exact = {
        "g": _of_product(1 / (3 * (1 + a) ** 2)),
        "jump": np.full(2, 2 / 3),
        "tail": _of_product(np.full(3, 16 / 9)),
    }
    for name, totals in exact.items():
        parameters = {f"x{i}": {"value": 0.4 + i / 10, "range": [0, 1]} for i in range(len(totals))}
        with TemporaryDirectory() as folder:
            model = {"parameters": parameters, "outcomes": {"y": {"value": outcomes[name]}}}
            Path(folder, "model.yaml").write_text(json.dumps(model))
            Path(folder, "study.yaml").write_text("models: {m: {file: model.yaml}}")
            experiment = load_study(Path(folder, "study.yaml")).experiments["m"]
        held, responses = [], responses_of(Ensemble(experiment))
        for seed in range(seeds):
            ensemble = Ensemble(replace(experiment, sampling=replace(experiment.sampling, seed=seed)), 1)
            design = sobol_design(ensemble.experiment)
            total = sobol_results(ensemble, design, responses, grow=Settling(ensemble, design))[responses[0]].indices[1]
            held.append((total.low <= totals) & (totals <= total.high))
        print(
            f"coverage, {name}: {np.mean(held):.1%}; least for a parameter {np.mean(held, axis=0).min():.1%}",
            flush=True,
        )


def _of_product(variances: np.ndarray) -> np.ndarray:
    """Return the total indices of a product of independent factors with mean 1."""
    whole = np.prod(1 + variances)
    return variances * whole / (1 + variances) / (whole - 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=["andam2013", "gilbert2019_frequency", "andrawus2020"])
    parser.add_argument("--sets", type=int, default=1_024)
    parser.add_argument("--rows", type=int, default=512)
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    for entry in arguments.models:
        against_brute_force(entry, arguments.sets, arguments.rows)
    if arguments.seeds:
        coverage(arguments.seeds)
