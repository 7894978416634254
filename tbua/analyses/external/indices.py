"""Indices from a table of runs made elsewhere, by the design that its column `run` names, if it has one."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from tbua.analyses.external.design import DesignName
from tbua.analyses.external.hypercube import emulated_table
from tbua.analyses.external.returned import design_order, parameter_columns
from tbua.analyses.external.suspects import likely_outputs
from tbua.analyses.sensitivity.given_data import COLUMNS, checked_numbers, given_data_table
from tbua.errors import Problem
from tbua.expressions.names import listed, suggestion
from tbua.problems import quoted, refusal
from tbua.readers.tabular.runs import RUN, GivenRuns
from tbua.results import notes
from tbua.sampling.designs import EfastDesign, MorrisDesign, SobolDesign
from tbua.stats import sampled, screening
from tbua.stats.failures import failure_region, refusal_note
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.sobol import SobolSums

# For each kind of design: its default methods, and the others that it allows.
_METHODS = {
    "lhs": (sampled.METHODS, ("sobol",)),
    "sobol": (("sobol",), sampled.METHODS),
    "sobol_second": (("sobol", "sobol_second"), sampled.METHODS),
    "morris": (("morris",), ()),
    "efast": (("efast",), ()),
}
_ALL_METHODS = (*sampled.METHODS, "sobol", "sobol_second", "morris", "efast")


def external_indices(runs: GivenRuns, methods: Sequence[str] | None, seed: int) -> tuple[pd.DataFrame, list[Problem]]:
    """Return the table of indices, and the warnings. Without `methods`, use those that the design was made for."""
    ordered = design_order(runs.labels, runs.location)
    chosen = _checked_methods(methods, ordered[0].method if ordered else None)
    if ordered is None or ordered[0].method == "lhs":
        if runs.inputs.columns.empty:
            raise refusal("No column is an input.", "Name at least one input.", runs.location)
        rows = ordered[1] if ordered else slice(None)
        inputs, outputs = (table.iloc[rows] for table in (runs.inputs, runs.outputs))
        if "sobol" in chosen and not ordered and _move_one_at_a_time(inputs):
            cause = "`sobol` needs a design of its own or independent rows, and these rows repeat each other's values."
            raise refusal(cause, f"Keep the column `{RUN}` that `tbua design` writes.", runs.location)
        emulated = emulated_table(ordered[0], inputs, outputs) if ordered and "sobol" in chosen else None
        plain = [method for method in chosen if emulated is None or method != "sobol"]
        table = _by_outcome([given_data_table(inputs, outputs, plain, seed) if plain else None, emulated])
        suspects = {} if ordered and ordered[0].dimensions >= inputs.shape[1] else likely_outputs(runs)
        if suspects:  # the table is what gets published, without the warnings
            remark = f"taken as an input, but looks like an output: {listed(suspects)}"
            table["note"] = [str(notes.join(note, remark)) for note in table.note]
        return table, [*runs.warnings, *suspects.values()]
    name, order = ordered
    outputs = pd.DataFrame(checked_numbers(runs.outputs.iloc[order], "outputs"))
    inputs, warnings = _parameters(name, pd.DataFrame(checked_numbers(runs.inputs.iloc[order], "inputs")), runs)
    tables = []
    if plain := [method for method in chosen if method in sampled.METHODS]:
        assert isinstance(name.design, SobolDesign)
        independent = np.arange(name.design.size).reshape(-1, name.design.stride)[:, [0, -1]].ravel()
        tables.append(given_data_table(inputs.iloc[independent], outputs.iloc[independent], plain, seed))
    if len(plain) < len(chosen):
        tables.append(_design_table(name, inputs, outputs, "sobol_second" in chosen))
    return _by_outcome(tables), warnings


def _move_one_at_a_time(inputs: pd.DataFrame) -> bool:
    """Whether many rows differ from another in the first input alone, beyond chance, as a Sobol design's do."""
    others = inputs.drop_duplicates().iloc[:, 1:]
    shuffled = pd.DataFrame(np.random.default_rng(0).permuted(others.to_numpy(), axis=0))
    return others.duplicated().sum() > 1.5 * shuffled.duplicated().sum() + len(others) / (4 * inputs.shape[1] + 8)


