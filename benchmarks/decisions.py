"""Optimal mixes against brute force, the coverage of EVSI's intervals, and what five budgets add to a fitted study.

python benchmarks/decisions.py mixes [--seeds 40]
python benchmarks/decisions.py evsi [--seeds 400] [--draws 2000]
python benchmarks/decisions.py ghana [--posterior FILE]    # FILE keeps the fit for the next time
"""

import argparse
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from tbua.analyses.calibration.fitting import fit, with_posterior
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.experiment import analyze_experiment
from tbua.analyses.optimisation.search import MixSearch, Surface
from tbua.calibration.storage import load_posterior, save_posterior
from tbua.readers.study.file import load_study
from tbua.sampling.designs import SLICES
from tbua.sampling.inputs import Resampling
from tbua.stats.economics.sample_information import SampleInformation

GHANA = Path(__file__).resolve().parents[1] / "config/fits/ghana.yaml"


def wells(centres: np.ndarray, depths: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Return the sum of six narrow wells, and a cost that curves, at points [variable, ...]."""
    loss = sum(-d * np.exp(-((point.T - c) ** 2).sum(axis=-1) / 0.025) for c, d in zip(centres, depths, strict=True))
    return np.array([loss, point[0] + (point[1:] ** 2).sum(axis=0)])


def mixes(seeds: int) -> None:
    grid = np.mgrid[0:1:501j, 0:1:501j].reshape(2, -1)
    for effort in (1, 3):
        losses = []
        for seed in range(seeds):
            random = np.random.default_rng(seed)
            function = partial(wells, random.random((6, 2)), random.uniform(1, 2, 6))
            surface, (loss, cost) = Surface(function, 1e-6), function(grid)
            search = MixSearch(surface, surface, 2, effort)
            for limit in (0.5, 1.0, 2.0):
                found, best = function(search.best(np.array([limit])).point), loss[cost <= limit].min()
                losses.append(1 - found[0] / best if found[1] <= limit else np.inf)
        hits = np.count_nonzero(np.array(losses) < 1e-4)
        print(f"effort {effort}: as good as a 501 x 501 grid in {hits} of {len(losses)}; worst loss {max(losses):.1%}")


def evsi(seeds: int, draws: int) -> None:
    """The gain is N(1000, 2000²), observed with SD 8,000. `noise` adds a part that the study cannot see."""
    resampling, sizes = Resampling(np.arange(draws) % SLICES, draws), np.array([2, 16, 100])
    spread = 2000**2 / np.sqrt(2000**2 + 8000**2 / sizes)
    exact = spread * stats.norm.pdf(1000 / spread) - 1000 * stats.norm.sf(1000 / spread)
    for noise in (0, 6000):
        found = np.empty((seeds, len(sizes), 3))
        for seed in range(seeds):
            random = np.random.default_rng(seed)
            effect = random.normal(1000, 2000, draws)
            information = SampleInformation(-(effect + random.normal(0, noise, draws))[None], effect, resampling)
            for place, size in enumerate(sizes):
                estimate, _ = information.of(partial(stats.norm, scale=8000 / np.sqrt(size)))
                found[seed, place] = estimate.value, estimate.low, estimate.high
        for size, truth, (value, low, high) in zip(sizes, exact, found.transpose(1, 2, 0), strict=True):
            covers = np.mean((low <= truth) & (truth <= high))
            print(
                f"noise {noise}, n = {size}: {value.mean():.1f} ± {value.std():.1f} ({truth:.1f}) covers {covers:.0%}"
            )


def ghana(stored: Path | None) -> None:
    (experiment,) = load_study(GHANA).experiments.values()
    if stored and stored.exists():
        posterior = load_posterior(stored)
    else:
        began, posterior = time.process_time(), fit(experiment, workers=1)
        print(f"the fit: {time.process_time() - began:.0f} s of CPU", flush=True)
        if stored:
            save_posterior(posterior, stored)
    experiment = with_posterior(experiment, posterior)
    for label, each in {"without": replace(experiment, problems=()), "with": experiment}.items():
        began, tables = time.process_time(), analyze_experiment(Ensemble(each, 1)).tables
        print(f"the analysis {label} the budgets: {time.process_time() - began:.0f} s of CPU", flush=True)
    print(tables["optima"][["limit", "gain", "extra_cost", "p_within", "note"]].to_string())
    print(tables["optimal_levers"][["limit", "lever", "value", "near_low", "near_high"]].to_string())
    print(tables["horizons"].query("chosen")[["horizon", "scenario", "lead", "lead_low"]].to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["mixes", "evsi", "ghana"])
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--posterior", type=Path)
    asked = parser.parse_args()
    with threadpool_limits(1):
        if asked.what == "mixes":
            mixes(asked.seeds or 40)
        elif asked.what == "evsi":
            evsi(asked.seeds or 400, asked.draws)
        else:
            ghana(asked.posterior)
