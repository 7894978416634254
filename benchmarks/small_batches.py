"""What a call of `evaluate` costs, for one draw and for many: Andrawus's model on one thread, the best of 15 turns."""

import time

import numpy as np
import pandas as pd
from workloads import ROOT

import tbua

TURNS = 15
# The draws of a call, the run's duration, and the calls of a turn. The shortest run shows the cost of the call alone.
CASES = ((1, 1e-6, 40), (1, 50, 40), (8, 50, 40), (64, 50, 20), (1_000, 50, 5), (100_000, 50, 1))
VARIED = ["gamma1", "gamma2", "tau1", "tau2", "tau3", "delta1", "delta2", "delta3"]


def seconds_per_call(model, tables, duration):
    began = time.process_time()
    for table in tables:
        tbua.evaluate(model, table, duration=duration, workers=1)
    return (time.process_time() - began) / len(tables)


def main():
    model, random = tbua.load_model(ROOT / "config/models/andrawus2020.yaml"), np.random.default_rng(1)
    print("| Draws | Duration | µs a call |\n|-:|-:|-:|")
    for count, duration, calls in CASES:
        tables = [pd.DataFrame(random.random((count, len(VARIED))), columns=VARIED) for _ in range(calls)]
        best = min(seconds_per_call(model, tables, duration) for _ in range(TURNS))
        print(f"| {count:,} | {duration:g} | {best * 1e6:,.0f} |")


if __name__ == "__main__":
    main()
