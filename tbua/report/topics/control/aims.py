"""R0 < 1, or one of the study's goals, with its rows of the tables on levers."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from tbua.report.rows import distinct, records
from tbua.report.text.symbols import R0
from tbua.report.view import ModelView
from tbua.results.reasons.control import DEFAULT_GOAL, MOVES_FROM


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
    return [goal for goal in distinct(view.tables["goals"]["goal"]) if goal != DEFAULT_GOAL]


def goal_title(view: ModelView, goal: str) -> str:
    if goal == DEFAULT_GOAL:
        return f"{R0} < 1"
    return records(view.rows("goals", goal=goal), GoalRow)[0].label or goal


@dataclass(frozen=True)
class Aim:
    view: ModelView
    goal: str = ""  # empty: R0 < 1

    @property
    def chance(self) -> str:
        return "P(goal is met)" if self.goal else f"P({R0} < 1)"

    @property
    def phrase(self) -> str:
        """After "a chance of"."""
        return f"meeting “{self.goal}”" if self.goal else f"{R0} < 1"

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
        return table.rename(columns={"p_control": "probability"})
