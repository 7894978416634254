"""How compiling and running grow with the size of a stratified model, and how near a run comes to the core's peak."""

import os
import tempfile
import time

import numpy as np
from limit import peak_flops, step_operations
from workloads import Stratified

from tbua.simulators.ode import slots
from tbua.simulators.ode.runtime.batch import Batch
from tbua.simulators.ode.runtime.kernel import Kernel

# Ages and risk groups; each has four compartments, and the ages mix through a dense matrix.
SIZES = (15, 1), (20, 1), (60, 1), (16, 5), (200, 1), (50, 25)


def timed(function, *arguments):
    began = time.process_time()
    result = function(*arguments)
    return time.process_time() - began, result


def measure(work, stiff, peak):
    runs = max(16, 100_000 // len(work.model.compartments) // 8 * 8) // (2 if stiff else 1)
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


def large_models(sizes=SIZES, kinds=(False, True)):
    peak = peak_flops()
    Kernel(Stratified(40).task(1).system, stiff=False)  # the driver and the tape player, which all models share
    print("| Model | Kernel | First compile, s | Steps a run | Operations a run | µs a run | Of peak |")
    print("|-|-|-:|-:|-:|-:|-:|")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TBUA_CACHE"] = cache
        found = {(*size, stiff): measure(Stratified(*size), stiff, peak) for size in sizes for stiff in kinds}
    if (20, 1) in sizes and (200, 1) in sizes:
        compiling, run, operations = found[200, 1, False] / found[20, 1, False]
        print(
            f"\nFrom 80 to 800 compartments: compiling takes {compiling:.1f} times as long, and a run {run:.1f} times,"
        )
        print(f"which is {run / operations:.2f} times the growth of its arithmetic.")


if __name__ == "__main__":
    large_models()
