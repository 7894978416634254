"""The fitted model beside its data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tbua.calibration.likelihood import Errors
from tbua.calibration.misfit import is_out_of_reach, streak_correlation
from tbua.calibration.predictions import Draws, Predictor
from tbua.model.calibration import Target
from tbua.results import notes
from tbua.results.codes import Note, join, note_columns, with_codes
from tbua.results.reasons import calibration as reasons

_MOST_DRAWS, _CURVE_DRAWS, _CURVE_TIMES = 10_000, 1_000, 81
_FEWEST_REPLICATES = 20_000


def target_tables(predictor: Predictor, posterior: Draws, seed: int) -> dict[str, pd.DataFrame]:
    draws = {name: values[:_MOST_DRAWS] for name, values in posterior.items()}
    random, targets = np.random.default_rng(seed), predictor.targets
    points, rows = [], []
    for target, errors in zip(targets, predictor.errors(draws, [x.all_data for x in targets])[0], strict=True):
        table, outside = _points(target, errors, random)
        points.append(table)
        rows.append(_target_row(target, errors, outside))
    return {"fit": pd.concat(points), "fit_targets": pd.DataFrame(with_codes(rows)), **_curves(predictor, draws)}


def _quantiles(values: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """Of `values[time, run]`, without the runs that have failed by then."""
    levels = {"q025": 0.025, "median": 0.5, "q975": 0.975}
    kept = [row[np.isfinite(row)] for row in values]
    found = np.array([np.quantile(row, list(levels.values())) if len(row) else np.full(3, np.nan) for row in kept])
    return {prefix + name: column for name, column in zip(levels, found.T, strict=True)}


def _points(target: Target, errors: Errors, random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    data, count = errors.data, errors.predicted.shape[1]
    copies = 1 if target.error == "within" else -(-_FEWEST_REPLICATES // count)
    replicates = [errors.replicate(random) for _ in range(copies)]
    low, _, high = _quantiles(np.hstack(replicates)).values()
    # An interval is outside the band when the two do not overlap.
    least, most = (data.low, data.high) if target.error == "within" else (data.value, data.value)
    above, below, failed = least > high, most < low, (~np.isfinite(errors.predicted)).sum(axis=1)
    remarks = [
        join(
            reasons.SET_ASIDE if row >= len(target.data) else "",
            reasons.ABOVE_BAND if above[row] else reasons.BELOW_BAND if below[row] else "",
            notes.DROPPED(failed=int(failed[row]), rows=count) if failed[row] else "",
        )
        for row in range(len(data))
    ]
    columns = {"target": target.name, "time": data.time, "observed": data.value, "low": data.low, "high": data.high}
    band = {"predicted_q025": low, "predicted_q975": high}
    # A binomial's quantity is a probability, and every column of a row is on the scale of the count.
    trials = data.trials if target.error == "binomial" else np.full(len(data), np.nan)
    expected = errors.predicted * np.nan_to_num(trials, nan=1.0)[:, None]
    table = pd.DataFrame({**columns, **_quantiles(expected), **band, "trials": trials, **note_columns(remarks)})
    return table, above | below | np.isnan(low)


def _target_row(target: Target, errors: Errors, outside: np.ndarray) -> dict[str, Any]:
    count, remarks = len(target.data), list[Note]()
    fitted = replace(errors, data=target.data, predicted=errors.predicted[:count])
    if is_out_of_reach(fitted):
        remarks.append(reasons.OUT_OF_REACH(outside=int(outside[:count].sum()), count=count))
    if (correlation := streak_correlation(fitted)) is not None:
        remarks.append(reasons.STREAKS(correlation=correlation))
    if len(target.set_aside):
        remarks.append(reasons.FORECAST(inside=int((~outside[count:]).sum()), count=len(target.set_aside)))
    described = {"label": target.label, "unit": target.unit, "error": target.error, "over": target.over}
    return {"target": target.name, **described, "n": count, "note": join(*remarks)}


def _curves(predictor: Predictor, draws: Draws) -> dict[str, pd.DataFrame]:
    times = [_curve_times(target) for target in predictor.targets]
    curves, _ = predictor.predict({name: values[:_CURVE_DRAWS] for name, values in draws.items()}, times)
    tables = [
        pd.DataFrame({"target": target.name, "time": at, **_quantiles(curve)})
        for target, at, curve in zip(predictor.targets, times, curves, strict=True)
        if len(at)
    ]
    return {"fit_curves": pd.concat(tables)} if tables else {}


def _curve_times(target: Target) -> np.ndarray:
    times = target.all_data.time
    return np.union1d(times, np.linspace(times[0], times[-1], _CURVE_TIMES)) if times[-1] > times[0] else np.empty(0)
