"""The fitted model beside its data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tbua.calibration import misfit
from tbua.calibration.likelihood import Errors
from tbua.calibration.predictions import Predictor
from tbua.model.calibration import Target
from tbua.results import notes
from tbua.results.codes import Note, join, note_columns, with_codes
from tbua.results.reasons import calibration as reasons
from tbua.sampling.inputs import Draws

_MOST_DRAWS, _CURVE_DRAWS, _CURVE_TIMES = 10_000, 1_000, 81
_FEWEST_REPLICATES = 20_000


def target_tables(
    predictor: Predictor, posterior: Draws, best: Mapping[str, float], seed: int
) -> dict[str, pd.DataFrame]:
    """Return the fit to each observation, each target's verdict, and the curves. `best` maximises the likelihood."""
    draws = {name: values[:_MOST_DRAWS] for name, values in posterior.items()}
    random, targets = np.random.default_rng(seed), predictor.targets
    found, _ = predictor.errors(draws, [x.all_data for x in targets])
    at_best, _ = predictor.errors({name: np.array([x]) for name, x in best.items()}, [x.data for x in targets])
    points, rows = [], []
    for target, errors, closest in zip(targets, found, at_best, strict=True):
        fitted = replace(errors, data=target.data, predicted=errors.predicted[: len(target.data)])
        surprises = misfit.surprising_rows(fitted)
        points.append(table := _points(target, errors, surprises, random))
        rows.append(_target_row(target, fitted, table, surprises) | _closeness(closest))
    return {"fit": pd.concat(points), "fit_targets": pd.DataFrame(with_codes(rows)), **_curves(predictor, draws)}


def _quantiles(values: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """Return the median and 95% range of `values[time, run]`, without the runs that have failed by then."""
    levels = {"q025": 0.025, "median": 0.5, "q975": 0.975}
    kept = [row[np.isfinite(row)] for row in values]
    found = np.array([np.quantile(row, list(levels.values())) if len(row) else np.full(3, np.nan) for row in kept])
    return {prefix + name: column for name, column in zip(levels, found.T, strict=True)}


def _expected(errors: Errors) -> np.ndarray:
    """Return the predictions on the scale of the data: a binomial's quantity is a probability, and its data counts."""
    return errors.predicted * errors.data.trials[:, None] if errors.model == "binomial" else errors.predicted


def _sides(target: Target, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which observations lie above a range, and which below. A `within` interval must not overlap it."""
    data = target.all_data
    least, most = (data.low, data.high) if target.error == "within" else (data.value, data.value)
    return least > high, most < low


def _is_inside(target: Target, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return ~(np.logical_or(*_sides(target, low, high)) | np.isnan(low))


def _points(target: Target, errors: Errors, surprises: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    data, count = errors.data, errors.predicted.shape[1]
    copies = 1 if target.error == "within" else -(-_FEWEST_REPLICATES // count)
    low, _, high = _quantiles(np.hstack([errors.replicate(random) for _ in range(copies)])).values()
    (above, below), failed = _sides(target, low, high), (~np.isfinite(errors.predicted)).sum(axis=1)
    remarks = [
        join(
            reasons.SET_ASIDE if row >= len(target.data) else "",
            reasons.ABOVE_BAND if above[row] else reasons.BELOW_BAND if below[row] else "",
            reasons.NOT_FOLLOWED if row in surprises else "",
            notes.DROPPED(failed=int(failed[row]), rows=count) if failed[row] else "",
        )
        for row in range(len(data))
    ]
    columns = {"target": target.name, "time": data.time, "observed": data.value, "low": data.low, "high": data.high}
    band = {"predicted_q025": low, "predicted_q975": high}
    trials = data.trials if target.error == "binomial" else np.nan
    return pd.DataFrame({**columns, **_quantiles(_expected(errors)), **band, "trials": trials, **note_columns(remarks)})


def _target_row(target: Target, fitted: Errors, points: pd.DataFrame, surprises: np.ndarray) -> dict[str, Any]:
    """Judge the model as the outcomes use it, without the data's error: its median, and its own range."""
    count, later, remarks = len(target.data), len(target.set_aside), list[Note]()
    columns = points[["q025", "median", "q975", "observed"]].to_numpy().T
    before, after = np.split(columns, [count], axis=1)
    offset, forecast_offset = (misfit.median_offset(median, observed) for _, median, _, observed in (before, after))
    if misfit.is_to_one_side(*before):
        remarks.append(reasons.TO_ONE_SIDE(offset=offset))
    if misfit.is_out_of_reach(fitted):
        inside = _is_inside(target, *points[["predicted_q025", "predicted_q975"]].to_numpy().T)
        remarks.append(reasons.OUT_OF_REACH(outside=int((~inside[:count]).sum()), count=count))
    if len(surprises):
        remarks.append(reasons.CANNOT_FOLLOW(times=", ".join(f"{x:.10g}" for x in target.data.time[surprises[:5]])))
    if (correlation := misfit.streak_correlation(fitted)) is not None:
        remarks.append(reasons.STREAKS(correlation=correlation))
    if later:
        inside = _is_inside(target, columns[0], columns[2])
        remarks.append(reasons.FORECAST(inside=int(inside[count:].sum()), count=later))
    if misfit.is_to_one_side(*after):
        remarks.append(reasons.FORECAST_TO_ONE_SIDE(offset=forecast_offset))
    row = {
        "target": target.name,
        "label": target.label,
        "unit": target.unit,
        "error": target.error,
        "over": target.over,
    }
    return {**row, "n": count, "offset": offset, "forecast_offset": forecast_offset, "note": join(*remarks)}


def _closeness(errors: Errors) -> dict[str, float]:
    """Return the root mean squared error and R² of one run, on the scale of the data."""
    observed = errors.data.value
    if not len(observed):
        return {}
    squared_error = float(np.mean((_expected(errors)[:, 0] - observed) ** 2))
    r_squared = 1 - squared_error / observed.var() if np.ptp(observed) > 0 else np.nan
    return {"rmse": np.sqrt(squared_error), "r_squared": r_squared}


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
