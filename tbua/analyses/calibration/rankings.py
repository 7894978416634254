"""Each outcome's range and Shapley effects, under the priors and under the posterior."""

from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.calibration.parameters import LEVELS
from tbua.analyses.ensemble import Ensemble, designs
from tbua.model.study import BASELINE
from tbua.results.codes import join, with_codes
from tbua.sampling.designs import SLICES
from tbua.sampling.inputs import Draws, Inputs, Resampling
from tbua.simulators.base import Simulator
from tbua.simulators.runs import Runs
from tbua.stats.failures import dropped_note
from tbua.stats.outputs import Outputs
from tbua.stats.regression.shares import MOST_ROWS, variance_shares

_MOST_OUTCOMES = 12
_COLUMNS = ["outcome", "distribution", "parameter", "estimate", "ci_low", "ci_high", "rank", "note", "codes"]


def ranking_tables(
    ensemble: Ensemble, before: Ensemble, prior: Draws, posterior: Draws, indices: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return the outcomes' ranges and Shapley effects before and after the fit, reusing those in `indices`."""
    simulator, design = ensemble.simulator, designs(ensemble.experiment)["lhs"]
    if not (outcomes := _outcomes(ensemble)):
        return {}
    runs = {
        "prior": before.simulator.run(prior, outcomes=outcomes),
        "posterior": ensemble.runs(design, BASELINE, 0, design.size),
    }
    groups = Resampling(np.arange(len(runs["prior"])) % SLICES, len(runs["prior"]))
    tables = [_shapley(simulator, before.inputs, prior, runs["prior"], outcomes, groups).assign(distribution="prior")]
    known = indices.reindex(columns=[*_COLUMNS, "scenario", "method"])
    known = known[
        (known["method"] == "shapley") & (known["scenario"] == BASELINE.name) & known["outcome"].isin(outcomes)
    ]
    if known.empty:
        groups = ensemble.inputs.resampling(design, np.arange(design.size))
        known = _shapley(simulator, ensemble.inputs, posterior, runs["posterior"], outcomes, groups)
    tables.append(known.assign(distribution="posterior"))
    ranges = [_range(name, distribution, found[name]) for name in outcomes for distribution, found in runs.items()]
    return {"fit_outcomes": pd.DataFrame(with_codes(ranges)), "fit_rankings": pd.concat(x[_COLUMNS] for x in tables)}


def _outcomes(ensemble: Ensemble) -> list[str]:
    """Return R0 and the outcomes marked `main`; all of them if none is marked."""
    simulator, declared = ensemble.simulator, ensemble.experiment.model.outcomes
    has_main = any(outcome.main for outcome in declared.values())
    chosen = [*ensemble.experiment.model.whole_numbers, *(x for x in declared if declared[x].main or not has_main)]
    chosen += [] if has_main else [name for name in simulator.outcomes if name not in chosen]
    return [name for name in chosen if not simulator.why_undefined(name)][:_MOST_OUTCOMES]


def _range(outcome: str, distribution: str, values: np.ndarray) -> dict[str, Any]:
    kept = values[np.isfinite(values)]
    row = {"outcome": outcome, "distribution": distribution, "n": len(kept)}
    quantiles = dict(zip(("q025", "median", "q975"), np.quantile(kept, LEVELS), strict=True)) if len(kept) else {}
    return {**row, **quantiles, "note": dropped_note(len(values) - len(kept), len(values))}


def _shapley(
    simulator: Simulator, inputs: Inputs, draws: Draws, runs: Runs, outcomes: list[str], groups: Resampling
) -> pd.DataFrame:
    """Return the Shapley effects, without failed runs however many they are: the fit gave those no likelihood."""
    rows, values = [], np.array(list(draws.values()))
    for outcome in outcomes:
        kept = np.flatnonzero(np.isfinite(runs[outcome]))
        note, kept = dropped_note(len(runs) - len(kept), len(runs)), kept[:MOST_ROWS]
        if len(kept) < 2 or Outputs(runs[outcome][kept], simulator.accuracy(outcome)).is_constant():
            continue
        reaching = simulator.parameters_of(outcome)
        absent = np.array([reaching.isdisjoint([name, *inputs.partners(name)]) for name in draws])
        *_, shapley = variance_shares(values[:, kept], [runs[outcome][kept]], groups[kept], irrelevant=[absent])[0]
        shapley.mark_absent(absent)
        rows += [{**row, "outcome": outcome, "note": join(row["note"], note)} for row in shapley.rows(list(draws))]
    return pd.DataFrame(with_codes(rows), columns=_COLUMNS)
