"""The outcome that an aim judges, along a lever's curve. It is read from the runs that the curve has made."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tbua.analyses.control.aims import GoalAim
from tbua.analyses.control.response import KEPT_SCORES, AimSample, LeverResponse
from tbua.stats.failures import too_many_failed

_LEVELS = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def with_outcome(curve: Iterable[dict[str, Any]], sample: AimSample, response: LeverResponse) -> list[dict[str, Any]]:
    """Return the curve's rows with the median and 95% range of R0, or of the goal's outcome that moves most."""
    rows, sample = list(curve), sample.first(min(response.sample.n, KEPT_SCORES))
    points = [_outcomes(sample, response, row["value"]) for row in rows]
    summaries = {name: np.array([_quantiles(point[name]) for point in points]) for name in points[0]}
    name = max(summaries, key=lambda name: _relative_change(summaries[name][:, 1]))
    pairs = zip(rows, summaries[name].tolist(), strict=True)
    return [{**row, "outcome": name, **dict(zip(_LEVELS, summary, strict=True))} for row, summary in pairs]


def _outcomes(sample: AimSample, response: LeverResponse, value: float) -> Mapping[str, np.ndarray]:
    aim, lever = sample.aim, {response.lever: value}
    if isinstance(aim, GoalAim):
        runs = aim.run(sample.draws, lever)
        return {name: runs[name] for name in aim.goal.outcomes}
    # R0 is its own score, but a search for elimination has scores of another kind.
    return {aim.goal.outcomes[0]: response.first_scores(value) if response.sample.aim is aim else sample.scores(lever)}


def _quantiles(values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    if too_many_failed(len(values) - len(known), len(values)):
        return np.full(len(_LEVELS), np.nan)
    return np.quantile(known, list(_LEVELS.values()))


def _relative_change(medians: np.ndarray) -> float:
    known = medians[~np.isnan(medians)]
    return float(np.ptp(known) / abs(known).max()) if known.any() else 0.0
