"""The tables of control and of goals. Both sets come from the same rows, under their own names for the columns."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.comparisons.paired import MOST_DRAWS
from tbua.analyses.control.aims import Aim, ControlAim, GoalAim
from tbua.analyses.control.chances import chance_row
from tbua.analyses.control.elimination import EliminationAim, elimination_row
from tbua.analyses.control.levers import lever_rows
from tbua.analyses.control.separation import Separation
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.quantities import with_changes
from tbua.model.study import BASELINE, Scenario
from tbua.results.codes import join, with_codes
from tbua.results.tables import COLUMNS
from tbua.simulators.runs import Runs

_CONTROL_TABLES = ("thresholds", "control_curves", "lever_grids")
_GOAL_TABLES = ("goal_thresholds", "goal_curves", "goal_grids")
_CONTROL_NAMES = {"probability": "p_control", "score": "R0"}  # in a table that lacks the column on the left


def control_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    """Return the tables of control and of goals. Without stated goals, R0 < 1 stands in `goals` too."""
    experiment, solved = ensemble.experiment, dict[object, Runs]()
    control: list[Aim] = [ControlAim(ensemble)] if experiment.model.infected else []
    stated: list[Aim] = [GoalAim(goal, ensemble, solved) for goal in experiment.goals]
    if not control and not stated:
        return {}
    goals = stated or [aim for aim in control if not aim.undefined]
    part = HypercubePart(ensemble, MOST_DRAWS)
    rows, separation = defaultdict[str, list[dict[str, Any]]](list), Separation(part)
    baseline, changed = part.runs(BASELINE), [name for goal in experiment.goals for name in goal.changed]
    for scenario in (BASELINE, *experiment.scenarios):
        runs = with_changes(part.runs(scenario), baseline, changed, ensemble.simulator)
        chances = {aim: chance_row(experiment.model, part, aim, scenario, runs) for aim in (*control, *stated)}
        rows["control"] += [_control_row(ensemble, part, scenario, chances[aim], aim.score(runs)) for aim in control]
        for aim in goals:
            rows["goals"].append(chances[aim])
            drivers = () if np.isnan(chances[aim]["probability"]) else separation.rows(aim.score(runs))
            rows["goal_drivers"] += [{"scenario": scenario.name, "goal": aim.goal.name, **row} for row in drivers]
    for aim in (*control, *stated):
        elimination = EliminationAim(ensemble) if aim in control and not aim.undefined else None
        found = lever_rows(ensemble, part, aim, elimination)
        names = _CONTROL_TABLES if aim in control else _GOAL_TABLES
        for name, own in zip(names, (found.thresholds, found.curves, found.grids), strict=True):
            rows[name] += [{"goal": aim.goal.name, **row} for row in own]
    return {name: _table(name, own) for name, own in rows.items() if own}


def _control_row(
    ensemble: Ensemble, part: HypercubePart, scenario: Scenario, below_one: dict[str, Any], r0: np.ndarray
) -> dict[str, Any]:
    if np.isnan(below_one["probability"]):
        return below_one
    elimination = elimination_row(ensemble, part, scenario, r0)
    return {**below_one, **elimination, "note": join(below_one["note"], elimination["note"])}


def _table(name: str, rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Return the rows with this table's columns."""
    columns = COLUMNS[name]
    table = pd.DataFrame(with_codes(rows)).rename(columns=lambda x: x if x in columns else _CONTROL_NAMES.get(x, x))
    return table[[column for column in table if column in columns]]
