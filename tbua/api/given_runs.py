"""Indices for runs that were made elsewhere."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd

from tbua.api.arguments import checked_path, warn
from tbua.errors import Problem


def prcc(inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame:
    """Compute the partial rank correlation of each column of `outputs` with each column of `inputs`, row for row.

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
    missing: Sequence[str | float] | None = None,
    zero: Sequence[str | float] | None = None,
    thousands: str | None = None,
) -> pd.DataFrame:
    """Compute indices from any simulator's runs: a DataFrame, or a CSV or XLSX file, with a row for each run.

    `outputs` and `inputs` name columns; by default the inputs are the other columns of numbers. A missing value marks
    a failed run. The default `methods` are prcc, delta and pawn; for runs from `tbua design`, the design's own.
    `missing` and `zero` list a file's cells that stand for a failed run and for 0, and `thousands` is its separator.
    Returns the columns of `indices.csv` from `outcome` to `note`.
    """
    notation = {"missing": missing, "zero": zero, "thousands": thousands}
    table, warnings = indices_and_warnings(runs, outputs, inputs, methods, seed, notation)
    warn(warnings)
    return table


def indices_and_warnings(
    runs: pd.DataFrame | str | os.PathLike[str],
    outputs: Sequence[str],
    inputs: Sequence[str] | None,
    methods: Sequence[str] | None,
    seed: int,
    notation: Mapping[str, object],
) -> tuple[pd.DataFrame, list[Problem]]:
    from tbua.analyses.external.indices import external_indices
    from tbua.readers.tabular.notation import TableNotation
    from tbua.readers.tabular.runs import split_runs
    from tbua.readers.yaml.document import python_document

    table = runs if isinstance(runs, pd.DataFrame) else checked_path("runs", runs)
    return external_indices(
        split_runs(table, outputs, inputs, python_document(notation).validate(TableNotation)), methods, seed
    )
