"""Indices for runs from any simulator: a table of inputs and a table of outputs, row for row."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from tbua.expressions.names import suggestion
from tbua.problems import quoted, refusal
from tbua.results import notes
from tbua.results.codes import Reason
from tbua.results.reasons.dependence import MAY_BE_OTHERS
from tbua.sampling.designs import SLICES
from tbua.sampling.inputs import Resampling
from tbua.sampling.joint.draw_table import DrawTable
from tbua.stats.association import dependent_inputs
from tbua.stats.disagreement import flag_non_monotonic
from tbua.stats.failures import dropped_note, too_many_failed
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.prcc import withhold
from tbua.stats.regression.shares import MOST_ROWS
from tbua.stats.rows import canonical_order
from tbua.stats.sampled import METHODS, evenly_spaced, regression_indices, sampled_indices

COLUMNS = ["outcome", "parameter", "method", "estimate", "ci_low", "ci_high", "p_value", "rank", "n", "note"]
REPLICATES = Reason(
    "replicates", "runs with the same inputs were averaged", " ({runs:,} runs at {sets:,} parameter sets)"
)
_ANY_TABLE = (*METHODS, "sobol")
_FEW_ROWS = 5
_DISTINCT = 0.9
_FEWEST_SETS = 10
_FEWEST_STEPS, _CHANCE_TIME = 30, 1.5  # a Sobol sequence's rows reach that autocorrelation time
_ROWS_TO_JUDGE, _FALSE_ALARMS = 20_000, 1e-4

NamedValues = dict[str, np.ndarray]


def prcc_table(inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame:
    """Return PRCC alone. It was asked for by name, so a dependent input keeps it, with a note."""
    return given_data_table(inputs, outputs, ["prcc"], keeps_prcc=True).drop(columns=["method", "rank"])


def given_data_table(
    inputs: pd.DataFrame,
    outputs: pd.DataFrame,
    methods: Sequence[str] = METHODS,
    seed: int = 1,
    *,
    keeps_prcc: bool = False,
) -> pd.DataFrame:
    """Return these methods' indices of each output. A missing or infinite value marks a failed run."""
    methods = _checked_options(methods, seed)
    inputs, outputs = _as_frame(inputs, "inputs"), _as_frame(outputs, "outputs")
    _check_pairing(inputs.index, outputs.index)
    draws, results = checked_numbers(inputs, "inputs"), checked_numbers(outputs, "outputs")
    incomplete = np.asarray(np.isnan(list(draws.values())).any(axis=0))
    chain_time = _autocorrelation_time(draws, results, ~incomplete)
    by_failures: dict[bytes, list[str]] = {}
    for outcome, values in results.items():
        by_failures.setdefault((np.isnan(values) | incomplete).tobytes(), []).append(outcome)
    rows: dict[str, list[dict]] = {}
    for outcomes in by_failures.values():
        x, y, remark = _usable_rows(draws, {outcome: results[outcome] for outcome in outcomes}, chain_time > 1)
        n = len(y[0].values)
        groups = Resampling(np.arange(n) * SLICES // max(n, 1), n / chain_time)
        found = {m: sampled_indices(m, x, y, int(seed), resampling=groups) for m in methods if m in METHODS}
        if "sobol" in methods:
            found["sobol_first"], found["sobol_total"] = _regressed(x, y, groups)
        if "prcc" in methods:
            _judge_dependence(found["prcc"], x, chain_time, keeps_prcc)
        for i, outcome in enumerate(outcomes):
            of_outcome = {method: of_method[i] for method, of_method in found.items()}
            flag_non_monotonic(of_outcome)
            for indices in of_outcome.values():
                indices.note(True, remark)
            rows[outcome] = [row for indices in of_outcome.values() for row in indices.rows(list(draws))]
    return pd.DataFrame([{"outcome": outcome, **row} for outcome in results for row in rows[outcome]], columns=COLUMNS)


def _autocorrelation_time(draws: NamedValues, results: NamedValues, complete: np.ndarray) -> float:
    """Return the number of rows that are worth one independent row: 1, unless they are the steps of a Markov chain."""
    for values in (*draws.values(), *results.values()):
        steps = np.diff(values[~np.isnan(values)])
        if (steps > 0).any() != (steps < 0).any():  # rows that were sorted are alike for that reason alone
            return 1.0
    inputs = np.array(list(draws.values()))[:, complete]
    moves = inputs[:, np.diff(inputs, prepend=np.nan).any(axis=0)]  # replicates in a row are no chain
    if moves.shape[1] < _FEWEST_STEPS or DrawTable(tuple(draws), moves).autocorrelation_time <= _CHANCE_TIME:
        return 1.0
    return DrawTable(tuple(draws), inputs).autocorrelation_time


def _regressed(draws: NamedValues, outcomes: list[Outputs], groups: Resampling) -> tuple[list[Indices], list[Indices]]:
    """Return each outcome's first-order indices, and its total ones, by regression on evenly spaced rows."""
    count, absent = len(groups.groups), [np.zeros(len(draws), dtype=bool)] * len(outcomes)
    rows = evenly_spaced(count, min(count, MOST_ROWS))
    draws, outcomes = {name: values[rows] for name, values in draws.items()}, [outputs[rows] for outputs in outcomes]
    found = regression_indices(draws, outcomes, groups[rows], absent=absent, shapley=False, workers=None)
    for indices in (indices for of_outcome in found for indices in of_outcome):
        indices.note(indices.available, notes.part_of_draws(len(rows), count))
    return [first for first, _ in found], [total for _, total in found]


def _judge_dependence(found: list[Indices], draws: NamedValues, chain_time: float, keeps_prcc: bool) -> None:
    """Withhold the PRCC of inputs that clearly depend on others, or else note it."""
    inputs = np.array(list(draws.values()))
    inputs = inputs[:, np.isfinite(inputs).all(axis=0)][:, :_ROWS_TO_JUDGE]
    dependent = dependent_inputs(inputs, inputs.shape[1] / chain_time, _FALSE_ALARMS / len(inputs))
    for indices in found:
        if keeps_prcc:
            indices.note(dependent & indices.available, MAY_BE_OTHERS)
        else:
            withhold(indices, dependent, instead="give the model these rows as `draws`, for its own effect")


def _usable_rows(draws: NamedValues, results: NamedValues, is_chain: bool) -> tuple[NamedValues, list[Outputs], str]:
    """Return the rows to analyse, for outcomes whose runs failed together, and a note of any dropped or averaged.

    A chain keeps its order and its repeated rows. Other rows are put in a random order that their values decide.
    """
    x, y = np.array(list(draws.values())), np.array(list(results.values()))
    if not is_chain:
        x, y = _shuffled(x, y)
    failed = np.isnan(x).any(axis=0) | np.isnan(y[0])
    count, total = int(failed.sum()), len(failed)
    # In a small table even one row is over the 1% that a study may lose.
    is_few = count <= min(_FEW_ROWS, max(1, total // 20)) and count < total
    remark = ""
    if is_few or not too_many_failed(count, total):
        sets, members = np.unique(x[:, ~failed], axis=1, return_inverse=True)
        if not is_chain and _are_replicates(x[:, ~failed], sets.shape[1]):
            x, y = _shuffled(
                sets,
                np.array([np.bincount(members.ravel(), row[~failed]) / np.bincount(members.ravel()) for row in y]),
            )
            remark = notes.join(dropped_note(count, total), REPLICATES(runs=total - count, sets=sets.shape[1]))
        elif too_many_failed(count, total):
            x, y, remark = x[:, ~failed], y[:, ~failed], dropped_note(count, total)
    return dict(zip(draws, x, strict=True)), [Outputs(row) for row in y], remark


def _shuffled(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = canonical_order(np.vstack([x, y]))
    return x[:, order], y[:, order]


def _are_replicates(inputs: np.ndarray, sets: int) -> bool:
    """Whether runs share their inputs by design. Inputs with few levels also coincide by chance, or in a grid."""
    if sets > _DISTINCT * inputs.shape[1]:
        return False
    levels = [len(np.unique(values)) for values in inputs]
    by_chance = np.unique(np.random.default_rng(0).permuted(inputs, axis=1), axis=1).shape[1]
    return sets <= _DISTINCT * by_chance or max(levels) == sets >= _FEWEST_SETS


def _checked_options(methods: Sequence[str], seed: int) -> list[str]:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise refusal(f"The seed {seed!r} is not a whole number from 0 up.", "Give a seed such as 1.")
    methods = [methods] if isinstance(methods, str) else list(methods)
    if not methods:
        raise refusal("No method is given.", f"Choose among {', '.join(_ANY_TABLE)}.")
    for method in methods:
        if method not in _ANY_TABLE:
            raise refusal(f"{quoted(method)} is no method for given runs.", suggestion(str(method), _ANY_TABLE))
    return [method for method in _ANY_TABLE if method in methods]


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
    """Refuse tables whose rows do not clearly pair: by position, with no labels that say otherwise."""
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


def checked_numbers(table: pd.DataFrame, role: str) -> dict[str, np.ndarray]:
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
