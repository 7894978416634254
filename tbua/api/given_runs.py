"""Indices for runs that were made elsewhere."""

import os
from collections.abc import Sequence

import pandas as pd

from tbua.api.arguments import checked_path


def prcc(inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame:
    """Partial rank correlations of each column of `outputs` with each column of `inputs`, row for row.

    Returns the columns outcome, parameter, estimate, ci_low, ci_high, p_value, n and note.
    """
    from tbua.analyses.sensitivity.given_data import prcc_table

    return prcc_table(inputs, outputs)


def analyze_runs(
    runs: pd.DataFrame | str | os.PathLike[str],
    outputs: Sequence[str],
    *,
    inputs: Sequence[str] | None = None,
    methods: Sequence[str] = ("prcc", "delta", "pawn"),
    seed: int = 1,
) -> pd.DataFrame:
    """Indices from any simulator's runs: a DataFrame, or the path of a CSV file, with a row for each run.

    `outputs` and `inputs` name columns; by default the inputs are all the others. A missing value marks a failed run.
    Returns the columns of `indices.csv` from `outcome` to `note`.
    """
    from tbua.analyses.sensitivity.given_data import given_data_table
    from tbua.readers.tabular.runs import split_runs

    table = runs if isinstance(runs, pd.DataFrame) else checked_path("runs", runs)
    return given_data_table(*split_runs(table, outputs, inputs), methods, seed)
