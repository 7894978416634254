"""The `series` table: the power-series solution, and how long it stays close to the numerical one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval

from tbua.analyses.ensemble import Ensemble
from tbua.expressions.functions import symbol
from tbua.model.model import Model
from tbua.model.study import Timeline
from tbua.simulators.base import TimeSimulator
from tbua.symbolic.algebra.budget import attempt
from tbua.symbolic.printing.notation import Notation
from tbua.symbolic.series import series_coefficients, series_formulas

TOLERANCE = 0.01
_NOISE = 1e-9  # of a compartment's largest value


def series_rows(ensemble: Ensemble) -> list[dict[str, object]]:
    model, order = ensemble.experiment.model, ensemble.experiment.series_order
    # The series start from `initial`, without a run-in or scaling.
    simulator = ensemble.time_simulator_of(replace(model, population=None), Timeline())
    coefficients = series_coefficients(model, order)
    formulas = attempt(lambda: series_formulas(model, order)) or {name: [] for name in coefficients}
    trusted, write = trusted_until(model, simulator, coefficients, ensemble.experiment.duration), Notation(model)
    return [
        {
            "compartment": name,
            "order": k,
            "coefficient": value if np.isfinite(value) else np.nan,
            "formula": write(formulas[name][k]) if k < len(formulas[name]) and np.isfinite(value) else "",
            "trusted_until": trusted[name],
        }
        for name, series in coefficients.items()
        for k, value in enumerate(series)
    ]


def trusted_until(
    model: Model, simulator: TimeSimulator, coefficients: Mapping[str, np.ndarray], duration: float
) -> dict[str, float]:
    """Return how long the series of each compartment takes to err by 1%; `duration` if it never does."""
    quantities = [symbol(name) for name in coefficients]

    def solve(times: np.ndarray) -> np.ndarray:
        return simulator.trajectories({}, quantities, model.start + times, precise=True)[:, :, 0]

    times = np.union1d(np.linspace(0, duration, 501), duration * np.logspace(-12, 0, 481))
    solution = solve(times)
    noise = _NOISE * np.abs(np.nan_to_num(solution)).max(axis=1)
    for _ in range(3):
        first = _first_errors(times, solution, coefficients, noise)
        finer = [np.linspace(times[max(i - 1, 0)], times[i], 33) for i in first if i < len(times)]
        times = np.unique(np.concatenate([times, *finer]))
        solution = solve(times)
    first = _first_errors(times, solution, coefficients, noise)
    ends = (np.nan if np.isnan(row[0]) else float(times[max(i - 1, 0)]) for i, row in zip(first, solution, strict=True))
    return dict(zip(coefficients, ends, strict=True))


def _first_errors(
    times: np.ndarray, solution: np.ndarray, coefficients: Mapping[str, np.ndarray], noise: np.ndarray
) -> np.ndarray:
    with np.errstate(all="ignore"):
        errors = np.abs([polyval(times, series) for series in coefficients.values()] - solution)
    close = errors <= TOLERANCE * np.abs(solution) + noise[:, None]
    return np.where(close.all(axis=1), len(times), close.argmin(axis=1))
