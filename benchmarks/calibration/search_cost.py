"""What the search for modes costs a fit that has only one, side by side with a release that has no search.

Usage: python benchmarks/calibration/search_cost.py RELEASE_PYTHON [STUDY_FILE...]

RELEASE_PYTHON is an interpreter with 5fc7e91 installed. The default study is a small TB model's. Times are the
processor's, on one core, as the mean of three seeds after a fit that compiles.
"""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from simulation_based import PRIORS, simulated_targets

from tbua.analyses.calibration.fitting import fit
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment, load_study

SEEDS = (1, 2, 3)


def small_tb():
    medians = {name: prior.median() for name, prior in PRIORS.items()}
    settings = {
        "duration": 10,
        "parameters": {"k": {"distribution": "loguniform", "range": [20, 500]}},
        "calibrate": {"targets": simulated_targets(**medians, random=np.random.default_rng(1))},
    }
    model = load_model(Path(__file__).with_name("small_tb.yaml"))
    return build_experiment(model, name="small_tb", settings=settings, sampling={})


def measure(study):
    """Print the mean runs and seconds of a fit."""
    (experiment,) = load_study(Path(study)).experiments.values() if study else [small_tb()]
    fit(experiment, workers=1)
    began = time.process_time()
    fits = [fit(replace(experiment, sampling=replace(experiment.sampling, seed=seed)), workers=1) for seed in SEEDS]
    runs = sum(count for found in fits for name, count in vars(found).items() if name.endswith("runs"))
    print(json.dumps([runs / len(SEEDS), (time.process_time() - began) / len(SEEDS)]))


def main(release, *studies):
    print("| Study | Runs before | Runs now | CPU s before | CPU s now | Ratio |\n|-|-:|-:|-:|-:|-:|")
    for study in studies or [""]:
        (runs_before, before), (runs, now) = (
            json.loads(subprocess.check_output([python, __file__, "--measure", study]))
            for python in (release, sys.executable)
        )
        name = Path(study).stem or "small_tb"
        print(f"| {name} | {runs_before:,.0f} | {runs:,.0f} | {before:.2f} | {now:.2f} | {now / before:.2f} |")


if __name__ == "__main__":
    measure(sys.argv[2]) if sys.argv[1] == "--measure" else main(*sys.argv[1:])
