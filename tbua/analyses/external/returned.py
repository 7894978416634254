"""Puts the rows of a finished design back in order, and finds each parameter's column."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.optimize import linear_sum_assignment
from scipy.stats import rankdata

from tbua.analyses.external.design import DesignName, read_label
from tbua.errors import Location
from tbua.expressions.names import listed
from tbua.problems import Problems, quoted, refusal
from tbua.readers.tabular.runs import RUN

_SHOWN = 8
_LEAST_CORRELATION = 0.6  # a column rounded to two values still reaches 0.87
_SLACK = 0.01  # of a column's range: rows that were saved with different roundings differ by less


def design_order(labels: list[str], location: Location | None) -> tuple[DesignName, np.ndarray] | None:
    """Return the design, and the row that holds each of its runs; None if the labels are not `tbua design`'s."""
    read = [read_label(label) for label in labels]
    known = [pair for pair in read if pair]
    if not known:
        return None
    designs = Counter(name for name, _ in known)
    if len(designs) > 1:
        mixed = listed([f"{name} ({count:,} rows)" for name, count in designs.items()], _SHOWN)
        raise refusal(f"The rows come from {len(designs)} designs: {mixed}.", "Analyse each design alone.", location)
    (name,) = designs
    size, problems = name.design.size, Problems()
    if strange := [label for label, pair in zip(labels, read, strict=True) if not pair or not 0 <= pair[1] < size]:
        cause = (
            f"These cells of `{RUN}` name no run of the design {name}: {listed(list(map(quoted, strange)), _SHOWN)}."
        )
        problems.add(cause, "Restore them from the design's file, or remove their rows.", location)
    runs = np.array([run for _, run in known if 0 <= run < size], dtype=int)
    counts = np.bincount(runs, minlength=size)
    if (counts == 0).any():
        fix = "Run them. Keep the row of a run that failed, with its outputs empty."
        problems.add(
            f"Missing from the design's {size:,} runs: {_runs(name, np.flatnonzero(counts == 0))}.", fix, location
        )
    if (counts > 1).any():
        fix = "Keep one row for each run. Average the repeats of a stochastic model first."
        problems.add(f"Repeated: {_runs(name, np.flatnonzero(counts > 1))}.", fix, location)
    problems.raise_any()
    return name, np.argsort(runs)


def parameter_columns(name: DesignName, columns: pd.DataFrame, location: Location | None) -> list[str | None]:
    """Find each dimension's column: the one that rises with it, as any rounding of its draws does.

    The rows are in the design's order. None stands for a parameter that has no such column.
    """
    unit = name.design.rows(0, name.design.size).T
    varying = [column for column in columns if columns[column].nunique() > 1]
    values = np.array([columns[column].fillna(columns[column].median()) for column in varying])
    found: list[str | None] = [None] * len(unit)
    if not varying:
        return found
    correlations = _standard_ranks(unit) @ _standard_ranks(values).T
    # Of two columns that fit alike, the first is the parameter and the other an output that follows it.
    merit = np.where(correlations > _LEAST_CORRELATION, 1 - 1e-10 * np.arange(len(varying)), 0)
    for dimension, column in zip(*np.nonzero(merit), strict=True):
        merit[dimension, column] += 1 - len(_misplaced(unit[dimension], columns[varying[column]])) / unit.shape[1]
    problems = Problems()
    for dimension, column in zip(*linear_sum_assignment(merit, maximize=True), strict=True):
        misplaced = _misplaced(unit[dimension], columns[varying[column]]) if merit[dimension, column] else None
        if misplaced is None or 4 * len(misplaced) > unit.shape[1]:
            continue
        found[dimension] = varying[column]
        if len(misplaced):
            cause = f"{quoted(varying[column])} is not the design's value in {_runs(name, misplaced)}."
            problems.add(cause, f"Run these again with the design's values. Sort whole rows, with `{RUN}`.", location)
    problems.raise_any()
    return found


def _standard_ranks(values: np.ndarray) -> np.ndarray:
    ranks = rankdata(values, axis=1) - (values.shape[1] + 1) / 2
    return ranks / np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1e-300)


def _misplaced(unit: np.ndarray, column: pd.Series) -> np.ndarray:
    """Find the runs whose value is out of order, as it differs from the median of its neighbours."""
    order = np.argsort(unit, kind="stable")
    order = order[column.notna().to_numpy()[order]]
    values = column.to_numpy()[order]
    low, high = np.quantile(values, [0.05, 0.95])
    slack = _SLACK * ((high - low) or np.ptp(values))
    misplaced = abs(values - median_filter(values, size=5, mode="nearest")) > slack
    if misplaced.any():  # a wrong value also shifts the medians around it, by one place
        misplaced &= (values < _rising(values, -2) - slack) | (values > _rising(values, 2) + slack)
    return np.sort(order[misplaced])


def _rising(values: np.ndarray, shift: int) -> np.ndarray:
    """Return the running median, read `shift` places further on."""
    smooth = median_filter(values, size=5, mode="nearest")
    return smooth[(np.arange(len(values)) + shift).clip(0, len(values) - 1)]


def _runs(name: DesignName, runs: np.ndarray) -> str:
    count = f"{len(runs):,} runs" if len(runs) > 1 else "1 run"
    return f"{count}, {listed(list(_spans(name, runs)), _SHOWN)}"


def _spans(name: DesignName, runs: np.ndarray) -> Iterable[str]:
    for span in np.split(runs, np.flatnonzero(np.diff(runs) > 1)[: _SHOWN + 1] + 1):
        yield name.label(span[0]) + (f" to {name.label(span[-1])}" if len(span) > 1 else "")
