"""How likely each goal is in each scenario, what decides it, and what one lever or two would have to do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.comparisons.paired import MOST_DRAWS, temporary_note
from tbua.analyses.control.criteria import GoalCriterion
from tbua.analyses.control.levers import lever_tables
from tbua.analyses.control.probability import chance_row
from tbua.analyses.control.response import Sample
from tbua.analyses.control.separation import Separation
from tbua.analyses.control.thresholds import PROBABILITIES
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import evaluate_all
from tbua.model.decisions import Comparison, Condition
from tbua.model.study import BASELINE, Scenario
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.results.reasons import control as reasons
from tbua.simulators.runs import Runs

# A lever takes some 70 passes over the draws where each is solved, and 200 where the goal is a formula.
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_STATES = 200, 2_000, 50_000
_SOLVED_GRID, _FORMULA_GRID = (200, 13), (2_000, 21)  # draws, and points along a side
_TABLES = {"thresholds": "goal_thresholds", "control_curves": "goal_curves", "lever_grids": "goal_grids"}


@dataclass(frozen=True)
class _Aim:
    name: str
    text: str
    label: str
    outcomes: tuple[str, ...]
    condition: Condition
    score: Callable[[Runs], np.ndarray]


def goal_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    """Without `goals`, the goal is R0 < 1, whose levers are in the control tables."""
    known: dict[object, Runs] = {}
    criteria = [GoalCriterion(goal, ensemble, known) for goal in ensemble.experiment.goals]
    aims = [_Aim(x.goal.name, x.goal.text, x.goal.label, x.goal.outcomes, x.goal.condition, x.score) for x in criteria]
    if not aims and "R0" in ensemble.simulator.outcomes and not ensemble.simulator.why_undefined("R0"):
        below_one = Comparison(symbol("R0"), sp.S.One, strict=True)
        aims = [_Aim(reasons.DEFAULT_GOAL, reasons.DEFAULT_GOAL, "", ("R0",), below_one, lambda runs: runs["R0"])]
    if not aims:
        return {}
    part = HypercubePart(ensemble, MOST_DRAWS)
    searches = [_lever_tables(ensemble, part, criterion) for criterion in criteria]
    joined = {new: [each[old] for each in searches if old in each] for old, new in _TABLES.items()}
    return {
        **_scenario_tables(ensemble, part, aims),
        **{name: pd.concat(tables, ignore_index=True) for name, tables in joined.items() if tables},
    }


def _why_undefined(ensemble: Ensemble, outcomes: tuple[str, ...]) -> str:
    why = next(filter(None, map(ensemble.simulator.why_undefined, outcomes)), "")
    return notes.NOT_APPLICABLE(why=why) if why else ""


def _scenario_tables(ensemble: Ensemble, part: HypercubePart, aims: list[_Aim]) -> dict[str, pd.DataFrame]:
    chances, drivers, separation = [], [], Separation(part)
    for scenario in (BASELINE, *ensemble.experiment.scenarios):
        runs = part.runs(scenario)
        for aim in aims:
            names, scores = {"scenario": scenario.name, "goal": aim.name}, aim.score(runs)
            row = _chance(ensemble, part, aim, scenario, runs, scores)
            chances.append({**names, **row, "condition": aim.text, "label": aim.label})
            if not np.isnan(row["probability"]):
                drivers += [{**names, **driver} for driver in separation.rows(scores)]
    return {"goals": pd.DataFrame(with_codes(chances)), "goal_drivers": pd.DataFrame(with_codes(drivers))}


def _chance(
    ensemble: Ensemble, part: HypercubePart, aim: _Aim, scenario: Scenario, runs: Runs, scores: np.ndarray
) -> dict[str, Any]:
    if why := _why_undefined(ensemble, aim.outcomes):
        return {"probability": np.nan, "n": 0, "note": why}
    flags = runs.flags[runs.names.index(aim.outcomes[0])]
    row = chance_row(part, scores, flags, temporary_note(scenario) if "R0" in aim.outcomes else "")
    row["probability"] = row.pop("p_control")
    return row if np.isnan(row["probability"]) else row | _medians(aim, runs, scores)


def _medians(aim: _Aim, runs: Runs, scores: np.ndarray) -> dict[str, float]:
    """How near the goal comes, which the probability does not tell where it is 0 or 1."""
    columns, condition = {"margin": 1 - scores}, aim.condition
    if isinstance(condition, Comparison):
        sides = evaluate_all([condition.lower, condition.upper], {name: runs[name] for name in aim.outcomes})
        columns["value"], columns["bound"] = sides[::-1] if condition.is_minimum else sides
    kept = ~np.isnan(scores)
    return {name: float(np.median(np.broadcast_to(column, kept.shape)[kept])) for name, column in columns.items()}


def _lever_tables(ensemble: Ensemble, part: HypercubePart, criterion: GoalCriterion) -> dict[str, pd.DataFrame]:
    goal, model = criterion.goal, ensemble.experiment.model
    if why := _why_undefined(ensemble, goal.outcomes):
        rows = [{"lever": lever, "probability": p, "note": why} for lever in model.levers for p in PROBABILITIES]
        return {"thresholds": pd.DataFrame(with_codes(rows)).assign(goal=goal.name)}
    sample, timing = Sample.of(criterion, ensemble, part), ""
    if criterion.needs_solver:
        # In step with the study, so that a slow model which is given few draws gets a small search too.
        affordable = min(_MOST_DRAWS, part.total // 5, _MOST_STATES // max(1, len(model.compartments)))
        sample = sample.first(max(_FEWEST_DRAWS, affordable))
    if criterion.needs_solver and model.compartments:
        gradually = f", reaching its value at t = {criterion.start + goal.ramp:g}" if goal.ramp else ""
        timing = reasons.MOVES_FROM(start=criterion.start, ramp=goal.ramp, gradually=gradually)
    tables = lever_tables(ensemble, sample, *(_SOLVED_GRID if criterion.needs_solver else _FORMULA_GRID), timing)
    if "lever_grids" in tables:
        grids = tables["lever_grids"]
        tables["lever_grids"] = grids.assign(margin=1 - grids["R0"]).drop(columns="R0")
    return {
        name: table.rename(columns={"p_control": "probability"}).assign(goal=goal.name)
        for name, table in tables.items()
    }
