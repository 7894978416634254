"""Edit a study again and again, and check after each rerun that its files are those of a cold run, byte for byte.

python benchmarks/edits.py [--studies small fitted] [--seeds 0 1 2] [--edits 8] [--tables]
"""

import argparse
import json
import os
import random
import shutil
import tempfile
from itertools import product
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
SMALL = {"model.yaml": MODEL, "study.yaml": STUDY}
# Each is made, or undone if it has been made.
SMALL_EDITS = {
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
    "equation": ("model.yaml", "(gamma + mu)*I", "(gamma + 2*mu)*I"),
    "initial value": ("model.yaml", "I: 10}", "I: 20}"),
    "outcome": ("model.yaml", "outcomes:\n", "outcomes:\n  top: {peak: I}\n"),
    "outcome's period": ("model.yaml", "{cumulative:", "{from: 1, cumulative:"),
    "main outcome": ("model.yaml", "S*I/1000, ", "S*I/1000, main: true, "),
    "goal": ("study.yaml", "    file: model.yaml\n", "    goals: {few: cases < 1000}\n    file: model.yaml\n"),
    "seed": ("study.yaml", "seed: 7", "seed: 8"),
    "scenario's value": ("study.yaml", "gamma + 0.5", "gamma + 0.7"),
    "figure's title": ("study.yaml", "The course", "The outbreak"),
    "scenario's name": ("study.yaml", "faster:", "sooner:"),
    "scenario": ("study.yaml", "    figures:", "      fewer: {beta: 0.5*beta}\n    figures:"),
    "timed scenario": ("study.yaml", "    scenarios:\n", "    scenarios:\n      late: {gamma: {to: 2, start: 2}}\n"),
    "Sobol size": ("study.yaml", "200, sobol: 128}", "200 }"),
    "optimum": ("study.yaml", "    duration: 10\n", f"    duration: 10\n    optimise: {OPTIMUM}\n"),
}

# Two strains, fitted for each place and pooled, with costs.
FITTED = {
    "model.yaml": """\
format: 1
time_unit: year
compartments: {S: Susceptible, I: Plain, J: Resistant}
tables:
  pace(t): {file: pace.csv}
flows:
  plain: S -> I; beta*S*I/1000
  resistant: S -> J; 0.8*beta*S*J/1000
  cure: I -> S; pace*gamma*I
  slow_cure: J -> S; gamma*J
infected: [I, J]
new_infections: [plain, resistant]
disease_free: {S: 1000}
strains: {first: [I], second: [J]}
invasion: []
initial: {S: 980, I: 10, J: 10}
parameters:
  beta: {value: 2, range: [1.5, 3]}
  gamma: {value: 1, range: [0.8, 1.2]}
  price: {value: 3, range: [2, 4]}
outcomes:
  illness: {cumulative: I + J}
  costs: {cumulative: 100*price*gamma, unit: US$}
""",
    "study.yaml": """\
format: 1
samples: {lhs: 100}
methods: [prcc]
compare:
  pooled: {models: place}
models:
  place:
    for_each: {town: [north, south]}
    file: model.yaml
    duration: 4
    range_factor: 1
    scenarios: {faster: {gamma: gamma + 0.5}}
    economics: {cost: costs, health: illness, willingness_to_pay: 2}
    calibrate:
      draws: 100
      until: 2.5
      targets:
        ill: {quantity: I, data: {file: cases.csv, rows: {town: $town}}, error: within, label: Patients}
""",
    "pace.csv": "time,value\n0,1\n4,1.2\n",
    "cases.csv": """\
town,time,low,high
north,2,40,120
north,3,90,300
south,2,60,200
east,2,30,150
far,2,5000,6000
""",
}
FITTED_EDITS = {
    "target's name": ("study.yaml", "ill: {", "sick: {"),
    "target's label": ("study.yaml", "Patients", "Cases seen"),
    "entry's name": ("study.yaml", " place", " region"),
    "compartment's label": ("model.yaml", "J: Resistant", "J: Hard to cure"),
    "datum": ("cases.csv", "40,120", "40,130"),
    "datum set aside": ("cases.csv", "north,3,", "north,3.5,"),
    "time table": ("pace.csv", "1.2", "1.4"),
    "cost": ("model.yaml", "100*price", "300*price"),
    "price": ("model.yaml", "[2, 4]", "[2, 5]"),
    "willingness to pay": ("study.yaml", "pay: 2", "pay: 0.1"),
    "strain's name": ("model.yaml", "second: [J]", "other: [J]"),
    "strain's invasion": ("model.yaml", "invasion: []", "# invasion: all"),
    "list of places": ("study.yaml", "[north, ", "[east, north, "),
    "place that cannot be fitted": ("study.yaml", "south]", "south, far]"),
    "comparison's name": ("study.yaml", "  pooled:", "  together:"),
    "timed scenario": ("study.yaml", "scenarios: {", "scenarios: {late: {gamma: {to: 2, start: 3}}, "),
    "chance": ("study.yaml", "    duration: 4\n", "    duration: 4\n    stochastic: true\n"),
}
STUDIES = {"small": (SMALL, SMALL_EDITS), "fitted": (FITTED, FITTED_EDITS)}


