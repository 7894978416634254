"""What R0 costs beside a run, and how `tbua check` grows, in two kinds of stratified model with a contact matrix."""

import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from sympy.core.cache import clear_cache
from threadpoolctl import threadpool_limits
from workloads import Stratified

from tbua.analyses.overview.check import check_file
from tbua.equilibria.r0.attractors import probe_draws
from tbua.expressions.functions import symbol
from tbua.model.study import Timeline
from tbua.readers.model.file import load_model
from tbua.simulators.factory import simulator_for

TEMPLATE = Path(__file__).parents[1] / "tests/symbolic/stratified.yaml"


def write_model(folder, ages):
    """TB by age, HIV status and strain, with 20 compartments in each age."""
    contacts = [[round((0.2 + 1 / (1 + abs(i - j))) / ages**0.5, 3) for j in range(ages)] for i in range(ages)]
    text = TEMPLATE.read_text().replace("LAST", str(ages - 1)).replace("CONTACTS", str(contacts))
    path = Path(folder, f"{ages}.yaml")
    path.write_text(text.replace("AGEING", str(ages / 80)))
    return path


def seconds(function, *arguments, **keywords):
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def command_seconds(path):
    """The CPU time of `tbua check` in a new process, imports included."""
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "tbua", "check", path], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began


def measured(path, start, duration):
    command = min(command_seconds(path) for _ in range(2))
    # Or the names of the last model would be found ready.
    clear_cache()
    symbol.cache_clear()
    in_process = seconds(check_file, path)
    model = replace(load_model(path), start=start)
    simulator, count = simulator_for(model, Timeline(duration), workers=1), 2**20 // len(model.compartments)
    draws = {name: x for name, x in probe_draws(model, count).items() if name in model.varying}
    simulator.run({name: x[:8] for name, x in draws.items()})
    r0, run = (seconds(simulator.run, draws, outcomes=x) / count * 1e6 for x in (["R0"], list(model.outcomes)))
    return len(model.compartments), command, in_process, r0, run


def r0_cost():
    print("| Model | Compartments | `check`, s | Without imports, s | R0, µs a draw | A run, µs | R0 over a run |")
    print("|-|-:|-:|-:|-:|-:|-:|")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        check_file(write_model(folder, 2))  # the imports
        dense = [Stratified(ages) for ages in (15, 20, 60, 200)]
        kinds = {
            "strains": [(write_model(folder, ages), 2000.0, 36.0) for ages in (4, 16, 40)],
            "dense": [(x.file, 0.0, float(x.duration)) for x in dense],
        }
        growths = []
        for kind, models in kinds.items():
            checks = {}
            for model in models:
                size, command, in_process, r0, run = measured(*model)
                checks[size] = command, in_process
                cells = f"{command:.2f} | {in_process:.2f} | {r0:,.1f} | {run:,.0f} | {r0 / run:.2f}"
                print(f"| {kind} | {size} | {cells} |", flush=True)
            whole, own = (large / small for large, small in zip(checks[800], checks[80], strict=True))
            growths.append(f"{kind}: {whole:.1f} times, or {own:.1f} without imports")
    print("\nFrom 80 to 800 compartments `check` grows", *growths, sep="\n  ")


if __name__ == "__main__":
    r0_cost()
