"""Control, or one of the study's goals, with its rows of the tables on levers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from tbua.report.rows import records
from tbua.report.text.symbols import R0
from tbua.report.view import ModelView
from tbua.results.codes import Reason
from tbua.results.reasons.control import DEFAULT_GOAL, ENDEMIC_STATES, IMPORTED, MOVES_FROM

_MOST_DRIVERS = 3


class ThresholdRow(NamedTuple):
    lever: str
    probability: float
    value: float
    direction: str
    ci_low: float
    ci_high: float
    nominal: float
    p_nominal: float
    verdict: str
    harms: str
    note: str
    codes: str


class GoalRow(NamedTuple):
    scenario: str
    goal: str
    probability: float
    ci_low: float
    ci_high: float
    n: float
    margin: float
    value: float
    bound: float
    condition: str
    label: str
    note: str


class DriverRow(NamedTuple):
    scenario: str
    goal: str
    parameter: str
    separation: float
    rank: float
    median_met: float
    median_missed: float


def stated_goals(view: ModelView) -> list[str]:
    return [goal for goal in dict.fromkeys(view.column("goals", "goal").tolist()) if goal != DEFAULT_GOAL]


def telling_drivers(view: ModelView, goal: str) -> list[DriverRow]:
    """Return what most sets apart the draws that meet a goal, in the scenario that splits them most evenly."""
    rows = [row for row in records(view.rows("goal_drivers", goal=goal), DriverRow) if row.rank <= _MOST_DRIVERS]
    chances = {row.scenario: row.probability for row in records(view.rows("goals", goal=goal), GoalRow)}
    scenario = min((row.scenario for row in rows), key=lambda name: abs(chances[name] - 0.5), default="")
    return [row for row in rows if row.scenario == scenario]


def below_one(view: ModelView) -> str:
    """Return "R₀ < 1", with its year where R0 changes over time."""
    return f"{R0} < 1{view.outcome_label(view.control_number).removeprefix(R0) if view.control_number else ''}"


def goal_title(view: ModelView, goal: str) -> str:
    if goal == DEFAULT_GOAL:
        return below_one(view)
    return records(view.rows("goals", goal=goal), GoalRow)[0].label or goal


@dataclass(frozen=True)
class AimView:
    view: ModelView
    goal: str = ""  # empty: control

    @cached_property
    def is_elimination(self) -> bool:
        """Whether it is control, and that takes more than R0 < 1."""
        if self.goal:
            return False
        tables = (self.view.tables[name] for name in ("control", "control_curves", "lever_grids"))
        differs = any((table["p_elimination"] < table["p_control"] - 1e-12).any() for table in tables)
        return differs or self.says(ENDEMIC_STATES) or self.says(IMPORTED)

    def says(self, reason: Reason) -> bool:
        """Return whether the note of any threshold gives this reason."""
        return any(map(reason.is_in, self.thresholds["codes"]))

    @property
    def chance(self) -> str:
        return "P(goal is met)" if self.goal else f"P({self.phrase})"

    @property
    def phrase(self) -> str:
        """The words after "a chance of"."""
        return f"meeting “{self.goal}”" if self.goal else "elimination" if self.is_elimination else below_one(self.view)

    @property
    def timing(self) -> str:
        """When the levers move, as in " from 2025"; empty where that is the start."""
        fields = next(filter(None, map(MOVES_FROM.fields_in, self.thresholds["codes"])), None)
        if not fields or (fields["start"] <= self.view.description.start and not fields["ramp"]):
            return ""
        gradually = f" over {self.view.time_span(fields['ramp'])}" if fields["ramp"] else ""
        return f"{gradually} from {self.view.moment(fields['start'])}"

    @property
    def thresholds(self) -> pd.DataFrame:
        return self._table("thresholds", "goal_thresholds")

    @property
    def curves(self) -> pd.DataFrame:
        return self._table("control_curves", "goal_curves")

    @property
    def grids(self) -> pd.DataFrame:
        return self._table("lever_grids", "goal_grids")

    def _table(self, of_r0: str, of_goals: str) -> pd.DataFrame:
        if self.goal:
            return self.view.rows(of_goals, goal=self.goal)
        table = self.view.tables[of_r0]
        if "probability" in table:
            return table
        return table.assign(probability=table["p_elimination" if self.is_elimination else "p_control"])
