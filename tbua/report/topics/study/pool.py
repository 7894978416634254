"""A comparison's rows, beside those of its entries."""

import math
from functools import cached_property
from typing import NamedTuple

from tbua.report.rows import first, records
from tbua.report.topics.economics.decision import Decision, InformationRow
from tbua.report.view import BASELINE, ModelView


class WeightRow(NamedTuple):
    model: str
    weight: float
    ci_low: float
    ci_high: float
    basis: str
    log_evidence: float
    log_evidence_se: float
    choice: str
    loss: float
    note: str
    codes: str


class Pool:
    def __init__(self, view: ModelView) -> None:
        self.view = view
        self.weights = records(view.tables["model_weights"], WeightRow)
        self.weighed = sorted((row for row in self.weights if row.weight > 0), key=lambda row: -row.weight)
        self.entries = {results.description.name: ModelView(results) for results in view.rivals}
        self.decision = Decision(view) if view.has("acceptability") else None
        self.worth = first(view.tables["information"], InformationRow)

    @cached_property
    def outcomes(self) -> list[str]:
        """The outcomes that have a pooled value."""
        return [name for name in self.view.outcomes if not math.isnan(self.view.summary(name).median)]

    @cached_property
    def main_outcomes(self) -> list[str]:
        """The pooled outcomes that lead in the heaviest entry; or else the first one."""
        heaviest = self.entries[self.weighed[0].model] if self.weighed else None
        leading = [*heaviest.main_outcomes, *heaviest.headlined] if heaviest else []
        return [name for name in dict.fromkeys(leading) if name in self.outcomes] or self.outcomes[:1]

    def structure_share(self, outcome: str) -> float:
        return float(self.view.rows("outcomes", scenario=BASELINE, outcome=outcome)["structure_share"].iloc[0])