def _by_outcome(tables: Sequence[pd.DataFrame | None]) -> pd.DataFrame:
    """Join the tables that there are, with each outcome's rows together."""
    table = pd.concat([table for table in tables if table is not None], ignore_index=True)
    return table.iloc[np.argsort(pd.factorize(table["outcome"])[0], kind="stable")].reset_index(drop=True)


def _checked_methods(methods: Sequence[str] | None, kind: str | None) -> list[str]:
    default, others = _METHODS[kind or "lhs"]
    chosen = list(default) if methods is None else [methods] if isinstance(methods, str) else list(methods)
    if not chosen:
        raise refusal("No method is given.", f"Choose among {listed([*default, *others])}.")
    for method in chosen:
        if method not in _ALL_METHODS:
            raise refusal(f"{quoted(method)} is no method for given runs.", suggestion(str(method), _ALL_METHODS))
        if method not in (*default, *others):
            own = "lhs" if method in sampled.METHODS else method
            have = f"these runs are a design for `{kind}`" if kind else f"no column `{RUN}` has the labels of one"
            fix = f"Make the runs with `tbua design --method {own}`; or choose among {listed([*default, *others])}."
            raise refusal(f"{quoted(method)} needs a design of its own, and {have}.", fix)
    return chosen


def _parameters(name: DesignName, columns: pd.DataFrame, runs: GivenRuns) -> tuple[pd.DataFrame, list[Problem]]:
    """Return the parameters' columns in the design's order, and warnings about lost or spare columns."""
    found = parameter_columns(name, columns, runs.location)
    spare = [str(column) for column in columns if column not in found]
    lost = [dimension for dimension, column in enumerate(found) if column is None]
    if len(lost) == len(found) and any(columns[column].nunique() > 1 for column in spare):
        cause = f"No column of {listed(spare)} follows the design that `{RUN}` names."
        fix = f"Keep each row's `{RUN}` with its values: sort whole rows, and name each output as one."
        raise refusal(cause, fix, runs.location)
    unit = name.design.rows(0, name.design.size)
    names = [column or f"parameter {dimension + 1}" for dimension, column in enumerate(found)]
    warnings = list(runs.warnings)
    if lost:
        cause = (
            f"No column follows the design's {listed([names[dimension] for dimension in lost])}, counted in the order "
            "of the design's file. If the runs used values that were changed or rounded to one number, the indices "
            "describe those."
        )
        warnings.append(Problem(cause, "Keep each parameter's column, with enough digits.", runs.location))
    if spare:
        cause = f"These columns are no parameters of the design, and are not used: {listed(spare)}."
        warnings.append(Problem(cause, "To analyse one, name it as an output.", runs.location))
    values = [unit[:, dimension] if column is None else columns[column] for dimension, column in enumerate(found)]
    return pd.DataFrame(dict(zip(names, values, strict=True))), warnings


def _design_table(name: DesignName, inputs: pd.DataFrame, outputs: pd.DataFrame, second_order: bool) -> pd.DataFrame:
    draws = {str(column): values.to_numpy() for column, values in inputs.items()}
    pairs = [f"{first}:{second}" for i, first in enumerate(draws) for second in list(draws)[i + 1 :]]
    rows = []
    for outcome, values in outputs.items():
        for indices in _design_indices(name, draws, Outputs(values.to_numpy())):
            if indices.method != "sobol_second" or second_order:
                subjects = pairs if indices.method == "sobol_second" else list(draws)
                rows += [{"outcome": outcome, **row} for row in indices.rows(subjects)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _design_indices(name: DesignName, draws: dict[str, np.ndarray], outputs: Outputs) -> list[Indices]:
    design, region = name.design, partial(failure_region, draws, outputs.failed)
    if isinstance(design, MorrisDesign):
        return screening.morris(design, outputs, region)
    if isinstance(design, EfastDesign):
        return screening.efast(design, outputs, region)
    assert isinstance(design, SobolDesign)
    sums = SobolSums(design)
    sums.add(outputs)
    return sums.indices(
        refusal_note(sums.failed, sums.rows, region(), "base rows") if sums.spoilt else notes.TOO_MANY_FAILED
    )
