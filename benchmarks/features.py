"""Time each feature through the command, the workflow and Python. Every figure is a ratio within this run.

    python benchmarks/features.py default --release DIR      the default study: cold, and after each kind of edit
    python benchmarks/features.py first paper --release DIR  the same for `tbua init`, and for one paper
    python benchmarks/features.py fit economics --via python --sizes small tenfold
    python benchmarks/features.py                            every row, which takes hours

DIR is a checkout of a release, which runs in its own `.venv` if it has one. Use an idle machine.
"""

import argparse
import csv
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from feature_cases import AGES, FEATURES, WITHOUT_SIZE, YEARS, Case, write_case

ROOT = Path(__file__).resolve().parents[1]
INTERFACES, SIZES = ("python", "command", "workflow"), ("small", "large", "tenfold")
COLD = "Cold, with an empty kernel cache"

# How each study is made, the file of its first model, and a lever of that model.
STUDIES = {
    "default": (None, "andrawus2020.yaml", "tau2"),
    "paper": (["--paper", "andrawus2020"], "andrawus2020.yaml", "tau2"),
    "first": ([], "my_model.yaml", "tau"),
}
# Python's calls, on so many `draws` of the plain `model`.
_DRAWS = "pd.DataFrame({x: np.random.default_rng(len(x)).uniform(1, 3, n) for x in ('beta', 'sigma')})"
_FUNCTION = "lambda a, b: a * b**2, dict.fromkeys('ab', {'range': [0, 1]}), vectorized=True"
CALLS = {
    "evaluate": (100_000, f"tbua.evaluate(model, draws, duration={YEARS})"),
    "simulate": (2_000, f"tbua.simulate(model, draws, times=np.linspace(0, {YEARS}, 51))"),
    "prcc": (100_000, "tbua.prcc(draws, (draws.beta * draws.sigma).to_frame('y'))"),
    "function": (10_000, f"tbua.analyze(tbua.from_function({_FUNCTION}), lhs=n)"),
    "compare": (10_000, f"tbua.compare(dict.fromkeys('ab', tbua.analyze(model, duration={YEARS}, lhs=n, sobol=256)))"),
}
# The other commands, on the plain model and a table of runs. `{n}` is 1 or 10.
COMMANDS = {
    "check": "check study.yaml",
    "design": "design model.yaml --method lhs --rows {n}0000",
    "analyze-runs": "analyze-runs runs.csv --outputs y",
    "export": "export model.yaml",
    "import": "import model.xml",
}


@dataclass
class Cost:
    seconds: float
    megabytes: float  # of the largest process
    runs: int = 0  # of the designs, that the workflow's jobs simulated
    figures: int = 0  # that they drew

    def over(self, other):
        return f"{self.seconds / other.seconds:.2f}; {self.megabytes / other.megabytes:.2f}"


