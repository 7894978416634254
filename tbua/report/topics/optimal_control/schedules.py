"""The rows of one problem's optimal schedules."""

import math
from typing import NamedTuple

import pandas as pd

from tbua.report.rows import distinct, records
from tbua.report.topics.optimisation.mixes import Mixes, OptimumRow
from tbua.report.view import ModelView

MOST_DISTANCE = 0.02  # from the minimum principle, as a share of a control's range
MOST_RESIDUAL = 1e-6  # of an adjoint equation


class StrategyRow(NamedTuple):
    scenario: str
    levers: str
    objective: float
    extra_cost: float
    averted: float
    acer: float
    icer: float
    icer_against: str
    verdict: str
    nominal_loss: float
    ci_low: float
    ci_high: float
    nominal_cost: float
    price: float
    cost_outcome: str
    health_outcome: str
    cost_terms: str
    note: str


def problem_names(view: ModelView) -> list[str]:
    return distinct(view.rows("optima", free_as="controls")["problem"])


class Schedules(Mixes):
    def __init__(self, view: ModelView, problem: str) -> None:
        super().__init__(view, problem)
        self.strategies = {x.scenario: x for x in records(view.rows("strategies", problem=problem), StrategyRow)}
        self.solved = [row for row in self.rows if row.scenario]

    def paths(self, row: OptimumRow) -> dict[str, pd.DataFrame]:
        """Return the rows of `optimal_levers` for each control of one optimum."""
        table = self.view.rows("optimal_levers", problem=self.name, levers=row.levers)
        table = table if math.isnan(row.limit) else table[table["limit"] == row.limit]
        return {name: table[table["lever"] == name] for name in distinct(table["lever"])}

    def conditions(self, row: OptimumRow) -> pd.DataFrame:
        return self.view.rows("optimality", problem=self.name, scenario=row.scenario)

    def misses(self, row: OptimumRow) -> tuple[float, float]:
        """Return the largest residual of an adjoint equation, and the largest distance of a control from its rule."""
        table = self.conditions(row)
        is_adjoint = table["part"] == "adjoint"
        return table.loc[is_adjoint, "residual"].max(), table.loc[~is_adjoint, "residual"].max()
