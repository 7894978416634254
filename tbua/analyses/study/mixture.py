"""The entries of a comparison with their weights, and what they have in common."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tbua.model.study import BASELINE
from tbua.results.codes import Note, join
from tbua.results.description import REPRODUCTION_NUMBER, Description
from tbua.results.model_results import ModelResults
from tbua.results.reasons import study as reasons


def shared(lists: Iterable[Iterable[str]]) -> list[str]:
    """Return the names that are in every list, in the order of the first."""
    first, *others = map(dict.fromkeys, lists)
    return [name for name in first if all(name in other for other in others)]


def values_of(entry: ModelResults, scenario: str, outcome: str) -> np.ndarray:
    """Return an outcome in each of an entry's draws; NaN where the run failed."""
    return (entry.draws if scenario == BASELINE.name else entry.scenario_draws[scenario])[outcome].to_numpy()


@dataclass(frozen=True)
class Mixture:
    """Entries with positive weights that add up to 1."""

    entries: Sequence[ModelResults]
    weights: Sequence[float]

    @property
    def names(self) -> list[str]:
        return [entry.description.name for entry in self.entries]

    @cached_property
    def scenarios(self) -> list[str]:
        """The baseline, and the scenarios that every entry states."""
        return [BASELINE.name, *shared(map(_stated_scenarios, self.entries))]

    @cached_property
    def outcomes(self) -> dict[str, str]:
        """The outcomes that every entry has, each with the reason that it cannot be pooled, or ""."""
        names = shared(entry.tables["outcomes"]["outcome"] for entry in self.entries)
        return {name: self._mismatch(name) for name in names}

    def _mismatch(self, outcome: str) -> str:
        aspects: dict[str, Callable[[Description], object]] = {
            "units": lambda x: x.outcomes[outcome].unit or None,
            "times": lambda x: _when(x, outcome),
            "discount rates": lambda x: x.outcomes[outcome].discount,
            "directions of benefit": lambda x: x.outcomes[outcome].higher_is_better,
        }
        described = [entry.description for entry in self.entries if outcome in entry.description.outcomes]
        differing = [words for words, aspect in aspects.items() if len(set(map(aspect, described)) - {None}) > 1]
        return reasons.NOT_POOLED(why=f"the entries give {outcome} different {differing[0]}") if differing else ""

    def rows(self, table: str, *keys: str) -> dict[tuple[str, ...], pd.DataFrame]:
        """Return the entries' rows of a table, one from each, for the `keys` that all have in a shared scenario."""
        joined = pd.concat([entry.tables[table] for entry in self.entries], ignore_index=True)
        groups = joined[joined["scenario"].isin(self.scenarios)].groupby(list(keys), sort=False)
        return {tuple(map(str, key)): rows for key, rows in groups if len(rows) == len(self.entries)}

    def mean(self, of_each: Iterable[float]) -> float:
        """Return the weighted mean of one number from each entry."""
        return float(np.average(list(of_each), weights=self.weights))

    def notes(self, of_each: Iterable[str]) -> Note:
        """Return one note from each entry as one, with the entries' names."""
        pairs = zip(self.names, of_each, strict=True)
        return join(*(reasons.IN_ENTRY(name=name, note=note) for name, note in pairs if note))


def _stated_scenarios(entry: ModelResults) -> list[str]:
    """Return an entry's scenarios without its optima, whose levers differ from one entry to the next."""
    found = set(entry.tables["optima"]["scenario"])
    return [name for name in entry.scenario_draws if name not in found]


def _when(description: Description, outcome: str) -> object:
    """Return the time or the window of an outcome; None if it has neither."""
    info = description.outcomes[outcome]
    if info.kind == REPRODUCTION_NUMBER or info.strain:
        return info.label
    unit = description.time_unit.removesuffix("s")
    start = description.start if info.start is None else info.start
    end = description.start + description.duration if info.end is None else info.end
    if info.at is not None or info.kind == "final":
        return unit, end if info.at is None else info.at
    return None if info.kind == "value" else (unit, start, end)
