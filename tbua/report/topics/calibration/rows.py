"""The rows of the calibration's tables."""

import math
from typing import NamedTuple

from tbua.report.rows import first, records
from tbua.report.view import ModelView
from tbua.report.view.labels import in_a_sentence
from tbua.results.codes import Reason
from tbua.results.reasons import calibration as reasons


class SummaryRow(NamedTuple):
    log_evidence: float
    log_evidence_se: float
    r_hat: float
    ess: float
    n: int
    populations: int
    particles: int
    runs: int
    failed: int
    aic: float
    search_runs: float  # NaN in results that were stored before there was a search
    note: str
    codes: str


class PosteriorRow(NamedTuple):
    parameter: str
    q025: float
    median: float
    q975: float
    prior_q025: float
    prior_median: float
    prior_q975: float
    best: float
    ess: float
    r_hat: float
    note: str
    codes: str


class TargetRow(NamedTuple):
    target: str
    label: str
    unit: str
    error: str
    over: float
    n: int
    offset: float
    forecast_offset: float
    rmse: float
    r_squared: float
    note: str
    codes: str

    @property
    def title(self) -> str:
        return self.label or self.target

    @property
    def phrase(self) -> str:
        return in_a_sentence(self.label) or self.target


class PointRow(NamedTuple):
    target: str
    time: float
    observed: float
    low: float
    high: float
    trials: float
    q025: float
    median: float
    q975: float
    predicted_q025: float
    predicted_q975: float
    note: str
    codes: str

    @property
    def is_outside(self) -> bool:
        return reasons.ABOVE_BAND.is_in(self.codes) or reasons.BELOW_BAND.is_in(self.codes)

    @property
    def is_in_range(self) -> bool:
        """Whether the model's own 95% range holds the observation, or overlaps an interval that has no value."""
        least, most = (self.low, self.high) if math.isnan(self.observed) else (self.observed, self.observed)
        return least <= self.q975 and most >= self.q025

    @property
    def is_not_followed(self) -> bool:
        return reasons.NOT_FOLLOWED.is_in(self.codes)

    @property
    def is_set_aside(self) -> bool:
        return reasons.SET_ASIDE.is_in(self.codes)


class SpreadRow(NamedTuple):
    outcome: str
    distribution: str
    q025: float
    median: float
    q975: float
    note: str


class RankRow(NamedTuple):
    parameter: str
    estimate: float
    ci_low: float
    ci_high: float
    rank: float
    codes: str


def summary(view: ModelView) -> SummaryRow | None:
    return first(view.tables["fit_summary"], SummaryRow)


def parameters(view: ModelView, *any_of: Reason) -> list[PosteriorRow]:
    rows = records(view.tables["posterior"], PosteriorRow)
    return [row for row in rows if not any_of or any(reason.is_in(row.codes) for reason in any_of)]


def fitted(view: ModelView) -> list[PosteriorRow]:
    return [row for row in parameters(view) if not reasons.NOT_FITTED.is_in(row.codes)]


def targets(view: ModelView, having: Reason | None = None) -> list[TargetRow]:
    rows = records(view.tables["fit_targets"], TargetRow)
    return [row for row in rows if having is None or having.is_in(row.codes)]


def points(view: ModelView, target: str | None = None) -> list[PointRow]:
    return records(view.tables["fit"] if target is None else view.rows("fit", target=target), PointRow)


def ranks(view: ModelView, outcome: str, distribution: str) -> list[RankRow]:
    """Return the parameters' shares of an outcome's variance, from the largest down."""
    table = view.rows("fit_rankings", outcome=outcome, distribution=distribution).dropna(subset="estimate")
    return records(table.sort_values("estimate", ascending=False, kind="stable"), RankRow)
