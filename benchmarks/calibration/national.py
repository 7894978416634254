"""The shipped fits, with their convergence and times; and where a study's time goes.

Usage: python benchmarks/calibration/national.py fits [STUDY...]
       python benchmarks/calibration/national.py waits [STUDY_FILE...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from tbua.analyses.calibration.fitting import fit, with_posterior
from tbua.analyses.calibration.targets import target_tables
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.experiment import analyze_experiment
from tbua.calibration.predictions import Predictor
from tbua.pipeline.planning.plan import load_plan
from tbua.pipeline.store.fits import on_stored_fit
from tbua.pipeline.store.layout import ResultsLayout
from tbua.readers.study.file import load_study
from tbua.simulators.factory import simulator_for
from tbua.simulators.ode import simulate

ROOT = Path(__file__).parents[2]
FORECAST_YEARS = (2016, 2023)


def fitted(study, label):
    """Prints how the fit went, and returns its table of observations."""
    (experiment,) = load_study(study).experiments.values()
    wall, processor = time.perf_counter(), time.process_time()
    posterior = fit(experiment)
    print(
        f"{label}: R-hat {max(posterior.r_hat.values()):.3f}, least ESS {min(posterior.ess.values()):,.0f}, "
        f"{posterior.runs + posterior.search_runs:,} runs, "
        f"{time.process_time() - processor:.0f} CPU s, {time.perf_counter() - wall:.0f} s"
    )
    model = with_posterior(experiment, posterior).model
    predictor = Predictor(model, simulator_for(model, experiment.timeline), experiment.calibration.targets)
    tables = target_tables(predictor, posterior.draws, posterior.best, 1)
    print(tables["fit_targets"][["target", "offset", "note"]].round(2).to_string(index=False, header=False), flush=True)
    return tables["fit"].assign(inside=~tables["fit"]["codes"].str.contains("_band"))


def fits(*names):
    for name in names or ("nigeria", "ethiopia", "ghana", "andrawus2020_nigeria"):
        table = fitted(ROOT / f"config/fits/{name}.yaml", name)
        print(f"{table['inside'].sum()} of {len(table)} observations are in the 95% predictive band.\n", flush=True)


def waits(*files):
    """`tbua run` with an empty kernel cache. Each job's time is from its log; some jobs overlap."""
    for file in files or ("config/national.yaml", "config/fits/ghana.yaml"):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "config", Path(folder, "config"))
            began, environment = time.perf_counter(), os.environ | {"TBUA_CACHE": str(Path(folder, "cache"))}
            command = [sys.executable, "-m", "tbua", "run", file]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            print(f"{file}: {time.perf_counter() - began:.1f} s from file to report\n")
            study = load_study(Path(folder, file))
            layout, (experiment,) = ResultsLayout(Path(folder, study.outdir)), study.experiments.values()
            print("| Job | Seconds | Processor seconds |\n|-|-:|-:|")
            for log in sorted(map(layout.log, load_plan(layout.plan).jobs), key=lambda log: log.stat().st_mtime):
                wall, processor = re.findall(r"seconds: (\S+)", log.read_text(encoding="utf-8"))
                print(f"| {log.stem} | {float(wall):.1f} | {float(processor):.1f} |")
            share = share_of_runs(on_stored_fit(experiment, layout) if experiment.calibration else experiment)
            print(f"\nRuns take {share:.0%} of the analysis, when it is made again here.\n", flush=True)


def share_of_runs(experiment):
    in_parts, seconds = simulate.in_parts, []

    def timed(*arguments, **options):
        began = time.perf_counter()
        in_parts(*arguments, **options)
        seconds.append(time.perf_counter() - began)

    began = time.perf_counter()
    with patch.object(simulate, "in_parts", timed):
        analyze_experiment(Ensemble(experiment))
    return sum(seconds) / (time.perf_counter() - began)


if __name__ == "__main__":
    {"fits": fits, "waits": waits}[sys.argv[1] if sys.argv[1:] else "fits"](*sys.argv[2:])
