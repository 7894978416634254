"""The `run_checks` table: whether an independent solver agrees, and what the runs did that their outcomes hide."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.expressions.names import listed
from tbua.model.study import BASELINE, Scenario
from tbua.results.codes import with_codes
from tbua.results.reasons import uncertainty as reasons
from tbua.simulators.base import RunSigns

_WATCHED_DRAWS = 2_000
# The independent solver is a thousand times slower. Half of its draws are those with the most extreme outcomes.
_BASELINE_DRAWS, _SCENARIO_DRAWS = 8, 2
_LARGE_DISAGREEMENT = 1e-4
_LARGE_DRIFT = 0.01  # over the whole duration, at the rate with which the run-in ends

Row = dict[str, Any]


def run_check_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    # These are checks on the solver of the equations, which a stochastic run does not use.
    if not experiment.model.compartments or experiment.model.is_stochastic:
        return {}
    part, rows = HypercubePart(ensemble, _WATCHED_DRAWS), []
    for scenario in (BASELINE, *experiment.scenarios):
        signs = ensemble.time_simulator.run_signs(part.draws, scenario)
        found = [*_cross_check(ensemble, part, scenario), *_negative(signs), *_restarted(signs), *_absolute(signs)]
        found += _drift(signs, experiment.duration) if scenario is BASELINE else []
        rows += [{"scenario": scenario.name, **row} for row in found]
    return {"run_checks": pd.DataFrame(with_codes(rows))} if rows else {}


def _cross_check(ensemble: Ensemble, part: HypercubePart, scenario: Scenario) -> Iterator[Row]:
    chosen = _chosen_draws(part, scenario)
    draws = {name: values[chosen] for name, values in part.draws.items()}
    if not (found := ensemble.time_simulator.disagreements(draws, scenario)):
        return
    differences = np.array(list(found.values()))
    runs = int((~np.isnan(differences)).any(axis=0).sum())
    if not runs:
        yield {"check": "independent_solver", "n": 0, "note": reasons.NOT_CROSS_CHECKED}
        return
    outcome, run = np.unravel_index(np.nanargmax(differences), differences.shape)
    worst = float(differences[outcome, run])
    if worst > _LARGE_DISAGREEMENT:
        draw = part.listed_as(chosen[run])
        note = reasons.SOLVERS_DISAGREE(outcome=list(found)[outcome], difference=worst, draw=draw, runs=runs)
    else:
        note = reasons.SOLVERS_AGREE(difference=worst, runs=runs)
    yield {"check": "independent_solver", "value": worst, "n": runs, "note": note}


def _chosen_draws(part: HypercubePart, scenario: Scenario) -> list[int]:
    count = _BASELINE_DRAWS if scenario is BASELINE else _SCENARIO_DRAWS
    known = [row for row in part.runs(scenario).values if not np.isnan(row).all()]
    extremes = dict.fromkeys(int(find(row)) for row in known for find in (np.nanargmax, np.nanargmin))
    return list(dict.fromkeys([*list(extremes)[: count // 2], *range(min(count, part.n))]))[:count]


def _negative(signs: RunSigns) -> Iterator[Row]:
    if names := Counter(filter(None, signs.negative)):
        rows, when = len(signs.negative), ", first in the run-in" if signs.negative_in_run_in.any() else ""
        commonest = listed([name for name, _ in names.most_common()], 5)
        note = reasons.WENT_NEGATIVE(names=commonest, runs=names.total(), rows=rows, when=when)
        yield {"check": "negative_compartment", "value": names.total() / rows, "n": rows, "note": note}


def _restarted(signs: RunSigns) -> Iterator[Row]:
    if runs := int(signs.restarted.sum()):
        rows = len(signs.restarted)
        yield {"check": "restart", "value": runs / rows, "n": rows, "note": reasons.RESTARTED(runs=runs, rows=rows)}


def _absolute(signs: RunSigns) -> Iterator[Row]:
    if runs := int(signs.absolute.sum()):
        rows = len(signs.absolute)
        note = reasons.ABSOLUTE_ERRORS(runs=runs, rows=rows)
        yield {"check": "absolute_error", "value": runs / rows, "n": rows, "note": note}


def _drift(signs: RunSigns, duration: float) -> Iterator[Row]:
    known = ~np.isnan(signs.drift)
    if known.any():
        drift, ((name, _),) = signs.drift[known], Counter(signs.drifting[known]).most_common(1)
        reason = reasons.UNSETTLED if np.quantile(drift, 0.95) * duration > _LARGE_DRIFT else reasons.SETTLED
        note = reason(name=name, median=100 * np.median(drift), most=100 * drift.max())
        yield {"check": "run_in", "value": np.median(drift), "n": len(drift), "note": note}
