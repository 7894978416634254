"""The bias and the cost of leaps in `national`: the mean of stochastic runs against the deterministic run."""

import time
from pathlib import Path

import pandas as pd

import tbua

RUNS = 64
SETTINGS = {"start": 2000, "duration": 35, "run_in": "steady", "workers": 1}


def main() -> None:
    model = tbua.load_model(Path(__file__).parents[1] / "config/models/national.yaml")
    solved = tbua.evaluate(model, **SETTINGS).iloc[0]
    for runs in (1, RUNS):  # the first compiles
        began = time.process_time()
        found = tbua.evaluate(model, pd.DataFrame(index=range(runs)), stochastic=True, **SETTINGS)
        print(f"{runs} runs: {(time.process_time() - began) / runs:.3f} s of CPU each; {set(found.status)}")
    for name in found.columns.drop("status"):
        mean, error = found[name].mean() / solved[name] - 1, found[name].sem() / solved[name]
        print(f"{name:20} mean over deterministic, less 1: {mean:+.1e} (standard error {error:.1e})")


if __name__ == "__main__":
    main()
