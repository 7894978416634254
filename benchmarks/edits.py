"""Edit a study again and again, and check after each rerun that its files are those of a cold run, byte for byte.

python benchmarks/edits.py --seeds 0 1 2 --edits 8
"""

import argparse
import json
import os
import random
import shutil
import tempfile
from pathlib import Path
from unittest import mock

from tbua.pipeline.jobs.running import run_job
from tbua.pipeline.planning.plan import save_plan
from tbua.pipeline.planning.planner import make_plan, read_study
from tbua.pipeline.store.cleanup import forget_broken_work, remove_stale
from tbua.pipeline.store.layout import STUDY_VARIABLE, ResultsLayout, encode_path
from tbua.pipeline.store.publishing import is_published

MODEL = """\
format: 1
title: An epidemic
time_unit: year
equations:
  dS/dt: mu*1000 - beta*S*I/1000 - mu*S
  dI/dt: beta*S*I/1000 - (gamma + mu)*I
infected: [I]
new_infections:
  I: beta*S*I/1000
initial: {S: 990, I: 10}
parameters:
  beta: {value: 3, range: [2, 4], label: Contact rate, unit: 1/year}
  gamma: {value: 1, range: [0.5, 1.5], label: Recovery rate, lever: true}
  mu: {value: 0.02, range: [0.01, 0.03], label: Death rate, source: A guess}
outcomes:
  cases: {cumulative: beta*S*I/1000, label: Cases, unit: people}
"""
STUDY = """\
format: 1
seed: 7
samples: {lhs: 200, sobol: 128}
models:
  sir:
    file: model.yaml
    duration: 10
    scenarios:
      faster: {gamma: gamma + 0.5}
    figures:
      course: {title: The course, show: [I]}
"""
OPTIMUM = "{mix: {minimise: cases, levers: {gamma: [0.5, 3]}}}"
# Each is made, or undone if it has been made.
EDITS = {
    "title": ("model.yaml", "An epidemic", "Measles"),
    "parameter's label": ("model.yaml", "Contact rate", "Contacts"),
    "lever's label": ("model.yaml", "Recovery rate", "Cure rate"),
    "parameter's unit": ("model.yaml", "1/year", "per year"),
    "source": ("model.yaml", "A guess", "Table 1"),
    "outcome's label": ("model.yaml", "label: Cases", "label: Infections"),
    "outcome's unit": ("model.yaml", "unit: people", "unit: persons"),
    "time unit": ("model.yaml", "time_unit: year", "time_unit: month"),
    "lever": ("model.yaml", "lever: true", "lever: false"),
    "comment": ("model.yaml", "format: 1", "# A comment\nformat: 1"),
    "range": ("model.yaml", "[2, 4]", "[2, 5]"),
    "nominal value": ("model.yaml", "value: 3,", "value: 3.5,"),
    "figure's title": ("study.yaml", "The course", "The outbreak"),
    "scenario's name": ("study.yaml", "faster:", "sooner:"),
    "scenario": ("study.yaml", "    figures:", "      fewer: {beta: 0.5*beta}\n    figures:"),
    "timed scenario": ("study.yaml", "    scenarios:\n", "    scenarios:\n      late: {gamma: {to: 2, start: 2}}\n"),
    "Sobol size": ("study.yaml", "200, sobol: 128}", "200 }"),
    "optimum": ("study.yaml", "    duration: 10\n", f"    duration: 10\n    optimise: {OPTIMUM}\n"),
}


def create(folder):
    folder.mkdir(parents=True)
    (folder / "model.yaml").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY)
    return folder


def edit(folder, name):
    file, old, new = EDITS[name]
    text = (folder / file).read_text()
    (folder / file).write_text(text.replace(new, old) if new in text else text.replace(old, new))
    assert (folder / file).read_text() != text


def run(folder, outdir="results", tables_only=False, threads=1):
    """Do the study's missing jobs in this process, as the workflow would. Return what each says that it did."""
    layout, study = ResultsLayout(folder / outdir), folder / "study.yaml"
    plan = make_plan(*read_study(study), layout)
    forget_broken_work(plan, layout, [job for job in plan.publishers() if not is_published(layout, job)])
    remove_stale(plan, layout)
    save_plan(plan, layout.plan)
    layout.provenance.write_text(json.dumps(plan.provenance))
    layout.logs.mkdir(exist_ok=True)
    jobs = [*(model.analysis for model in plan.models), plan.tables]
    jobs += [] if tables_only else [*(model.figures for model in plan.models), plan.summary, plan.report]
    done = {}
    with mock.patch.dict(os.environ, {STUDY_VARIABLE: encode_path(study)}):
        for job in jobs:
            if not (layout.done(job).exists() or layout.results(job).exists()):
                assert run_job(str(layout.outdir), job, str(threads)) == 0, layout.log(job).read_text()
                done[job.partition("-")[0]] = layout.log(job).read_text().partition("\n")[0]
    return done


def differences(folder, tables_only=False):
    """Return the files in which the results differ from those of a cold run, which has two threads."""
    run(folder, "cold", tables_only, threads=2)
    warm, cold = (_published(folder / outdir) for outdir in ("results", "cold"))
    shutil.rmtree(folder / "cold")
    assert cold
    return sorted(name for name in warm.keys() | cold.keys() if warm.get(name) != cold.get(name))


def _published(outdir):
    names = (path.relative_to(outdir) for path in outdir.rglob("*") if path.is_file())
    return {str(name): (outdir / name).read_bytes() for name in names if name.parts[0] not in ("store", "logs")}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--edits", type=int, default=len(EDITS), help="for each seed")
    options, wrong = parser.parse_args(), 0
    for seed in options.seeds:
        with tempfile.TemporaryDirectory() as scratch:
            folder = create(Path(scratch, "study"))
            print(f"Seed {seed}, cold: {run(folder)}")
            for name in random.Random(seed).sample(list(EDITS), options.edits):
                edit(folder, name)
                done, differing = run(folder), differences(folder)
                wrong += bool(differing)
                print(f"  {name}: {done.get('analyze')}, {done.get('figures')}; differing: {differing}", flush=True)
    raise SystemExit(wrong)


if __name__ == "__main__":
    main()
