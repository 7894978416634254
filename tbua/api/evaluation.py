"""Running a model on the user's own draws."""

import sys
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tbua.api.arguments import checked_workers, warn, wrong_type
from tbua.api.function import progress
from tbua.api.model import Model, validated
from tbua.errors import Problem
from tbua.expressions.names import resolve, spellings
from tbua.model import model as spec
from tbua.model.study import Timeline
from tbua.problems import Problems, quoted, refusal
from tbua.simulators.factory import simulator_for


def evaluate(
    model: Model, draws: pd.DataFrame | None = None, *, duration: float | None = None, workers: int | None = None
) -> pd.DataFrame:
    """Run the model once for each row of `draws`, from time 0 to `duration`.

    `draws` has a column for each parameter to vary; the others keep their nominal value. Without it there is one
    run, at the nominal values. `workers` is the number of threads, by default the cores available.

    Returns a row for each draw, with the same order and index: R0, each outcome, and `status`, which is "ok" or
    says why the run failed.
    """
    definition = validated(model)
    draws = pd.DataFrame(index=range(1)) if draws is None else draws
    columns = _columns(draws, definition)
    simulator = simulator_for(definition, Timeline(_duration(duration, definition)), checked_workers(workers))
    with progress(simulator, len(draws)):
        runs = simulator.run(columns)
    values, status = runs.values, runs.status()
    if not columns:
        values, status = values.repeat(len(draws), axis=1), status.repeat(len(draws))
    for name, column in columns.items():
        if not (given := np.isfinite(column)).all():
            values[:, ~given], status[~given] = np.nan, f"{name} is missing or infinite in this draw"
    warn([*_outside_valid(columns, definition), *_without_r0(definition)])
    table = pd.DataFrame(values.T, columns=list(runs.names), index=draws.index, copy=False)
    table["status"] = status
    return table


def _duration(duration: Any, model: spec.Model) -> float:
    if duration is None and not model.equations:
        return 0.0
    fix = "Give a positive number in the model's unit of time, as in `duration=50`."
    if duration is None:
        raise refusal("A model with equations needs a `duration`.", fix)
    is_number = isinstance(duration, Real) and not isinstance(duration, bool)
    if not (is_number and 0 <= duration <= sys.float_info.max and (duration > 0 or not model.equations)):
        raise refusal(f"`duration` is {quoted(repr(duration))}.", fix)
    return float(duration)


def _columns(draws: object, model: spec.Model) -> dict[str, np.ndarray]:
    if not isinstance(draws, pd.DataFrame):
        raise wrong_type("draws", draws, "Give a pandas DataFrame with a column for each parameter to vary.")
    known, problems = spellings(model.parameters), Problems()
    columns: dict[str, np.ndarray] = {}
    for label, column in draws.items():
        with problems.gathered():
            if label in {"R0", "status", *model.outcomes, *model.compartments} and label not in model.parameters:
                raise refusal(f"The column {quoted(label)} of `draws` is not a parameter.", "Drop that column.")
            name = resolve(str(label), known, "parameter in `draws`:")
            if name in columns:
                raise refusal(f"`draws` has two columns for {quoted(name)}.", "Keep one of them.")
            columns[name] = _numbers(column)
    problems.raise_any()
    return columns


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind not in "fiub":
        for row, cell in column.dropna().items():
            if not isinstance(cell, Real):
                raise refusal(
                    f"`draws` has {quoted(repr(cell))} in column {quoted(column.name)}, row {quoted(row)}.",
                    "Give numbers only; `pandas.to_numeric` converts text.",
                )
    return column.to_numpy(dtype=float, na_value=np.nan)


def _outside_valid(columns: Mapping[str, np.ndarray], model: spec.Model) -> Iterator[Problem]:
    for name, column in columns.items():
        low, high = model.parameters[name].valid
        if count := np.count_nonzero((column < low) | (column > high)):
            yield Problem(
                f"{count:,} of the draws take {quoted(name)} outside its valid range, {low:g} to {high:g}. "
                "They were run as given.",
                "Correct the draws, or widen `valid` in the model file.",
            )


def _without_r0(model: spec.Model) -> Iterator[Problem]:
    from tbua.symbolic.r0.reproduction import reproduction

    if (r0 := reproduction(model)) and not r0.applies:
        yield Problem(f"{r0.remark} Its column is empty.", "The outcomes that do not read R0 are unaffected.")
