"""The lynx and hare posterior against Stan's reference draws, over 20 seeds.

Usage: python benchmarks/calibration/lynx_hare.py FOLDER, where FOLDER has posteriordb's data as `lynx_hare.csv`
(t, hare, lynx) and the reference's means and sds as `lynx_hare_reference.json`.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from tbua.analyses.calibration.fitting import fit
from tbua.calibration.smc.evidence import pooled
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

SEEDS = range(1, 21)
MEAN_WITHIN, SD_WITHIN = 0.1, 0.1


def settings(folder):
    species = {"hare": "H", "lynx": "L"}
    targets = {
        name: {
            "quantity": compartment,
            "data": {"file": str(folder / "lynx_hare.csv"), "time": "t", "value": name},
            "error": "lognormal",
            "sd": f"sigma_{name}",
        }
        for name, compartment in species.items()
    }
    errors = {f"sigma_{name}": {"distribution": "lognormal", "meanlog": -1, "sdlog": 1} for name in species}
    return {"duration": 20, "parameters": errors, "calibrate": {"targets": targets}}


def main(folder):
    reference = json.loads((folder / "lynx_hare_reference.json").read_text())["parameters"]
    model, passed = load_model(Path(__file__).with_suffix(".yaml")), 0
    print("seed  worst mean (sds)  worst sd  R-hat  least ESS  log evidence       runs  failed  CPU s")
    for seed in SEEDS:
        began = time.process_time()
        found = fit(build_experiment(model, name="lynx_hare", settings=settings(folder), sampling={"seed": seed}))
        means = max(abs(found.draws[name].mean() - x["mean"]) / x["sd"] for name, x in reference.items())
        sds = max(abs(found.draws[name].std(ddof=1) / x["sd"] - 1) for name, x in reference.items())
        passed += means < MEAN_WITHIN and sds < SD_WITHIN
        print(
            f"{seed:4} {means:17.3f} {sds:9.1%} {max(found.r_hat.values()):6.3f} {min(found.ess.values()):10,.0f}"
            f" {pooled(np.array(found.log_evidences))[0]:13.2f}"
            f" {found.runs + found.search_runs:10,} {sum(found.failures.values()):7,}"
            f" {time.process_time() - began:6.1f}",
            flush=True,
        )
    print(f"{passed} of {len(SEEDS)} seeds have each mean within {MEAN_WITHIN} sd and each sd within {SD_WITHIN:.0%}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[3] / "shared/data/posteriors"))
