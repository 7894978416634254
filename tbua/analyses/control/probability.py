"""How likely R0 < 1 is: in each scenario, along each lever, and over grids of two levers."""

from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.comparisons.paired import MOST_DRAWS, temporary_note
from tbua.analyses.control.criteria import BelowOne
from tbua.analyses.control.levers import lever_tables
from tbua.analyses.control.response import Sample, share_met
from tbua.analyses.control.thresholds import PROBABILITIES
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.equilibria.r0.reproduction import Reproduction, reproduction
from tbua.model.study import BASELINE, Experiment, Scenario
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.stats.paired import share_interval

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
    control = pd.DataFrame(with_codes(_control_row(part, scenario) for scenario in scenarios))
    sample = Sample.of(BelowOne(r0, experiment), ensemble, part).first(_lever_draws(experiment, r0))
    grid = (_FEWEST_EIGENVALUE_DRAWS, _EIGENVALUE_GRID_POINTS) if r0.formula is None else (_GRID_DRAWS, _GRID_POINTS)
    return {"control": control, **lever_tables(ensemble, sample, *grid)}


def _without_r0(experiment: Experiment, scenarios: tuple[Scenario, ...], reason: str) -> dict[str, pd.DataFrame]:
    control = [{"scenario": scenario.name, "note": reason} for scenario in scenarios]
    levers = experiment.model.levers
    thresholds = [{"lever": lever, "probability": p, "note": reason} for lever in levers for p in PROBABILITIES]
    return {"control": pd.DataFrame(control), "thresholds": pd.DataFrame(thresholds)}


def _control_row(part: HypercubePart, scenario: Scenario) -> dict[str, Any]:
    runs = part.runs(scenario)
    row = chance_row(part, runs["R0"], runs.flags[runs.names.index("R0")], temporary_note(scenario))
    return {"scenario": scenario.name, **row}


def chance_row(part: HypercubePart, scores: np.ndarray, flags: np.ndarray, remark: str) -> dict[str, Any]:
    """The share of the draws whose score is under 1, with its interval and what became of the failed ones."""
    failed, certain = np.isnan(scores), not part.draws
    share, n = share_met(scores), int((~failed).sum())
    low, high = (share, share) if certain or np.isnan(share) else share_interval(share, n * (part.effective / part.n))
    note = notes.join(part.failure_note(failed, flags), notes.NOTHING_VARIES if certain else "", remark, part.note)
    return {"p_control": share, "ci_low": low, "ci_high": high, "n": n, "note": note}


def _lever_draws(experiment: Experiment, r0: Reproduction) -> int:
    if r0.formula is not None:
        return _MOST_LEVER_DRAWS
    affordable = _MATRIX_ENTRIES // len(experiment.model.infected) ** 2
    return min(max(affordable, _FEWEST_EIGENVALUE_DRAWS), _MOST_EIGENVALUE_DRAWS)
