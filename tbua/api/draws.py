"""What `evaluate` and `simulate` share: the user's own draws, and the settings of their runs."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tbua.api.arguments import wrong_type
from tbua.errors import Problem
from tbua.expressions.names import canonical, resolve, spellings
from tbua.model import model as spec
from tbua.model.study import Experiment
from tbua.problems import Problems, quoted, refusal
from tbua.readers.study.file import build_experiment
from tbua.readers.yaml.document import python_document
from tbua.symbolic.lint.timing import timing_slips


class Draws:
    """Without a table there is one draw, at the nominal values."""

    def __init__(self, table: object, model: spec.Model) -> None:
        table = pd.DataFrame(index=range(1)) if table is None else table
        if not isinstance(table, pd.DataFrame):
            raise wrong_type("draws", table, "Give a pandas DataFrame with a column for each parameter to vary.")
        self._model, self.index, self.columns = model, table.index, _columns(table, model)

    def completed(self, values: np.ndarray, status: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The results, whose last axis is the run, with a run for each draw, and none for a draw that has a gap."""
        if not self.columns:
            return values.repeat(len(self.index), axis=-1), status.repeat(len(self.index), axis=-1)
        for name, column in self.columns.items():
            if not (given := np.isfinite(column)).all():
                values[..., ~given], status[..., ~given] = np.nan, f"{name} is missing or infinite in this draw"
        return values, status

    def outside_valid(self) -> Iterator[Problem]:
        for name, column in self.columns.items():
            low, high = self._model.parameters[name].valid
            if count := np.count_nonzero((column < low) | (column > high)):
                yield Problem(
                    f"{count:,} of the draws take {quoted(name)} outside its valid range, {low:g} to {high:g}. "
                    "They were run as given.",
                    "Correct the draws, or widen `valid` in the model file.",
                )


def experiment_for(model: spec.Model, scenario: Mapping[str, Any] | None, **settings: Any) -> Experiment:
    """The settings, read as a study's. An optimiser repeats them thousands of times, so they are read once."""
    if scenario is not None and not isinstance(scenario, Mapping):
        raise wrong_type("scenario", scenario, 'Give the changes, as in `scenario={"tau": "1.5*tau"}`.')
    given = {name: value for name, value in settings.items() if value}
    data = python_document(given | ({"scenarios": {"scenario": scenario}} if scenario else {})).data
    return _read(model, json.dumps(data))


@lru_cache(maxsize=64)
def _read(model: spec.Model, settings: str) -> Experiment:
    experiment = build_experiment(model, name="", settings=json.loads(settings), sampling={})
    return replace(experiment, warnings=(*experiment.warnings, *timing_slips(experiment)))


def _columns(draws: pd.DataFrame, model: spec.Model) -> dict[str, np.ndarray]:
    known, problems = spellings(model.parameters), Problems()
    columns: dict[str, np.ndarray] = {}
    for label, column in draws.items():
        with problems.gathered():
            if label in {"R0", "status", *model.outcomes, *model.compartments} and label not in model.parameters:
                raise refusal(f"The column {quoted(label)} of `draws` is not a parameter.", "Drop that column.")
            name = resolve(canonical(str(label)).replace(", ", ","), known, "parameter in `draws`:")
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
