"""Indices for runs that were made elsewhere."""

import os
from collections.abc import Sequence

import pandas as pd

from tbua.api.arguments import checked_path, warn
from tbua.errors import Problem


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
    methods: Sequence[str] | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """Indices from any simulator's runs: a DataFrame, or the path of a CSV or XLSX file, with a row for each run.

    `outputs` and `inputs` name columns; by default the inputs are the other columns of numbers. A missing value marks
    a failed run. The default `methods` are prcc, delta and pawn; for runs from `tbua design`, the design's own.
    Returns the columns of `indices.csv` from `outcome` to `note`.
    """
    table, warnings = indices_and_warnings(runs, outputs, inputs, methods, seed)
    warn(warnings)
    return table


def indices_and_warnings(
    runs: pd.DataFrame | str | os.PathLike[str],
    outputs: Sequence[str],
    inputs: Sequence[str] | None,
    methods: Sequence[str] | None,
    seed: int,
) -> tuple[pd.DataFrame, list[Problem]]:
    from tbua.analyses.external.indices import external_indices
    from tbua.readers.tabular.runs import split_runs

    table = runs if isinstance(runs, pd.DataFrame) else checked_path("runs", runs)
    return external_indices(split_runs(table, outputs, inputs), methods, seed)
