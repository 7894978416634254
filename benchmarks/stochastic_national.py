"""The bias and the cost of leaps in `national`, beside the spread of its runs.

Its rates read only shares, so a far larger population has the same equations and the same leaps, and next to no noise.
There the gap to the deterministic run is the leaps' own error. At the true size it also holds the effects of chance.

python benchmarks/stochastic_national.py [RUNS]
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tbua

PEOPLE, MANY_PEOPLE = 5e7, 5e14
SETTINGS = {"start": 2000, "duration": 35, "run_in": "steady", "workers": 1}


def main(runs: str = "512") -> None:
    model = tbua.load_model(Path(__file__).parents[1] / "config/models/national.yaml")

    def gaps(people: float, count: int) -> pd.DataFrame:
        """Return each run's outcomes over the deterministic run's, less 1."""
        draws = pd.DataFrame({"population": np.full(count, people)})
        found = tbua.evaluate(model, draws, stochastic=True, **SETTINGS)
        assert set(found.status) == {"ok"}, set(found.status)
        names = [name for name in found.columns if name != "status" and not name.startswith("R0")]
        return found[names] / tbua.evaluate(model, draws.head(1), **SETTINGS).loc[0, names].astype(float) - 1

    bias = gaps(MANY_PEOPLE, 8).mean()
    began = time.process_time()
    found = gaps(PEOPLE, int(runs))
    print(f"{(time.process_time() - began) / int(runs):.3f} s of CPU a run")
    columns = {
        "bias of the leaps": bias,
        "SD of a run": found.std(),
        "runs to show the bias": (found.std() / bias) ** 2,
        f"mean gap of {runs} runs": found.mean(),
        "its standard error": found.sem(),
    }
    print(pd.DataFrame(columns).to_string(float_format="{:.2g}".format))


if __name__ == "__main__":
    main(*sys.argv[1:])
