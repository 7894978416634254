"""Typed rows of the result tables. A row type names only the columns that the report reads.

These are the rows that several topics read; a topic declares the others itself. A missing number is NaN.
"""

import math
from typing import NamedTuple, TypeVar

import pandas as pd

from tbua.results import notes
from tbua.results.codes import SEPARATOR

RowType = TypeVar("RowType", bound=NamedTuple)


def records(table: pd.DataFrame, row_type: type[RowType]) -> list[RowType]:
    return list(map(row_type._make, zip(*(table[name].tolist() for name in row_type._fields), strict=True)))


def first(table: pd.DataFrame, row_type: type[RowType]) -> RowType | None:
    return records(table.head(1), row_type)[0] if len(table) else None


def distinct(column: pd.Series) -> list[str]:
    """Return a column's distinct values in order of appearance, without blanks."""
    return [value for value in column.unique().tolist() if value]


class ParameterRow(NamedTuple):
    parameter: str
    label: str
    unit: str
    value: float
    distribution: str
    low: float
    high: float
    lever: bool
    source: str


class OutcomeRow(NamedTuple):
    scenario: str
    outcome: str
    nominal: float
    mean: float
    q025: float
    median: float
    q975: float
    n: float
    failed: float
    share_at_start: float
    share_at_end: float
    note: str
    codes: str


class IndexRow(NamedTuple):
    scenario: str
    outcome: str
    parameter: str
    method: str
    estimate: float
    ci_low: float
    ci_high: float
    rank: float
    n: float
    note: str
    codes: str

    @property
    def has_no_effect(self) -> bool:
        """Whether the outcome is known not to depend on the parameter."""
        return bool(self.codes) and (notes.ABSENT.is_in(self.codes) or notes.NO_EFFECT.is_in(self.codes))

    @property
    def has_effect(self) -> bool:
        """Whether the row has an index, and the parameter is not known to be without effect."""
        return not math.isnan(self.estimate) and not self.has_no_effect


class ControlRow(NamedTuple):
    scenario: str
    p_control: float
    ci_low: float
    ci_high: float
    n: float
    note: str
    p_elimination: float
    elimination_low: float
    elimination_high: float

    @property
    def can_persist(self) -> bool:
        """Whether some draws with R0 < 1 have an endemic state."""
        return self.p_elimination < self.p_control - 1e-12


def harmed_outcomes(harms: str) -> list[str]:
    """Return the outcomes in a cell of `harms`."""
    return harms.split(SEPARATOR) if harms else []


class ClaimRow(NamedTuple):
    claim: str
    where: str
    printed: str
    recomputed: str
    verdict: str
    note: str
    index_of: str
