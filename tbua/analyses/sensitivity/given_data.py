"""Indices for runs from any simulator: a table of inputs and a table of outputs, row for row."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from tbua.expressions.names import suggestion
from tbua.problems import quoted, refusal
from tbua.stats.disagreement import flag_non_monotonic
from tbua.stats.outputs import Outputs
from tbua.stats.sampled import METHODS, sampled_indices

_COLUMNS = ["outcome", "parameter", "method", "estimate", "ci_low", "ci_high", "p_value", "rank", "n", "note"]


def prcc_table(inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame:
    return given_data_table(inputs, outputs, ["prcc"]).drop(columns=["method", "rank"])


def given_data_table(
    inputs: pd.DataFrame, outputs: pd.DataFrame, methods: Sequence[str] = METHODS, seed: int = 1
) -> pd.DataFrame:
    """A missing or infinite value marks a failed run."""
    methods = _checked_options(methods, seed)
    inputs, outputs = _as_frame(inputs, "inputs"), _as_frame(outputs, "outputs")
    _check_pairing(inputs.index, outputs.index)
    draws, results = _numbers(inputs, "inputs"), _numbers(outputs, "outputs")
    outcomes = [Outputs(values) for values in results.values()]
    found = {method: sampled_indices(method, draws, outcomes, int(seed), sliced=False) for method in methods}
    rows = []
    for i, outcome in enumerate(results):
        of_outcome = {method: found[method][i] for method in methods}
        flag_non_monotonic(of_outcome)
        rows += [{"outcome": outcome, **row} for indices in of_outcome.values() for row in indices.rows(list(draws))]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _checked_options(methods: Sequence[str], seed: int) -> list[str]:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise refusal(f"The seed {seed!r} is not a whole number from 0 up.", "Give a seed such as 1.")
    methods = [methods] if isinstance(methods, str) else list(methods)
    if not methods:
        raise refusal("No method is given.", f"Choose among {', '.join(METHODS)}.")
    for method in methods:
        if method not in METHODS:
            fix = f"{suggestion(str(method), METHODS)} The other methods need their own design, and so a model file."
            raise refusal(f"{quoted(method)} is no method for given runs.", fix)
    return [method for method in METHODS if method in methods]


def _as_frame(table: pd.DataFrame | pd.Series, role: str) -> pd.DataFrame:
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame):
        raise refusal(f"The {role} are a {type(table).__name__}.", "Pass a pandas DataFrame with a row for each run.")
    # `tbua.evaluate` puts this text beside its outcomes.
    table = table.loc[:, [name != "status" or column.dtype.kind in "fiub" for name, column in table.items()]]
    if table.empty:
        raise refusal(f"The {role} have no {'columns' if len(table) else 'rows'}.", "Pass a row for each run.")
    names = pd.Index([str(name) for name in table.columns])
    if names.has_duplicates:
        raise refusal(
            f"The {role} have two columns named {quoted(names[names.duplicated()][0])}.", "Rename one of them."
        )
    return table


def _check_pairing(inputs: pd.Index, outputs: pd.Index) -> None:
    """Rows pair by position. Where the labels say otherwise, either reading could be the wrong one."""
    if len(inputs) != len(outputs):
        cause = f"The inputs have {len(inputs):,} rows and the outputs {len(outputs):,}."
        raise refusal(cause, "Give both a row for each run, with NaN for the outputs of a run that failed.")
    if inputs.equals(outputs):
        return
    unlabelled = any(index.equals(pd.RangeIndex(len(index))) for index in (inputs, outputs))
    shared = inputs.to_flat_index().isin(outputs.to_flat_index())
    if shared.all() or (shared.any() and not unlabelled):
        raise refusal(
            "The inputs and the outputs have the same row labels in different places.",
            "Pair them by label with `outputs.loc[inputs.index]`, or by position with `reset_index(drop=True)`.",
        )


def _numbers(table: pd.DataFrame, role: str) -> dict[str, np.ndarray]:
    columns = {}
    for name, column in table.items():
        numbers = pd.to_numeric(column, errors="coerce")
        wrong = column.notna() if column.dtype.kind in "cmM" else numbers.isna() & column.notna()
        if wrong.any():
            raise refusal(
                f"Column {quoted(name)} of the {role} holds {quoted(column[wrong].iloc[0])}: no real number.",
                "Leave the column out, or turn it into numbers. A failed run is NaN.",
            )
        values = numbers.to_numpy(dtype=float, na_value=np.nan)
        columns[str(name)] = np.where(np.isfinite(values), values, np.nan)
    return columns
