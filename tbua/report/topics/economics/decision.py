"""The rows of the tables on costs, and the words for their units."""

import math
from typing import NamedTuple

from tbua.report.rows import RowType, records
from tbua.report.text.numbers import exact
from tbua.report.topics.comparisons.amounts import amount
from tbua.report.view import ModelView
from tbua.report.view.labels import with_unit
from tbua.results.reasons.economics import DOMINATED, EXTENDED_DOMINANCE, FRONTIER

RULED_OUT = {DOMINATED: "dominated", EXTENDED_DOMINANCE: "extendedly dominated"}


class OptionRow(NamedTuple):
    scenario: str
    cost: float
    health: float
    extra_cost: float
    extra_cost_q025: float
    extra_cost_q975: float
    health_gained: float
    health_gained_q025: float
    health_gained_q975: float
    icer: float
    icer_against: str
    verdict: str
    net_benefit: float
    net_benefit_q025: float
    net_benefit_q975: float
    p_best: float
    chosen: bool
    willingness_to_pay: float
    cost_outcome: str
    health_outcome: str
    note: str


class InformationRow(NamedTuple):
    parameter: str
    evppi: float
    ci_low: float
    ci_high: float
    share_of_evpi: float
    sobol_first: float
    net_benefit_of: str
    note: str


class ChanceRow(NamedTuple):
    scenario: str
    p_best: float
    chosen: bool


class EvpiRow(NamedTuple):
    evpi: float
    evpi_low: float
    evpi_high: float


class LeadRow(NamedTuple):
    runner_up: str
    lead: float
    lead_low: float


class Decision:
    """A model's choice among options, at the study's willingness to pay or at another of `acceptability`."""

    def __init__(self, view: ModelView, willingness_to_pay: float | None = None) -> None:
        self.view = view
        self.rows = view.records("cost_effectiveness", OptionRow)
        self.willingness_to_pay = self.rows[0].willingness_to_pay if willingness_to_pay is None else willingness_to_pay
        if self.willingness_to_pay != self.rows[0].willingness_to_pay:
            self.rows = self._repriced(self.rows)
        self.options = [row for row in self.rows if row.verdict]
        self.cost, self.health = self.rows[0].cost_outcome, self.rows[0].health_outcome
        self.money = view.outcome_unit(self.cost)
        self.is_uncertain = bool(view.varying) or view.is_pool

    def _curves(self, row_type: type[RowType]) -> list[RowType]:
        return self.view.records("acceptability", row_type, willingness_to_pay=self.willingness_to_pay)

    def _repriced(self, rows: list[OptionRow]) -> list[OptionRow]:
        """Return the rows at this willingness to pay, at which no table has the limits of a net benefit."""
        price, found = self.willingness_to_pay, {row.scenario: row for row in self._curves(ChanceRow)}
        return [
            row._replace(
                net_benefit=price * row.health_gained - row.extra_cost,
                net_benefit_q025=math.nan,
                net_benefit_q975=math.nan,
                p_best=found[row.scenario].p_best,
                chosen=found[row.scenario].chosen,
                willingness_to_pay=price,
            )
            for row in rows
            if row.verdict
        ]

    @property
    def chosen(self) -> OptionRow:
        return next(row for row in self.options if row.chosen)

    @property
    def frontier(self) -> list[OptionRow]:
        """From the cheapest up."""
        return sorted((row for row in self.options if row.verdict == FRONTIER), key=lambda row: row.extra_cost)

    @property
    def evpi(self) -> EvpiRow:
        return self._curves(EvpiRow)[0]

    @property
    def lead(self) -> LeadRow:
        return self._curves(LeadRow)[0]

    @property
    def information(self) -> list[InformationRow]:
        """The most valuable first."""
        rows = (row for row in records(self.view.tables["information"], InformationRow) if not math.isnan(row.evppi))
        return sorted(rows, key=lambda row: (-row.evppi, -row.sobol_first))

    def subject_label(self, row: InformationRow) -> str:
        return row.parameter if self.view.role(row.parameter) == "group" else self.view.parameter_label(row.parameter)

    def amount(self, value: float) -> str:
        return amount(value, self.money)

    @property
    def willingness(self) -> str:
        """The willingness to pay, with every digit that was typed."""
        return f"{exact(self.willingness_to_pay)} {self.money}".strip()

    @property
    def gain(self) -> str:
        return "gained" if self.view.higher_is_better(self.health) else "averted"

    @property
    def per_health(self) -> str:
        """As in "per DALY averted"."""
        unit = self.view.outcome_unit(self.health) or self.view.outcome_phrase(self.health)
        singular = {"DALYs": "DALY", "QALYs": "QALY", "deaths": "death", "cases": "case"}.get(unit, unit)
        is_countable = singular in ("DALY", "QALY", "death", "case")
        return f"per {singular if is_countable else f'unit of {self.view.outcome_phrase(self.health)}'} {self.gain}"

    @property
    def health_unit(self) -> str:
        """Empty where the label says it already."""
        unit = self.view.outcome_unit(self.health)
        return "" if unit.casefold() in self.view.outcome_label(self.health).casefold().split() else unit

    @property
    def health_label(self) -> str:
        return with_unit(f"{self.view.outcome_label(self.health)} {self.gain}", self.health_unit)

    @property
    def willingness_label(self) -> str:
        return with_unit("Willingness to pay", f"{self.money} {self.per_health}".strip())
