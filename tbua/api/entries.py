"""The results of `analyze` with `for_each`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from tbua.api.result import Result
from tbua.errors import Problem
from tbua.expressions.names import suggestion
from tbua.problems import quoted, refusal
from tbua.results.model_results import unfitted_tables
from tbua.results.tables import COLUMNS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class EntryResults(Result, Mapping[str, Result]):
    """Each entry's `Result` by its name. Its own tables are theirs joined, as the workflow's are."""

    def __init__(self, entries: Mapping[str, Result], unfitted: Mapping[str, Problem]) -> None:
        self._entries = dict(entries)
        tables = [result.tables for result in entries.values()]
        tables += [unfitted_tables(name, reason) for name, reason in unfitted.items()]
        self._joined = {name: _joined([own[name] for own in tables]) for name in COLUMNS}
        self._joined["draws"] = _by_entry({name: result.draws for name, result in entries.items()})

    def __getitem__(self, name: str) -> Result:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def scenario_draws(self) -> dict[str, pd.DataFrame]:
        """Each scenario's outcomes, in the entries that have it."""
        by_scenario: dict[str, dict[str, pd.DataFrame]] = {}
        for name, result in self.items():
            for scenario, draws in result.scenario_draws.items():
                by_scenario.setdefault(scenario, {})[name] = draws
        return {scenario: _by_entry(draws) for scenario, draws in by_scenario.items()}

    @property
    def figures(self) -> tuple[str, ...]:
        """The entries' figures, each named `ENTRY/NAME`."""
        return tuple(f"{name}/{figure}" for name, result in self.items() for figure in result.figures)

    def figure(self, name: str) -> "Figure":
        """Draw the figure `ENTRY/NAME`."""
        entry, _, figure = name.partition("/")
        if entry not in self:
            raise refusal(f"{quoted(name)} is not `ENTRY/NAME`.", suggestion(entry, list(self)))
        return self[entry].figure(figure)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return self._joined

    def __repr__(self) -> str:
        return f"<tbua.Result of {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return "\n".join(result._repr_html_() for result in self.values())


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _by_entry(draws: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(draws, names=["model", "draw"])
