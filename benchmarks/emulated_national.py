"""The shipped `national` study's emulated Sobol indices, beside a design with ten times the runs, against a larger one.

    python benchmarks/emulated_national.py [--rows 8192] [--seeds 3]

It takes the baseline and the last scenario. The error is an outcome's largest. An interval counts as covering if it
does so once the reference's own is added in quadrature.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.sensitivity.indices import sensitivity_tables
from tbua.readers.study.file import load_study

STUDY = Path(__file__).parents[1] / "config" / "national.yaml"
DESIGN_ROWS = 1_024


def sobol_indices(seed: int, rows: int | None = None) -> pd.DataFrame:
    """Return the indices from a design of so many base rows, or else as the study gives them."""
    experiment = load_study(STUDY).experiments["national"]
    sampling = replace(experiment.sampling, seed=seed, methods=("sobol",))
    if rows:
        sampling = replace(sampling, sobol=rows, lhs=100, formula_tolerance=None)
    experiment = replace(experiment, sampling=sampling, scenarios=experiment.scenarios[-1:], over_time={})
    table = sensitivity_tables(Ensemble(experiment, 1))["indices"].query("method in ['sobol_first', 'sobol_total']")
    return table.set_index(["scenario", "outcome", "method", "parameter"])


def compared(found: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Return each outcome's and method's largest error, mean width and coverage."""
    found, reference = found.align(reference[reference["ci_high"] > reference["ci_low"]], join="inner", axis=0)
    middle, half = (found["ci_high"] + found["ci_low"]) / 2, (found["ci_high"] - found["ci_low"]) / 2
    allowed = np.hypot(half, reference["ci_high"] - reference["estimate"])
    columns = {
        "error": abs(found["estimate"] - reference["estimate"]),
        "width": 2 * half,
        "coverage": (abs(middle - reference["estimate"]) <= allowed).astype(float).where(half.notna()),
    }
    by_outcome = pd.DataFrame(columns).groupby(["scenario", "outcome", "method"])
    return by_outcome.agg({"error": "max", "width": "mean", "coverage": "mean"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=8_192, help="the reference's base rows")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    reference = sobol_indices(0, options.rows)
    emulated, designed = (
        pd.concat({seed: compared(sobol_indices(seed, rows), reference) for seed in range(1, 1 + options.seeds)})
        for rows in (None, DESIGN_ROWS)
    )
    is_empty = emulated["error"].isna()
    print(f"The emulator leaves {is_empty.mean():.0%} empty, of", set(emulated[is_empty].index.unique("outcome")))
    for name, found in {"Emulator": emulated, "Design": designed}.items():
        by_method = found.loc[emulated.index[~is_empty]].groupby("method")
        print(name, by_method.agg({"error": "median", "width": "median", "coverage": "mean"}).round(3), sep="\n")


if __name__ == "__main__":
    main()
