"""What a call of `evaluate` costs, for one draw and for many, against an earlier commit.

Usage: python benchmarks/small_batches.py [COMMIT]

Each version runs Andrawus's model in a process of its own, on one thread. They take turns, and the best turn counts.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from earlier import FIRST_RELEASE, ROOT, check_out

TURNS = 15
# The draws of a call, the run's duration, and the calls of a turn. The shortest run shows the cost of the call alone.
CASES = ((1, 1e-6, 40), (1, 50, 40), (8, 50, 40), (64, 50, 20), (1_000, 50, 5), (100_000, 50, 1))


def serve():
    """For each line with a case's number, print the processor seconds of one call."""
    import numpy as np
    import pandas as pd

    import tbua

    model = tbua.load_model("config/models/andrawus2020.yaml")
    names = ["gamma1", "gamma2", "tau1", "tau2", "tau3", "delta1", "delta2", "delta3"]
    random = np.random.default_rng(1)
    for line in sys.stdin:
        count, duration, calls = CASES[int(line)]
        tables = [pd.DataFrame(random.random((count, len(names))), columns=names) for _ in range(calls)]
        began = time.process_time()
        for table in tables:
            tbua.evaluate(model, table, duration=duration, workers=1)
        print((time.process_time() - began) / calls, flush=True)


def started(folder):
    command, environment = (
        [sys.executable, Path(__file__).resolve(), "--serve"],
        os.environ | {"PYTHONPATH": str(folder)},
    )
    return subprocess.Popen(
        command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def seconds(process, case):
    print(case, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(commit=FIRST_RELEASE):
    with tempfile.TemporaryDirectory() as folder:
        check_out(commit, folder)
        with started(folder) as earlier, started(ROOT) as current:
            print(f"| Draws | Duration | {commit}, µs a call | Now, µs a call | Times as fast |\n|-:|-:|-:|-:|-:|")
            for case, (count, duration, _) in enumerate(CASES):
                turns = [(seconds(earlier, case), seconds(current, case)) for _ in range(TURNS)]
                before, now = map(min, zip(*turns, strict=True))
                print(f"| {count:,} | {duration:g} | {before * 1e6:,.0f} | {now * 1e6:,.0f} | {before / now:.2f} |")


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main(*sys.argv[1:])
