"""What `evaluate` and `simulate` share: the user's own draws, and the settings of their runs."""

import json
import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tbua.api.arguments import wrong_type
from tbua.errors import Problem, TbuaError
from tbua.expressions.names import canonical, resolve, spellings
from tbua.lint.timing import timing_slips
from tbua.model import model as spec
from tbua.model.study import Experiment
from tbua.problems import Problems, quoted, refusal
from tbua.readers.study.file import build_experiment
from tbua.readers.yaml.document import python_document

_SIMPLE = frozenset({int, float, str})


class DrawRows:
    """The user's table of draws, checked against the model. Without a table there is one, at the nominal values."""

    def __init__(self, table: object, model: spec.Model) -> None:
        table = pd.DataFrame(index=range(1)) if table is None else table
        if not isinstance(table, pd.DataFrame):
            raise wrong_type("draws", table, "Give a pandas DataFrame with a column for each parameter to vary.")
        self._model, self.index, labels = model, table.index, tuple(table.columns.tolist())
        cells = table.to_numpy().T
        cells = cells.astype(float, copy=False) if cells.dtype.kind in "fiub" else _numbers_of(table, model)
        names, low, high = _parameters(model, labels)
        # True if every value is finite and valid.
        self.are_plain = np.count_nonzero((cells >= low) & (cells <= high)) == cells.size
        self.columns = dict(zip(names, cells[:, 0].tolist() if cells.shape[1] == 1 else cells, strict=True))

    def completed(self, values: np.ndarray, status: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values and status of every draw, on the last axis; one with a missing value has failed."""
        if not self.columns:
            return values.repeat(len(self.index), axis=-1), status.repeat(len(self.index), axis=-1)
        for name, column in () if self.are_plain else self.columns.items():
            if not (given := np.isfinite(np.atleast_1d(column))).all():
                values[..., ~given], status[..., ~given] = np.nan, f"{name} is missing or infinite in this draw"
        return values, status

    def outside_valid(self) -> Iterator[Problem]:
        for name, column in () if self.are_plain else self.columns.items():
            low, high = self._model.parameters[name].valid
            if count := np.count_nonzero((column < low) | (column > high)):
                yield Problem(
                    f"{count:,} of the draws take {quoted(name)} outside its valid range, {low:g} to {high:g}. "
                    "They were run as given.",
                    "Correct the draws, or widen `valid` in the model file.",
                )


def experiment_for(model: spec.Model, scenario: Mapping[str, Any] | None, **settings: Any) -> Experiment:
    """Return the experiment for these settings, read as a study's. It is cached, as an optimiser repeats the call."""
    if scenario is not None and not isinstance(scenario, Mapping):
        raise wrong_type("scenario", scenario, 'Give the changes, as in `scenario={"tau": "1.5*tau"}`.')
    given = {name: value for name, value in settings.items() if value}
    if not scenario and _SIMPLE.issuperset(map(type, given.values())):
        return _read_simple(model, **given)
    data = python_document(given | ({"scenarios": {"scenario": scenario}} if scenario else {})).data
    return _read(model, json.dumps(data))


@lru_cache(maxsize=64, typed=True)
def _read_simple(model: spec.Model, **settings: float | str) -> Experiment:
    return _read(model, json.dumps(python_document(settings).data))


@lru_cache(maxsize=64)
def _read(model: spec.Model, settings: str) -> Experiment:
    experiment = build_experiment(model, name="", settings=json.loads(settings), sampling={})
    if len(experiment.scenarios) > 1:
        raise refusal("`scenario` has a list of values.", "Give one value, or sweep them in `analyze(scenarios=...)`.")
    return replace(experiment, warnings=(*experiment.warnings, *timing_slips(experiment)))


@lru_cache(maxsize=64)
def _parameters(model: spec.Model, labels: tuple[Hashable, ...]) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return each column's parameter, and the finite ends of the valid ranges as [parameter, 1]."""
    known, problems = spellings(model.parameters), Problems()
    names: list[str] = []
    for label in labels:
        with problems.gathered():
            if label in {"status", *model.outcome_names, *model.compartments} and label not in model.parameters:
                raise refusal(f"The column {quoted(label)} of `draws` is not a parameter.", "Drop that column.")
            name = resolve(canonical(str(label)).replace(", ", ","), known, "parameter in `draws`:")
            if name in names:
                raise refusal(f"`draws` has two columns for {quoted(name)}.", "Keep one of them.")
            names.append(name)
    problems.raise_any()
    ends = np.reshape([model.parameters[name].valid for name in names], (-1, 2))
    ends = np.clip(ends, -sys.float_info.max, sys.float_info.max)
    return names, ends[:, :1], ends[:, 1:]


def _numbers_of(draws: pd.DataFrame, model: spec.Model) -> np.ndarray:
    """Return a table of mixed types as floats, [column, row], or raise every problem that it has."""
    problems, cells = Problems(), np.empty(draws.shape[::-1])
    with problems.gathered():
        _parameters(model, tuple(draws.columns))
    for row, (label, column) in zip(cells, draws.items(), strict=True):
        # A column that is no parameter has its message already.
        with suppress(TbuaError):
            _parameters(model, (label,))
            with problems.gathered():
                row[:] = _numbers(column)
    problems.raise_any()
    return cells


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind not in "fiub":
        for row, cell in column.dropna().items():
            if not isinstance(cell, Real):
                raise refusal(
                    f"`draws` has {quoted(repr(cell))} in column {quoted(column.name)}, row {quoted(row)}.",
                    "Give numbers only; `pandas.to_numeric` converts text.",
                )
    return column.to_numpy(dtype=float, na_value=np.nan)
