"""The spread of trajectories over the draws, for the baseline and each scenario."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.expressions.functions import symbol
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.results import notes
from tbua.results.codes import note_columns
from tbua.stats.failures import too_many_failed

_MOST_DRAWS = 2_000
_TIMES = 121
_MOST_YEARS = 1_000  # on a calendar, each whole year is among the times
_MOST_QUANTITIES = 4
_QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}


def band_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    if not experiment.model.compartments:
        return {}
    part = HypercubePart(ensemble, _MOST_DRAWS)
    bands = [band for scenario in (BASELINE, *experiment.scenarios) for band in _bands(ensemble, part, scenario)]
    return {"bands": pd.concat(bands, ignore_index=True)}


def band_quantities(experiment: Experiment) -> Mapping[str, sp.Expr]:
    if experiment.over_time:
        return experiment.over_time
    names = experiment.model.infected or experiment.model.compartments
    totals: dict[str, list[sp.Expr]] = {}
    for name in names:
        array, bracket, _ = name.partition("[")
        totals.setdefault(f"sum({array})" if bracket else name, []).append(symbol(name))
    if len(totals) > _MOST_QUANTITIES and experiment.model.infected:
        return {"all infected": sp.Add(*map(symbol, names))}
    return {name: sp.Add(*terms) for name, terms in list(totals.items())[:_MOST_QUANTITIES]}


def band_times(experiment: Experiment) -> np.ndarray:
    """Return even times, and those at which a scenario starts, peaks or ends: a brief campaign must show."""
    start, duration = experiment.model.start, experiment.duration
    changes = [change for scenario in experiment.scenarios for _, change in scenario.phases]
    turns = [time for c in changes for time in (c.start, c.start + c.ramp, c.end) if start < time < start + duration]
    if start and 2 <= duration <= _MOST_YEARS:
        each_year = max(round((_TIMES - 1) / duration), 1)
        even = np.arange(math.ceil(start * each_year), math.ceil((start + duration) * each_year)) / each_year
    else:
        even = start + duration * np.arange(_TIMES - 1) / (_TIMES - 1)  # multiplying first keeps round times round
    return np.union1d(even, [start, *turns, start + duration])


def _bands(ensemble: Ensemble, part: HypercubePart, scenario: Scenario) -> Iterator[pd.DataFrame]:
    experiment = ensemble.experiment
    model, quantities, times = experiment.model, band_quantities(experiment), band_times(experiment)
    # The nominal run goes last, in the same batch.
    draws = {name: np.append(values, model.parameters[name].value) for name, values in part.draws.items()}
    runs = ensemble.time_simulator.trajectories(draws, list(quantities.values()), times, scenario)
    for name, values in zip(quantities, runs, strict=True):
        failed = ~np.isfinite(values)
        remarks = note_columns(
            notes.join(part.failure_note(at_time[: part.n]), part.note, notes.NO_NOMINAL if at_time[-1] else "")
            for at_time in failed
        )
        band = _band(part, values[:, : part.n])
        yield band.assign(scenario=scenario.name, quantity=name, time=times, nominal=values[:, -1], **remarks)


def _band(part: HypercubePart, values: np.ndarray) -> pd.DataFrame:
    """Return quantiles of `values[time, draw]`. A time at which too many runs have failed is left empty."""
    failed = ~np.isfinite(values)
    counts = failed.sum(axis=1)
    refused = np.array([too_many_failed(count, part.n) for count in counts])
    quantiles = np.full((len(_QUANTILES), len(values)), np.nan)
    levels = list(_QUANTILES.values())
    # Sorting first is several times as fast as leaving the selection to np.quantile.
    quantiles[:, counts == 0] = np.quantile(np.sort(values[counts == 0]), levels, axis=1)
    for time in np.flatnonzero((counts > 0) & ~refused):
        quantiles[:, time] = np.quantile(values[time, ~failed[time]], levels)
    band = pd.DataFrame(dict(zip(_QUANTILES, quantiles, strict=True)))
    return band.assign(n=part.n - counts)
