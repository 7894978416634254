"""The CPU time of each step of a default-size study of 800 compartments, as a ratio to that of its runs."""

import argparse
import inspect
import os
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from r0_cost import write_model
from threadpoolctl import threadpool_limits
from workloads import Stratified

from tbua.analyses import experiment as analysis
from tbua.analyses.ensemble import Ensemble
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment
from tbua.report.figures import write_figures, write_summary
from tbua.report.formats.html import write_report
from tbua.report.view import ModelView
from tbua.results.model_results import save_draws, save_results

RUNS = "the runs"


class Clock:
    """A step's time leaves out that of the steps within it."""

    def __init__(self):
        self.seconds = Counter()

    def timed(self, step, function):
        def call(*arguments, **keywords):
            began = time.process_time() - self.seconds.total()
            result = function(*arguments, **keywords)
            self.seconds[step] += time.process_time() - self.seconds.total() - began
            return result

        return call


def steps_of_study(path, settings, sampling, folder):
    clock = Clock()
    model = clock.timed("reading", load_model)(path)
    experiment = clock.timed("reading", build_experiment)(model, name="large", settings=settings, sampling=sampling)
    ensemble = Ensemble(experiment, workers=1)
    clock.timed("deriving R0", ensemble.simulator.run)({}, outcomes=["R0"])
    clock.timed("compiling", ensemble.simulator.run)({})
    ensemble.runs = clock.timed(RUNS, ensemble.runs)
    with ExitStack() as patches:
        for name, step in inspect.getmembers(analysis, inspect.isfunction):
            patches.enter_context(patch.object(analysis, name, clock.timed(name, step)))
        results = analysis.analyze_experiment(ensemble)
    checksums = clock.timed("saving", save_draws)(results, folder / "draws")
    clock.timed("saving", save_results)(results, checksums, folder / "results.zip")
    clock.timed("figures", write_figures)(results, folder / "figures" / experiment.name)
    clock.timed("figures", write_summary)(folder / "figures", ModelView(results))
    clock.timed("report", write_report)([results], folder / "figures", {}, folder / "report.html")
    return clock.seconds


def large_study(kinds, sampling):
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        os.environ["TBUA_CACHE"] = str(Path(folder, "kernels"))
        dense = Stratified(200)
        studies = {
            "strains": (write_model(folder, 40), {"start": 2000, "duration": 36}),
            "dense": (dense.file, {"duration": dense.duration}),
        }
        for kind in kinds:
            seconds = steps_of_study(*studies[kind], sampling, Path(folder))
            print(f"\n| Step of `{kind}` | CPU, s | Over the runs |\n|-|-:|-:|")
            for step, spent in seconds.most_common():
                if spent > 0.001 * seconds[RUNS]:
                    print(f"| {step} | {spent:.1f} | {spent / seconds[RUNS]:.3f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=["strains", "dense"], default=["strains", "dense"])
    parser.add_argument("--sobol", type=int, help="fewer base rows, to save time; the ratios are then upper bounds")
    options = parser.parse_args()
    large_study(options.only, {"samples": {"sobol": options.sobol}} if options.sobol else {})
