"""Whole commands on the default study, against the usual script."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import peers
from SALib.analyze import sobol as salib_analyze
from SALib.sample import sobol as salib_sample
from workloads import ROOT, STUDY, shipped

from tbua.analyses.ensemble import designs
from tbua.readers.study.file import load_study

TIMED_RUNS = 400
COLD, CHANGED = "everything, with an empty kernel cache", "a changed range in one model"


def command_times(checkout=ROOT):
    """Seconds for each command of the tbua in `checkout`, on its own default study; and the results' megabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, cache = Path(scratch, "study"), Path(scratch, "cache")
        shutil.copytree(checkout / "config", folder / "config")
        environment = os.environ | {"TBUA_CACHE": str(cache), "PYTHONPATH": str(checkout)}

        def seconds(*arguments):
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", *arguments], cwd=folder, env=environment, check=True, capture_output=True
            )
            return time.perf_counter() - began

        # As an installation does.
        seconds("compileall", checkout / "tbua")
        snakemake = ["snakemake", "-s", checkout / "Snakefile", "--configfile", "config/config.yaml", "--cores", "8"]
        times = {COLD: seconds(*snakemake)}
        files = (path for path in (folder / "results").rglob("*") if path.is_file())
        times["the results, MB"] = sum(path.stat().st_size for path in files) / 1e6
        times["nothing to do"] = seconds(*snakemake)
        model = folder / "config/models/andrawus2020.yaml"
        before = model.read_text()
        model.write_text(before.replace("tau2: {value: 0.5, range: [0, 1]", "tau2: {value: 0.5, range: [0, 0.9]"))
        assert model.read_text() != before
        times[CHANGED] = seconds(*snakemake)
        times["tbua check of a model"] = min(seconds("tbua", "check", model) for _ in range(3))
        return times


def scipy_part(name, count):
    """Seconds for so many runs in this worker, with a plain setting: LSODA at 1e-7, read on 201 points."""
    work = shipped()[name]
    draws = work.draws(count).to_numpy()
    peers.scipy_peaks(work, "LSODA", 201, 1e-7, draws[:1])
    began = time.perf_counter()
    peers.scipy_peaks(work, "LSODA", 201, 1e-7, draws)
    return time.perf_counter() - began


def usual_script():
    """SALib, solve_ivp and joblib on the study's runs: a part of each is timed, and scaled."""
    total, all_runs, cores = 0.0, 0, joblib.cpu_count()
    with joblib.Parallel(cores) as parallel:
        for name, experiment in load_study(STUDY).experiments.items():
            scenarios, varying = 1 + len(experiment.scenarios), list(experiment.model.varying)
            runs = scenarios * sum(design.size for design in designs(experiment).values())
            part = max(parallel(joblib.delayed(scipy_part)(name, TIMED_RUNS // cores) for _ in range(cores)))
            problem = {"num_vars": len(varying), "names": varying, "bounds": [[0, 1]] * len(varying)}
            sample = salib_sample.sample(problem, experiment.sampling.sobol, calc_second_order=False, seed=1)
            began = time.perf_counter()
            salib_analyze.analyze(problem, np.exp(sample.sum(axis=1)), calc_second_order=False, seed=1)
            analyses = scenarios * (1 + len(experiment.model.outcomes))
            total += part * runs / TIMED_RUNS + (time.perf_counter() - began) * analyses / cores
            all_runs += runs
    return total, all_runs


def waits(turns=3):
    """Print each command's median time."""
    times = pd.DataFrame([command_times() for _ in range(turns)]).median()
    print("| Command | Seconds |\n|-|-:|")
    for name, taken in times.items():
        print(f"| {name} | {taken:.1f} |")
    print(f"\nA changed range over the cold time: {times[CHANGED] / times[COLD]:.2f}")
    seconds, runs = usual_script()
    print(f"The usual script on {runs:,} runs: {seconds:,.0f} s, {seconds / times[COLD]:.0f} times as long")
