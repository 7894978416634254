"""Look-ups in one model's tables."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np
import pandas as pd

from tbua.report.rows import ControlRow, OutcomeRow, ParameterRow, RowType, first, records
from tbua.results.description import REPRODUCTION_NUMBER
from tbua.results.model_results import ModelResults
from tbua.results.notes import NOT_APPLICABLE
from tbua.results.typeset import R0

BASELINE = "baseline"


class TablesView:
    def __init__(self, results: ModelResults) -> None:
        self.description = results.description
        self.draws = results.draws
        self.scenario_draws = results.scenario_draws
        self.tables = results.tables
        self.rivals = results.rivals
        self.name = results.description.name
        self.title = results.description.title or self.name
        self._columns: dict[tuple[str, str], np.ndarray] = {}

    def has(self, table: str) -> bool:
        return table in self.tables and len(self.tables[table]) > 0

    @cached_property
    def is_pool(self) -> bool:
        """Whether these are a comparison's pooled results, and not an entry's."""
        return self.has("model_weights")

    @property
    def is_stochastic(self) -> bool:
        return self.has("sample_paths")

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        found = self.tables[table]
        if not wanted:
            return found
        return found.take(self.positions(table, **wanted))

    def records(self, table: str, row_type: type[RowType], **wanted: object) -> list[RowType]:
        """Return the rows with the wanted cells as typed rows. It is some twenty times as quick as through `rows`."""
        chosen = self.positions(table, **wanted) if wanted else slice(None)
        columns = (self.column(table, name)[chosen].tolist() for name in row_type._fields)
        return list(map(row_type._make, zip(*columns, strict=True)))

    def positions(self, table: str, **wanted: object) -> np.ndarray:
        # NumPy's comparison takes a tenth of the time of pandas', and the report makes thousands.
        return np.flatnonzero(np.all([self.column(table, name) == value for name, value in wanted.items()], axis=0))

    def column(self, table: str, name: str) -> np.ndarray:
        if (table, name) not in self._columns:
            self._columns[table, name] = np.asarray(self.tables[table][name])
        return self._columns[table, name]

    @cached_property
    def parameters(self) -> Mapping[str, ParameterRow]:
        # Not a dict, which a figure's trace takes whole: any new label would then draw the figure again.
        return MappingProxyType({row.parameter: row for row in records(self.tables["parameters"], ParameterRow)})

    @cached_property
    def varying(self) -> list[str]:
        drawn = set(self.draws.columns)
        return [name for name in self.parameters if name in drawn]

    def some_rows(self, most: int, usable: np.ndarray | None = None) -> np.ndarray:
        """Return the positions of a random sample of the `usable` draws, whatever their order in the table."""
        rows = self._shuffled_rows
        return (rows if usable is None else rows[usable[rows]])[:most]

    @cached_property
    def _shuffled_rows(self) -> np.ndarray:
        by_value = np.argsort(pd.util.hash_pandas_object(self.draws, index=False).to_numpy())
        return np.random.default_rng(0).permutation(by_value)

    def is_lever(self, name: str) -> bool:
        """Return whether a parameter is a lever. A whole array is one if all its elements are."""
        if name in self.parameters:
            return bool(self.parameters[name].lever)
        return bool(self.elements(name)) and all(map(self.is_lever, self.elements(name)))

    def elements(self, name: str) -> tuple[str, ...]:
        """Return the elements of an indexed parameter or compartment, given its bare name; else none."""
        return self.description.arrays[name].elements if name in self.description.arrays else ()

    @cached_property
    def _summaries(self) -> dict[tuple[str, str], OutcomeRow]:
        return {(row.scenario, row.outcome): row for row in records(self.tables["outcomes"], OutcomeRow)}

    def summary(self, outcome: str, scenario: str = BASELINE) -> OutcomeRow:
        """Return the row of `outcomes` for one of `self.outcomes`."""
        return self._summaries[scenario, outcome]

    def control(self, scenario: str = BASELINE) -> ControlRow | None:
        """Return a scenario's row of `control`, with the chance that R0 is below 1."""
        return first(self.rows("control", scenario=scenario), ControlRow) if self.has_r0 else None

    def is_reproduction_number(self, outcome: str) -> bool:
        return self.kind(outcome) == REPRODUCTION_NUMBER

    @cached_property
    def control_number(self) -> str:
        """The outcome that judges control: R0, at the end of the run where it changes over time. Empty if none."""
        return next(filter(self.is_reproduction_number, reversed(self.description.outcomes)), "")

    @cached_property
    def reproduction_numbers(self) -> list[str]:
        """The reproduction numbers that have a value: R0, and then R0 at the end of the run."""
        rows = (row for (scenario, name), row in self._summaries.items() if scenario == BASELINE)
        valued = (row.outcome for row in rows if pd.notna(row.nominal) or pd.notna(row.median))
        return list(filter(self.is_reproduction_number, valued))

    def restates_r0(self, outcome: str) -> bool:
        """Return whether it is a later R0 that differs from the first in scenarios alone, and not in the baseline."""
        if outcome not in self.reproduction_numbers[1:]:
            return False
        first, later = (self.summary(name) for name in (self.reproduction_numbers[0], outcome))
        return all(getattr(first, x) == getattr(later, x) for x in ("nominal", "q025", "median", "q975"))

    @property
    def has_r0(self) -> bool:
        return bool(self.reproduction_numbers)

    @property
    def first_number(self) -> str:
        """R0 at the start, which formulas and equilibria are about. Empty if it has no value."""
        return R0 if R0 in self.reproduction_numbers else ""

    @cached_property
    def outcomes(self) -> list[str]:
        """The outcomes that apply: not one whose window lies outside the run, for example."""
        rows = (row for row in self._summaries.values() if row.scenario == BASELINE)
        others = (
            r.outcome for r in rows if not (self.is_reproduction_number(r.outcome) or NOT_APPLICABLE.is_in(r.codes))
        )
        return [*self.reproduction_numbers, *others]

    def strain_of(self, outcome: str) -> str:
        """Return the strain whose R0 or invasion number the outcome is; else ""."""
        return self.description.outcomes[outcome].strain if outcome in self.description.outcomes else ""

    def is_derived(self, outcome: str) -> bool:
        """Return whether it is R0 or a strain's number: one that tbua derives, and whose threshold is 1."""
        return self.is_reproduction_number(outcome) or bool(self.strain_of(outcome))

    @cached_property
    def strain_numbers(self) -> list[str]:
        """The strains' R0s and invasion numbers that apply."""
        return list(filter(self.strain_of, self.outcomes))

    @cached_property
    def own_outcomes(self) -> list[str]:
        """The model file's outcomes, without the reproduction numbers."""
        return [name for name in self.outcomes if not self.is_derived(name)]

    def higher_is_better(self, outcome: str) -> bool:
        return outcome in self.description.outcomes and bool(self.description.outcomes[outcome].higher_is_better)

    def kind(self, outcome: str) -> str:
        return self.description.outcomes[outcome].kind if outcome in self.description.outcomes else ""