def create(folder, study="small"):
    folder.mkdir(parents=True)
    for name, text in STUDIES[study][0].items():
        (folder / name).write_text(text)
    return folder


def edit(folder, name, study="small"):
    file, old, new = STUDIES[study][1][name]
    text = (folder / file).read_text()
    (folder / file).write_text(text.replace(new, old) if new in text else text.replace(old, new))
    assert (folder / file).read_text() != text


def plan_of(folder, outdir="results"):
    return make_plan(*read_study(folder / "study.yaml"), ResultsLayout(folder / outdir))


def run(folder, outdir="results", tables_only=False, threads=1):
    """Do the study's missing jobs in this process, as the workflow would. Return what the last of each kind did."""
    layout, study = ResultsLayout(folder / outdir), folder / "study.yaml"
    plan = plan_of(folder, outdir)
    forget_broken_work(plan, layout, [job for job in plan.publishers() if not is_published(layout, job)])
    remove_stale(plan, layout)
    save_plan(plan, layout.plan)
    layout.provenance.write_text(json.dumps(plan.provenance))
    layout.logs.mkdir(exist_ok=True)
    jobs = [job for model in plan.models for job in (model.fit, model.analysis) if job]
    jobs += [*(comparison.job for comparison in plan.comparisons), plan.tables]
    jobs += [] if tables_only else [*(model.figures for model in plan.models), plan.summary, plan.report]
    done = {}
    with mock.patch.dict(os.environ, {STUDY_VARIABLE: encode_path(study)}):
        for job in jobs:
            if not any(output(job).exists() for output in (layout.done, layout.results, layout.fit)):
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
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="each gives an order of the edits")
    parser.add_argument("--edits", type=int, help="for each seed; by default, all")
    parser.add_argument("--tables", action="store_true", help="leave out the figures and the report")
    options, wrong = parser.parse_args(), 0
    for study, seed in product(options.studies, options.seeds):
        with tempfile.TemporaryDirectory() as scratch:
            folder, names = create(Path(scratch, "study"), study), list(STUDIES[study][1])
            print(f"{study}, seed {seed}, cold: {run(folder, tables_only=options.tables)}", flush=True)
            for name in random.Random(seed).sample(names, len(names))[: options.edits]:
                edit(folder, name, study)
                done, differing = run(folder, tables_only=options.tables), differences(folder, options.tables)
                wrong += bool(differing)
                print(f"  {name}: {'; '.join(done.values())}. Differing: {differing}", flush=True)
    raise SystemExit(wrong)


if __name__ == "__main__":
    main()
