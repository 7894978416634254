"""What reading more from a run costs: many times, outcomes, observations and scenarios."""

import multiprocessing
import os
import re
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from workloads import ROOT, Workload, shipped

import tbua
from tbua.analyses.calibration.fitting import fitted_parameters
from tbua.analyses.calibration.scoring import Scorer
from tbua.analyses.ensemble import Ensemble
from tbua.model.study import BASELINE
from tbua.readers.study.file import load_study

RUNS, TIMES, YEARS = 20_000, 51, 50
SEIR = {
    "format": 1,
    "compartments": dict.fromkeys("SEIR", "People"),
    "flows": {
        "infection": "S -> E; beta*S*I/(S + E + I + R)",
        "onset": "E -> I; sigma*E",
        "recovery": "I -> R; gamma*I",
        "waning": "R -> S; 0.1*R",
    },
    "initial": {"S": 1e5, "E": 10, "I": 10, "R": 10},
    "parameters": {name: {"value": x, "range": "25%"} for name, x in {"beta": 2, "sigma": 1, "gamma": 0.5}.items()},
}


def processor_seconds(function):
    began = time.process_time()
    function()
    return time.process_time() - began


def many_times():
    def costs(work):
        model, draws, times = tbua.load_model(work.file), work.draws(RUNS), np.linspace(0, work.duration, TIMES)
        calls = (
            partial(tbua.evaluate, model, draws, duration=work.duration, workers=1),
            partial(tbua.simulate, model, draws, times=times, workers=1),
        )
        return np.min([list(map(processor_seconds, calls)) for _ in range(4)], axis=0) / RUNS

    print(f"| Model | `evaluate`, µs a run | `simulate` at {TIMES} times | Ratio |\n|-|-:|-:|-:|")
    for name in "andrawus2020", "gilbert2019", "kitaro2024":
        once, often = costs(shipped()[name])
        print(f"| {name} | {once * 1e6:.1f} | {often * 1e6:.1f} | {often / once:.1f} |", flush=True)


def national_runs():
    """Runs of the national model under the priors of a fit."""
    (experiment,) = load_study(ROOT / "config/fits/ghana.yaml").experiments.values()
    simulator, random = Ensemble(experiment, 1).simulator, np.random.default_rng(1)
    scorer = Scorer.of(experiment, fitted_parameters(experiment), simulator)

    def costs(count):
        unit = random.random((2, count, len(scorer.names)))
        runs = (partial(simulator.run, scorer.draws(unit[1]), x) for x in (BASELINE, *experiment.scenarios[-2:]))
        return [processor_seconds(call) / count for call in (partial(scorer.score, unit[0]), *runs)]

    names = "in the fit", "of the baseline", "of a first scenario", "of each later one"
    for name, seconds in zip(names, np.min([costs(count) for count in (8, 500, 500, 500)], axis=0), strict=True):
        print(f"A run {name}: {seconds * 1e6:.0f} µs")


def outcomes(folder, kind, count):
    """A call that gives `count` outcomes of one kind, each in its own window."""
    edges = np.linspace(0, YEARS, count + 1).tolist()
    quantity = {"cumulative": "onset", "peak": "I", "final": "I"}[kind]
    listed = {f"x{i}": {kind: quantity, "from": edges[i], "to": edges[i + 1]} for i in range(count)}
    (file := folder / "model.yaml").write_text(yaml.safe_dump(SEIR | {"outcomes": listed}, sort_keys=False))

    draws = Workload("", file, YEARS).draws(RUNS)
    return lambda: tbua.evaluate(tbua.load_model(file), draws, duration=YEARS, workers=1)


def observations(folder, kind, count):
    """A call that scores a fit's runs against `count` observations."""
    (folder / "model.yaml").write_text(yaml.safe_dump(SEIR | {"outcomes": {"top": {"peak": "I"}}}, sort_keys=False))
    rows = "".join(f"{YEARS * i / count},5000\n" for i in range(count))
    (folder / "data.csv").write_text(f"time,value\n{rows}")
    target = {"quantity": "onset", "data": {"file": "data.csv"}, "error": "lognormal", "sd": 0.5}
    target |= {"over": YEARS / count} if kind == "totals" else {}
    entry = {"file": "model.yaml", "duration": YEARS, "calibrate": {"targets": {"cases": target}}}
    (file := folder / "study.yaml").write_text(yaml.safe_dump({"format": 1, "models": {"seir": entry}}))

    def call():
        (experiment,) = load_study(file).experiments.values()
        scorer = Scorer.of(experiment, fitted_parameters(experiment), Ensemble(experiment, 1).simulator)
        scorer.score(np.random.default_rng(1).random((RUNS, len(scorer.names))))

    return call


def cost(shared_cache, case, kind, count):
    """The processor seconds of a case, and the most memory of its process, which has run another model first."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(shutil.copytree(shared_cache, Path(name, "cache")))
        call = case(Path(name), kind, count)
        return processor_seconds(call), peak_mb()


def peak_mb():
    """Linux's count for this process alone; `getrusage` starts from the parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def warm_up(cache):
    os.environ["TBUA_CACHE"] = str(cache)
    tbua.evaluate(tbua.load_model(shipped()["andrawus2020"].file), duration=1)


def ten_times():
    """Each case has a new process, and a cache with only the code that all models share, so compiling counts."""
    cases = [(outcomes, kind, 20) for kind in ("cumulative", "peak", "final")]
    cases += [(observations, kind, 200) for kind in ("values", "totals")]
    print("| Case | Count | s | MB | Ten times as many: s | MB | Ratio of times | Of memory |\n|-" + "|-:" * 7 + "|")
    processes = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with tempfile.TemporaryDirectory() as cache, processes as pool:
        pool.apply(warm_up, (cache,))
        for case, kind, count in cases:
            (s, mb), (more_s, more_mb) = (pool.apply(cost, (cache, case, kind, n)) for n in (count, 10 * count))
            cells = (
                f"{count} | {s:.2f} | {mb:.0f} | {more_s:.2f} | {more_mb:.0f} | {more_s / s:.1f} | {more_mb / mb:.1f}"
            )
            print(f"| {case.__name__}, {kind} | {cells} |", flush=True)
