"""How likely R0 < 1 is: in each scenario, along each lever, and over grids of two levers."""

from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.comparisons.paired import MOST_DRAWS, temporary_note
from tbua.analyses.control.curves import control_curve, lever_grid
from tbua.analyses.control.response import Sample, share_controlled
from tbua.analyses.control.thresholds import PROBABILITIES, search_lever, threshold_rows
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.stats.paired import share_interval
from tbua.symbolic.r0.reproduction import Reproduction, reproduction

# A lever takes some 200 passes over the draws, and a grid one for each of its points.
_MOST_LEVER_DRAWS = 32_768
_GRID_DRAWS, _GRID_POINTS = 2_000, 31
# Without a closed form, each draw of each pass is an eigenvalue problem.
_FEWEST_EIGENVALUE_DRAWS, _MOST_EIGENVALUE_DRAWS, _MATRIX_ENTRIES = 200, 2_000, 32_000
_EIGENVALUE_GRID_POINTS = 15


def control_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    r0 = reproduction(experiment.model)
    if r0 is None:
        return {}
    scenarios = (BASELINE, *experiment.scenarios)
    if not r0.applies:
        return _without_r0(experiment, scenarios, r0.note)
    part = HypercubePart(ensemble, MOST_DRAWS)
    certain = not experiment.model.varying
    control = pd.DataFrame(with_codes(_control_row(part, scenario, certain) for scenario in scenarios))
    sample = Sample(r0, experiment.model.nominal, part.draws, part.n, part.total)
    return {"control": control, **_lever_tables(experiment, sample.first(_lever_draws(experiment, r0)))}


def _without_r0(experiment: Experiment, scenarios: tuple[Scenario, ...], reason: str) -> dict[str, pd.DataFrame]:
    control = [{"scenario": scenario.name, "note": reason} for scenario in scenarios]
    levers = experiment.model.levers
    thresholds = [{"lever": lever, "probability": p, "note": reason} for lever in levers for p in PROBABILITIES]
    return {"control": pd.DataFrame(control), "thresholds": pd.DataFrame(thresholds)}


def _control_row(part: HypercubePart, scenario: Scenario, certain: bool) -> dict[str, Any]:
    runs = part.runs(scenario)
    failed = np.isnan(runs["R0"])
    share, n = share_controlled(runs["R0"]), int((~failed).sum())
    low, high = (share, share) if certain or np.isnan(share) else share_interval(share, n)
    note = notes.join(
        part.failure_note(failed, runs.flags[runs.names.index("R0")]),
        notes.NOTHING_VARIES if certain else "",
        temporary_note(scenario),
        part.note,
    )
    return {"scenario": scenario.name, "p_control": share, "ci_low": low, "ci_high": high, "n": n, "note": note}


def _lever_draws(experiment: Experiment, r0: Reproduction) -> int:
    if r0.formula is not None:
        return _MOST_LEVER_DRAWS
    affordable = _MATRIX_ENTRIES // len(experiment.model.infected) ** 2
    return min(max(affordable, _FEWEST_EIGENVALUE_DRAWS), _MOST_EIGENVALUE_DRAWS)


def _lever_tables(experiment: Experiment, sample: Sample) -> dict[str, pd.DataFrame]:
    model = experiment.model
    names = dict.fromkeys([*model.levers, *(name for pair in experiment.grids for name in pair)])
    searched = {name: search_lever(sample, name, model.parameters[name]) for name in names}
    tables = {}
    if levers := [searched[name] for name in model.levers]:
        tables["thresholds"] = pd.DataFrame(with_codes(row for lever in levers for row in threshold_rows(lever)))
        tables["control_curves"] = pd.concat(map(control_curve, levers), ignore_index=True)
    if experiment.grids:
        closed_form = sample.reproduction.formula is not None
        draws = _GRID_DRAWS if closed_form else _FEWEST_EIGENVALUE_DRAWS
        points = _GRID_POINTS if closed_form else _EIGENVALUE_GRID_POINTS
        grids = [lever_grid(sample.first(draws), searched[x], searched[y], points) for x, y in experiment.grids]
        tables["lever_grids"] = pd.concat(grids, ignore_index=True)
    return tables