class Tbua:
    """One checkout, with a kernel cache of its own that starts empty."""

    def __init__(self, checkout, scratch, processor):
        self.checkout, self._scratch, self._processor = checkout.resolve(), scratch, processor
        own = self.checkout / ".venv/bin/python"
        self._python = own if own.exists() and self.checkout != ROOT else sys.executable
        self._environment = os.environ | {"TBUA_CACHE": str(self.folder()), "PYTHONPATH": str(self.checkout)}
        self.run(self.folder(), "-m", "compileall", self.checkout / "tbua")  # as an installation does

    def folder(self):
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def run(self, folder, *arguments):
        earlier, began = set(folder.glob("results/logs/*")), time.perf_counter()
        with tempfile.TemporaryFile() as output:
            command = [self._python, *arguments]
            process = subprocess.Popen(command, cwd=folder, env=self._environment, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - began, status
            if status:
                output.seek(0)
                sys.exit(f"{command} failed:\n{output.read().decode()[-3000:]}")
        # The jobs are children of their server, which nobody waits for.
        logs = "".join(path.read_text() for path in set(folder.glob("results/logs/*")) - earlier)
        peaks, runs, figures = ([*map(int, re.findall(rf"{x} (\d+)", logs))] for x in ("peak_mb:", "simulated", "drew"))
        if self._processor:
            seconds = usage.ru_utime + usage.ru_stime + sum(map(float, re.findall(r"cpu_seconds: (\S+)", logs)))
        return Cost(seconds, max([usage.ru_maxrss / 1024, *peaks]), sum(runs), sum(figures))

    def study(self, folder, via, file="config/config.yaml"):
        if via == "command":
            return self.run(folder, "-m", "tbua", "run", file)
        return self.run(
            folder, "-m", "snakemake", "-s", self.checkout / "Snakefile", "--configfile", file, "--cores", "all"
        )

    def cold_study(self, init, via):
        """Return the folder of the default study, or of `tbua init`, and the cost of each first command."""
        folder, costs = self.folder(), {}
        if init is None:
            shutil.copytree(self.checkout / "config", folder / "config")
        else:
            costs["`tbua init`"] = self.run(folder, "-m", "tbua", "init", ".", *init)
            costs["`tbua check`"] = self.run(folder, "-m", "tbua", "check")
        return folder, costs | {COLD: self.study(folder, via)}


def _edits(folder, model_file, lever):
    """Make each edit of the study's first model in turn, and yield its name."""
    model, study = folder / "config/models" / model_file, folder / "config/config.yaml"
    scenarios, more = r"    scenarios:.*\n", f"{lever} + 0.1"
    edits = {
        "A changed title": (model, r"(?m)^title: ", r"\g<0>New "),
        "A changed label": (model, rf"(?m)^  {lever}:.*label: ", r"\g<0>New "),
        "A new scenario": (study, scenarios, rf"\g<0>      added: {{{lever}: {more}}}\n"),
        "A new timed scenario": (study, scenarios, rf"\g<0>      later: {{{lever}: {{to: {more}, start: 2}}}}\n"),
    }
    narrower = model, rf"(?m)^  {lever}:.*range: \[\d+(?=,)", r"\g<0>.01"
    yield "Nothing changed"
    # The range comes before the scenarios, which would add to its work.
    for name, (file, pattern, new) in {"A changed range": narrower, **edits}.items():
        text, found = re.subn(pattern, new, file.read_text(), count=1)
        assert found, name
        file.write_text(text)
        yield name


def study_rows(row, options, scratch):
    """Print a study's cold run over the release's, and each rerun over the cold run."""
    init, model_file, lever = STUDIES[row]
    via, ours = "workflow" if options.via == ["workflow"] else "command", Tbua(ROOT, scratch, options.processor)
    folder, first = ours.cold_study(init, via)
    size = sum(path.stat().st_size for path in folder.glob("results/**/*") if path.is_file())
    print(f"\nThe results take {size / 1e6:.0f} MB.")
    print(f"\n| {row}, through the {via} | Seconds | Over | Time; memory | Design runs | Figures |\n|-|-:|-|-:|-:|-:|")

    def show(name, cost, what, other):
        print(
            f"| {name} | {cost.seconds:.1f} | {what} | {cost.over(other)} | {cost.runs:,} | {cost.figures} |",
            flush=True,
        )

    released = options.release and Tbua(options.release, scratch, options.processor).cold_study(init, via)[1]
    for name, cost in first.items():
        show(name, cost, *(("The release", released[name]) if released else ("Itself", cost)))
    for name in _edits(folder, model_file, lever):
        show(name, ours.study(folder, via), "Cold", first[COLD])


def cost_of(tbua, row, via, size, seed):
    """Return the cost of a row in one size through one interface; None where it has no such form."""
    factor, folder = 10 if size == "tenfold" else 1, tbua.folder()
    case = FEATURES[row](factor) if row in FEATURES else Case()
    arguments = write_case(folder, case, AGES.get(size, AGES["small"]), seed)
    start = "import json, numpy as np, pandas as pd, tbua; model = tbua.load_model('model.yaml')"
    try:
        if row in CALLS and via == "python":
            count, call = CALLS[row]
            return tbua.run(folder, "-c", f"{start}; n = {count * factor}; draws = {_DRAWS}; {call}")
        if row in COMMANDS and via == "command":
            _write_runs(folder / "runs.csv", 5_000 * factor, seed)
            if row == "import":
                tbua.run(folder, "-m", "tbua", "export", "model.yaml", "-o", "model.xml")
            return tbua.run(folder, "-m", "tbua", *COMMANDS[row].format(n=factor).split())
        if row not in FEATURES or (size == "tenfold" and row in WITHOUT_SIZE):
            return None
        if via == "python":
            return tbua.run(folder, "-c", f"{start}; tbua.analyze(model, **json.loads({json.dumps(arguments)!r}))")
        return tbua.study(folder, via, "study.yaml")
    finally:
        shutil.rmtree(folder)


def _write_runs(path, count, seed):
    rng = random.Random(seed)
    inputs = ([rng.random() for _ in range(4)] for _ in range(count))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([[*"abcd", "y"], *([*x, x[0] * x[1] + x[2] ** 2] for x in inputs)])


def feature_rows(rows, options, scratch):
    """Print each row on the small model over the plain study, and its other sizes over that."""
    tbua, others = Tbua(ROOT, scratch, options.processor), [size for size in SIZES[1:] if size in options.sizes]
    cost_of(tbua, "check", "command", "small", options.seed)
    cost_of(tbua, "evaluate", "python", "small", options.seed)  # compiles the code that all models share
    headings = ["Row", "Through", "Small, s", "Small over plain", *(f"{x.capitalize()} over small" for x in others)]
    print(f"\nEach ratio is of time; of memory.\n\n| {' | '.join(headings)} |\n|-|-|{'-:|' * (2 + len(others))}")
    for via in options.via:
        plain = cost_of(tbua, "plain", via, "small", options.seed)
        for row in rows:
            if small := plain if row == "plain" else cost_of(tbua, row, via, "small", options.seed):
                costs = (cost_of(tbua, row, via, size, options.seed) for size in others)
                ratios = [small.over(plain), *(cost.over(small) if cost else "" for cost in costs)]
                print(f"| {row} | {via} | {small.seconds:.1f} | {' | '.join(ratios)} |", flush=True)


def main():
    known = [*STUDIES, *FEATURES, *CALLS, *COMMANDS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of: {', '.join(known)}")
    parser.add_argument("--release", type=Path, metavar="DIR")
    parser.add_argument("--via", nargs="+", choices=INTERFACES, default=list(INTERFACES))
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=SIZES, help="small has 4 compartments, large 60")
    parser.add_argument("--processor", action="store_true", help="processor time, for a machine that is not idle")
    parser.add_argument("--seed", type=int, default=1, help="of the generated model")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(known):
        parser.error(f"unknown rows: {', '.join(sorted(unknown))}")
    rows = options.rows or known
    with tempfile.TemporaryDirectory() as scratch:
        for row in (row for row in rows if row in STUDIES):
            study_rows(row, options, scratch)
        if others := [row for row in rows if row not in STUDIES]:
            feature_rows(others, options, scratch)


if __name__ == "__main__":
    main()
