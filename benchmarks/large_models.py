"""How compiling and running grow with the size of a stratified model, and how near a run comes to the core's peak."""

import os
import subprocess
import sys
import tempfile
import time
from unittest import mock

import numpy as np
from limit import peak_flops, step_operations, timed
from workloads import Stratified

from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.batch import Batch
from tbua.simulators.ode.runtime.kernel import Kernel

# Ages and risk groups; each has four compartments, and the ages mix through a dense matrix.
SIZES = (15, 1), (20, 1), (60, 1), (16, 5), (20, 10), (200, 1)
SMALL, TEN_TIMES = (20, 1), [(20, 10), (200, 1)]


def first_call(work):
    """Seconds to the first `evaluate`, in a new process with an empty cache."""
    script = "import sys, tbua; tbua.evaluate(tbua.load_model(sys.argv[1]), duration=50)"
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", script, work.file], env=os.environ | {"TBUA_CACHE": cache}, check=True)
        return time.perf_counter() - began


def measure(work, stiff, peak):
    runs = 8 * max(2, (2_000 if stiff else 12_000) // len(work.model.compartments))
    task = work.task(runs)
    compiling, kernel = timed(Kernel, task.system, stiff)
    passes = []
    for _ in range(3):
        batch = Batch(task)
        batch[slots.STATUS][:] = slots.FOR_STIFF if stiff else slots.FOR_EXPLICIT
        passes.append(timed(kernel.run, batch))
        assert (batch[slots.STATUS] == slots.DONE).all()
    seconds, (steps, _) = min(passes)
    operations = step_operations(task.system, stiff) * steps
    cells = [work.title, "stiff" if stiff else "explicit", f"{compiling:.2f}", f"{steps / runs:.0f}"]
    cells += [f"{operations / runs:,.0f}", f"{seconds / runs * 1e6:,.0f}", f"{operations / seconds / peak:.0%}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return np.array([compiling, seconds / runs, operations / runs])


def large_models():
    peak = peak_flops()
    Kernel(Stratified(40).task(1).system, stiff=False)  # the driver and the tape player, which all models share
    print("| Model | Kernel | First compile, s | Steps a run | Operations a run | µs a run | Of peak |")
    print("|-|-|-:|-:|-:|-:|-:|")
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, {"TBUA_CACHE": cache}):
        found = {(*size, stiff): measure(Stratified(*size), stiff, peak) for size in SIZES for stiff in (False, True)}
    print("\n| From 80 compartments to | Compiling | First `evaluate` | A run | A run, over its arithmetic |")
    print("|-|-:|-:|-:|-:|")
    first = first_call(Stratified(*SMALL))
    for size in TEN_TIMES:
        work, (compiling, run, operations) = Stratified(*size), found[*size, False] / found[*SMALL, False]
        growth = compiling, first_call(work) / first, run, run / operations
        print(f"| {work.title} | {' | '.join(f'{x:.1f}×' for x in growth)} |")
    print(f"\nThe first `evaluate` of 80 compartments takes {first:.1f} s.")


if __name__ == "__main__":
    large_models()
