"""Effective posterior draws a second on lynx and hare: tbua against CmdStan, on one core, compiling aside.

Usage: CMDSTAN=... python benchmarks/calibration/against_stan.py FOLDER [BUILD_FOLDER]

FOLDER is that of lynx_hare.py. conda-forge's `cmdstan` sets CMDSTAN when its environment is active. Stan's program
takes minutes to compile, and is kept if BUILD_FOLDER is given.

Both give 4,000 draws, and are judged by their processor time, warm-up or tempering included, and by ArviZ's bulk
effective size of the worst parameter. Stan has one chain, which starts at the posterior's mean, the loosest tolerance
that keeps its error within 1e-6, and the best of the settings below. tbua starts from the priors, and has no settings.
"""

import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from lynx_hare import settings
from scipy.integrate import solve_ivp

import tbua
from tbua.analyses.calibration.fitting import fit
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

HERE = Path(__file__).parent
DRAWS, ERROR, MEAN_WITHIN = 4000, 1e-6, 0.15
TOLERANCES = (1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8)
SEARCH_SEEDS, SEEDS, STAN_EVERY = (101, 102), range(1, 41), 5


class Setting(NamedTuple):
    solver: str = "rk45"
    metric: str = "diag_e"
    warmup: int = 1000
    acceptance: float = 0.8


# One at a time, from Stan's defaults.
CHOICES = {"metric": ["dense_e"], "solver": ["ckrk"], "warmup": [500, 300, 150], "acceptance": [0.7, 0.6]}


class Stan:
    def __init__(self, data, reference, folder):
        self.data, self.reference, self.folder = data, reference, folder
        source = shutil.copy2(HERE / "lynx_hare.stan", folder)
        self.program = Path(source).with_suffix("")
        flags = ["STANCFLAGS=--O1", "STAN_NO_RANGE_CHECKS=true", "CXXFLAGS_OPTIM=-march=native"]
        subprocess.run(["make", "-C", os.environ["CMDSTAN"], *flags, self.program], check=True, capture_output=True)
        (folder / "start.json").write_text(json.dumps({name: x["mean"] for name, x in reference.items()}))
        self.tolerances = {solver: self.loosest(solver) for solver in ("rk45", "ckrk")}

    def run(self, setting, tolerance, seed, draws=DRAWS, print_errors=False):
        given = {"cash_karp": int(setting.solver == "ckrk"), "tolerance": tolerance, "print_errors": int(print_errors)}
        (self.folder / "data.json").write_text(json.dumps({"N": len(self.data), **self.data.to_dict("list"), **given}))
        arguments = (
            f"sample num_samples={draws} num_warmup={setting.warmup} adapt delta={setting.acceptance} algorithm=hmc "
            f"metric={setting.metric} data file=data.json init=start.json random seed={seed} output refresh=0"
        )
        command = [self.program, *arguments.split()]
        return subprocess.run(command, cwd=self.folder, check=True, capture_output=True, text=True).stdout

    def loosest(self, solver):
        for tolerance in TOLERANCES:
            printed = self.run(Setting(solver, "dense_e", 150), tolerance, 1, 50, print_errors=True)
            worst = max(map(float, re.findall(r"solver error (\S+)", printed)[-128:]))
            if worst <= ERROR:
                print(f"Stan's {solver} has an error of {worst:.1e} at a tolerance of {tolerance:g}.", flush=True)
                return tolerance
        raise SystemExit(f"No tolerance is tight enough for {solver}.")

    def timed(self, setting, seed):
        """The least effective size, and the seconds. A chain that misses the posterior has no effective draws."""
        began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        self.run(setting, self.tolerances[setting.solver], seed)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began
        draws = pd.read_csv(self.folder / "output.csv", comment="#")
        least = min(float(array_stats.ess(draws[name].to_numpy()[None])) for name in self.reference)
        return least * agrees(draws, self.reference), seconds

    def best_setting(self):
        speeds, best = {}, Setting()

        def speed(setting):
            if setting not in speeds:
                speeds[setting] = rate([self.timed(setting, seed) for seed in SEARCH_SEEDS])
                print(f"{setting}: {speeds[setting]:,.0f} a second", flush=True)
            return speeds[setting]

        for key, values in CHOICES.items():
            best = max([best, *(best._replace(**{key: value}) for value in values)], key=speed)
        return best


def agrees(draws, reference):
    return all(abs(draws[name].mean() - x["mean"]) < MEAN_WITHIN * x["sd"] for name, x in reference.items())


def rate(results):
    effective, seconds = np.sum(results, axis=0)
    return effective / seconds


def solver_error(draws, times):
    """tbua's worst relative error on 128 draws of the posterior, against SciPy."""
    table = pd.DataFrame(draws).drop(columns=["sigma_hare", "sigma_lynx"])[:128]
    found = tbua.simulate(tbua.load_model(HERE / "lynx_hare.yaml"), table, times=times)[["H", "L"]].to_numpy()

    def exact(p):
        def slopes(_, y):
            return (p.alpha - p.beta * y[1]) * y[0], (p.delta * y[0] - p.gamma) * y[1]

        return solve_ivp(slopes, (0, times[-1]), [p.hare0, p.lynx0], "DOP853", times, rtol=1e-12, atol=1e-12).y.T

    return abs(found / np.vstack([exact(p) for p in table.itertuples()]) - 1).max()


def compare(folder, build):
    data = pd.read_csv(folder / "lynx_hare.csv")
    reference = json.loads((folder / "lynx_hare_reference.json").read_text())["parameters"]
    stan, model = Stan(data, reference, build), load_model(HERE / "lynx_hare.yaml")
    best = stan.best_setting()

    def fitted(seed):
        experiment = build_experiment(model, name="lynx_hare", settings=settings(folder), sampling={"seed": seed})
        began = time.process_time()
        return fit(experiment, workers=1), time.process_time() - began

    print(f"tbua has an error of {solver_error(fitted(0)[0].draws, data['t'].to_numpy()):.1e}.", flush=True)
    # They take turns, so that a busy machine slows both.
    results, means = {"tbua": [], f"Stan, {best}": [], f"Stan, {Setting()}": []}, []
    ours, tuned, default = results.values()
    for seed in SEEDS:
        found, seconds = fitted(seed)
        ours.append((min(found.ess.values()) * agrees(found.draws, reference), seconds))
        means.append([found.draws[name].mean() / x["sd"] for name, x in reference.items()])
        if seed % STAN_EVERY == 0:
            tuned.append(stan.timed(best, seed))
        if seed % (4 * STAN_EVERY) == 0:
            default.append(stan.timed(Setting(), seed))
    print("\n| Sampler | Least effective size | Seconds | A second | tbua's over it |\n|-|-:|-:|-:|-:|")
    for name, own in results.items():
        effective, seconds = np.mean(own, axis=0)
        print(f"| {name} | {effective:,.0f} | {seconds:.2f} | {rate(own):,.0f} | {rate(ours) / rate(own):.1f} |")
    variances = np.var(means, axis=0, ddof=1)
    print(
        f"\nThe spread of tbua's means between {len(SEEDS)} seeds is that of {1 / variances.mean():,.0f} independent "
        f"draws; by parameter, of {1 / variances.max():,.0f} to {1 / variances.min():,.0f}, "
        f"each with a standard error of {np.sqrt(2 / (len(SEEDS) - 1)):.0%}."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(sys.argv[1]).resolve(), Path(sys.argv[2] if sys.argv[2:] else scratch).resolve())
